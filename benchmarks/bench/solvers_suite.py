"""Which solver is fastest, over problems, sizes and ranks."""
import math
from pathlib import Path
from typing import Callable, Sequence

import solver_plots
from cases import Case, Problem, Report, Result, Results, sampled_chebyshev
from layout import LABELS, figure, is_ours, ranking, seconds
from tables import markdown

OURS = ["cjm", "cjm-mixed", "cg-cjm", "mg-cjm", "gamg-cjm"]
MULTIGRID = ["mg", "pfmg", "gamg", "boomeramg"]
METHODS = [*OURS, "chebyshev", "sor", "cg-jacobi", "cg-icc", *MULTIGRID]
# The most points an axis, in 2D and 3D, at which a method that is far behind is still run.
LARGEST = {"sor": (257, 129), "cg-jacobi": (513, 129), "cg-icc": (513, 129), "gamg": (513, 129),
           "gamg-cjm": (513, 129), "boomeramg": (1025, 129)}
HEAT = "-steps 5"


def methods_for(problem: Problem) -> list[str]:
    names = [name for name in METHODS if name not in LARGEST or
             problem.points <= LARGEST[name][problem.dimension - 2] // (2 if problem.ranks > 1 else 1)]
    # The seven-point problem has its KSPCHEBYSHEV run to the end up to 129³, which shows what the samples are worth.
    whole = problem.name == "poisson3d" and problem.points <= 129 and problem.ranks == 1
    return [sampled_chebyshev(problem) if name == "chebyshev" and not whole else name for name in names]


def by_name(results: Results, problem: Problem) -> dict[str, Result]:
    return {method.split()[0]: results[problem][method] for method in methods_for(problem)}


def crossover(points: Sequence[int], lead: Sequence[float]) -> str:
    """Where the stand-alone solver's lead falls through 1 for the last time, on logarithmic axes."""
    if max(lead) < 1:
        return f"under {points[0]}"
    last = min(max(i for i, value in enumerate(lead) if value >= 1), len(lead) - 2)
    fall = math.log(lead[last] / lead[last + 1])
    if math.log(lead[last + 1]) >= fall:  # not even one more doubling would reach it
        return f"over {points[-1]}"
    size = points[last] * (points[last + 1] / points[last]) ** (math.log(lead[last]) / fall)
    return f"about {float(f'{size:.2g}'):.0f}" + (" (extrapolated)" if size > points[-1] else "")


class Solvers:
    def __init__(self, size: str, ranks: Sequence[int]) -> None:
        small = size == "small"
        sizes_3d = [9, 17] if small else [17, 33, 65, 129] + ([257] if size == "full" else [])
        self.series = {2: [Problem("poisson2d", n) for n in ([17, 33] if small else [33, 65, 129, 257, 513, 1025])],
                       3: [Problem("poisson3d", n) for n in sizes_3d]}
        self.headline = Problem("poisson3d", 17 if small else 129)
        self.parallel = [self.headline._replace(ranks=count) for count in ranks if count > 1]
        wide, pressure, cube = (33, 33, 17) if small else (257, 129, 65)
        self.others = [Problem("9point", wide), Problem("17point", wide), Problem("27point", cube),
                       Problem("variable", cube), Problem("heat", cube, options=HEAT), Problem("bubble", pressure),
                       Problem("pinned", pressure)]

    def cases(self) -> list[Case]:
        return [(problem, methods_for(problem))
                for problem in [*self.series[2], *self.series[3], *self.parallel, *self.others]]

    def report(self, results: Results, output: Path) -> Report:
        headline = by_name(results, self.headline)
        peer = min((result for result in headline.values() if result.solved and not is_ours(result)),
                   key=lambda result: result.seconds)
        report = Report(f"## Poisson at {self.headline.grid}\n\n{ranking(headline.values())}\n"
                        f"cjm is {peer.seconds / headline['cjm'].seconds:.2f} times as fast as the fastest built-in, "
                        f"{LABELS[peer.name]}.\n")
        report.text += "\n## Where multigrid takes over, in points an axis\n\n" + self.crossovers(results)
        for title, problems in (("Poisson in 2D", self.series[2]), ("Poisson in 3D", self.series[3] + self.parallel),
                                ("Other problems", self.others)):
            report.text += f"\n## {title}: seconds (iterations)\n\n{self.table(results, problems)}"
        for problem, _ in self.cases():
            self.check(problem, by_name(results, problem), report)
        solver_plots.ranking(self.headline, headline, output / "poisson3d.png")
        solver_plots.sizes({dimension: {problem: by_name(results, problem) for problem in problems}
                            for dimension, problems in self.series.items()}, output / "sizes.png")
        return report

    def crossovers(self, results: Results) -> str:
        def cell(dimension: int, ours: str, peers: list[str]) -> str:
            runs = [by_name(results, problem) for problem in self.series[dimension]]
            lead = [min(run[peer].seconds for peer in peers if peer in run and run[peer].solved) / run[ours].seconds
                    for run in runs]
            return crossover([problem.points for problem in self.series[dimension]], lead)

        return markdown(["from", "to", "2D", "3D"],
                        [[LABELS[ours], title, cell(2, ours, peers), cell(3, ours, peers)]
                         for title, peers in (("the fastest built-in multigrid", MULTIGRID), (LABELS["mg"], ["mg"]),
                                              (LABELS["mg-cjm"], ["mg-cjm"]))
                         for ours in ("cjm", "cjm-mixed")])

    @staticmethod
    def table(results: Results, problems: Sequence[Problem]) -> str:
        def column(runs: dict[str, Result]) -> Callable[[str], str]:
            best = figure(min(result.seconds for result in runs.values() if result.solved))

            def cell(name: str) -> str:
                if name not in runs or runs[name].status == "skipped":
                    return ""
                time = seconds(runs[name])
                return f"{f'**{time}**' if time == best else time} ({runs[name].iterations})"
            return cell

        columns = [column(by_name(results, problem)) for problem in problems]
        rows = [[LABELS[name], *(cell(name) for cell in columns)] for name in METHODS]
        titles = [str(problem).removeprefix(f"poisson{problem.dimension}d ") for problem in problems]
        return markdown(["method", *titles], [row for row in rows if any(row[1:])])

    @staticmethod
    def check(problem: Problem, runs: dict[str, Result], report: Report) -> None:
        count = {name: result.iterations for name, result in runs.items()}
        # Where the lower bound is learned, finding it costs sweeps.
        allowance = 1.6 if problem.name in ("variable", "bubble", "pinned") else 1.15
        report.expect(count["cjm"] <= allowance * count["chebyshev"],
                      f"{problem}: cjm took {count['cjm']} sweeps, and exact bounds need {count['chebyshev']}")
        if "cg-jacobi" in count:
            report.expect(2 * count["cg-cjm"] <= count["cg-jacobi"],
                          f"{problem}: CG took {count['cg-cjm']} iterations with cjm, {count['cg-jacobi']} with Jacobi")
