"""This build against another build of the plugin. No page publishes it."""
import math
from dataclasses import replace
from pathlib import Path
from typing import Iterable

from cases import Case, Problem, Report, Results
from layout import ratio, seconds
from practice_suites import ROUGH_DOMAINS
from tables import code, markdown


def is_compared(problem: Problem, method: str) -> bool:
    """Leaves out what a build without levels lacks, or would take minutes over."""
    return ("cjm" in method and "cjmmg" not in method and "-instructions" not in method and problem.size < 3_000_000
            and problem.name not in ROUGH_DOMAINS)


class Baseline:
    """On the rows of the other suites."""

    def __init__(self, library: Path, cases: Iterable[Case]) -> None:
        self.pairs = {(problem, method): f"{method} -plugin {library}"
                      for problem, methods in cases for method in methods if is_compared(problem, method)}

    def cases(self) -> list[Case]:
        return [(problem, [ours, theirs]) for (problem, ours), theirs in self.pairs.items()]

    def report(self, results: Results, output: Path) -> Report:
        lines = []
        for (problem, method), other in self.pairs.items():
            ours, theirs = results[problem][method], results[problem][other]
            # A busy host only ever adds time, so the quickest runs tell a small change sooner than the medians.
            solved = ours.solved and theirs.solved
            median, least = ((after / before - 1 if solved else math.inf) for after, before in
                             ((ours.seconds, theirs.seconds), (ours.least_seconds, theirs.least_seconds)))
            lines.append((least, [str(problem), code(method), seconds(theirs), seconds(ours), f"{median:+.0%}",
                                  f"{least:+.0%}"]))
        return Report({"Against the baseline, the worst first": markdown(
            ["problem", "method", "baseline", "this build", "change in the median", "in the quickest run"],
            [cells for _, cells in sorted(lines, reverse=True)])})


class InVain:
    """Where levels do not help. The first two are large enough for a try, and a sample of the third rules one out."""
    SIZES = {"slanted": 800, "wind": 640, "circling": 192}
    OURS = "cjm -again"

    def __init__(self, library: Path, small: bool) -> None:
        self.problems = [Problem(name, 40 if small else points) for name, points in self.SIZES.items()]
        self.theirs = f"{self.OURS} -plugin {library}"

    def cases(self) -> list[Case]:
        return [(problem, [self.OURS, self.theirs]) for problem in self.problems]

    def report(self, results: Results, output: Path) -> Report:
        lines = []
        for problem in self.problems:
            pair = results[problem][self.OURS], results[problem][self.theirs]
            later = [replace(run, seconds=run.later_seconds, uncertainty=run.later_uncertainty) for run in pair]
            lines.append([str(problem), *map(seconds, pair), ratio(*pair), *map(seconds, later), ratio(*later)])
        return Report({"Where levels do not help": markdown(
            ["problem", "this build", "baseline", "this over that", "a later solve: this build", "baseline",
             "this over that"], lines)})
