"""The user's own matrices, with a pseudo-random right-hand side."""
import re
from pathlib import Path
from typing import Sequence

import figures
from cases import Case, Problem, Report, Result, Results
from launch import Program
from layout import figure, label, ranking, seconds
from matrix_files import usable_files
from tables import markdown

DEGREE_8 = "cg-cjm -pc_cjm_degree 8"
SLEPC = "cjm -ksp_cjm_bounds_type slepc"
METHODS = ["cjm", SLEPC, "cg-cjm", DEGREE_8, "gamg-cjm", "chebyshev", "chebyshev-same", "sor", "cg-jacobi", "cg-icc",
           "gmres-ilu", "gamg", "boomeramg"]


def count(result: Result) -> str:
    return str(result.iterations) if result.solved else result.status


def same_sweeps(peer: Result, ours: Result) -> str:
    """The peer's time for those sweeps stands even where they left it short of the tolerance."""
    if not ours.solved or peer.status == "skipped":
        return ""
    return figure(peer.seconds / ours.seconds) + ("" if peer.solved else f" (it ended at {peer.residual:.1e})")


def fastest_first(runs: dict[str, Result]) -> list[Result]:
    return sorted((result for result in runs.values() if result.solved), key=lambda result: result.seconds)


class Matrices:
    def __init__(self, program: Program, paths: Sequence[Path], ranks: Sequence[int], tolerance: float) -> None:
        self.program = program
        self.tolerance = tolerance
        self.problems = [Problem(str(path), ranks=number, options=f"-rtol {tolerance}")
                         for path in usable_files(program, paths) for number in ranks]

    def cases(self) -> list[Case]:
        return [(problem, METHODS) for problem in self.problems]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        speed, bounds = [], []
        for problem in self.problems:
            runs = results[problem]
            solved = fastest_first(runs)
            report.text += f"## {problem}, to {self.tolerance:g}\n\n{ranking(runs.values())}\n"
            if runs["cjm"].status == "failed":
                report.text += f"cjm says: {self.viewed(problem, 'cjm', r'cause: (.*)') or 'nothing'}\n\n"
            speed.append([str(problem), str(max(result.rows for result in runs.values())), seconds(runs["cjm"]),
                          same_sweeps(runs["chebyshev-same"], runs["cjm"]), count(runs["cg-jacobi"]),
                          count(runs[DEGREE_8]), f"{label(solved[0])}, {seconds(solved[0])}" if solved else "none"])
            bounds += [self.cost_of_bounds(problem, source, runs[method], runs["chebyshev"])
                       for source, method in (("auto", "cjm"), ("slepc", SLEPC)) if runs[method].solved]
            if solved:
                self.plot(problem, solved, output / f"{Path(problem.name).stem}-{problem.ranks}.png")
        report.text += f"## Speed, to {self.tolerance:g}\n\n" + markdown(
            ["matrix", "rows", "cjm, seconds", "ratio to KSPCHEBYSHEV", "CG + Jacobi, iterations", "CG + degree 8",
             "fastest, seconds"], speed)
        report.text += f"\n## The cost of not knowing the bounds, to {self.tolerance:g}\n\n" + markdown(
            ["matrix", "bounds", "sweeps", "with exact bounds", "ratio", "products for the bounds", "set-up, seconds",
             "share of the solve"], bounds)
        return report

    def viewed(self, problem: Problem, method: str, pattern: str) -> str:
        arguments = [*problem.arguments(), "-methods", f"{method} -ksp_view", "-repeats", "1"]
        found = re.search(pattern, self.program.run(arguments, problem.ranks))
        return found[1] if found else ""

    def cost_of_bounds(self, problem: Problem, source: str, ours: Result, exact: Result) -> list[str]:
        against = [str(exact.iterations), f"{ours.iterations / exact.iterations:.2f}"] if exact.solved else ["", ""]
        products = self.viewed(problem, ours.method, r"bounds took (\d+) products")
        return [str(problem), source, str(ours.iterations), *against, products, figure(ours.setup_seconds),
                f"{ours.setup_seconds / ours.seconds:.0%}"]

    def plot(self, problem: Problem, solved: list[Result], path: Path) -> None:
        canvas, (axes,) = figures.panels(1, width=8)
        bars = axes.barh([label(result).replace("`", "") for result in solved], [result.seconds for result in solved],
                         color=[figures.STYLES[result.name.removesuffix("-same")].colour for result in solved])
        axes.bar_label(bars, [seconds(result) for result in solved], padding=3)
        axes.set(xlabel=f"seconds to {self.tolerance:g}, set-up included", title=str(problem))
        axes.margins(x=0.17)
        axes.locator_params(axis="x", nbins=5)
        axes.grid(False, axis="y")
        axes.invert_yaxis()
        figures.save(canvas, path)
