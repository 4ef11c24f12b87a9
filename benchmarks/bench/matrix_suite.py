"""The user's own matrices."""
import re
from pathlib import Path
from typing import Sequence

import plots
from cases import Case, Problem, Report, Result, Results, Runs
from launch import Program
from layout import against, bytes_a_row, fastest, label, ratio, seconds
from matrix_files import usable_files
from pages import FASTEST, VERSUS_CHEBYSHEV, VERSUS_FASTEST
from tables import code, markdown

CHEBYSHEV = ["chebyshev", "chebyshev-sell"]
PEERS = [*CHEBYSHEV, "sor", "cg-jacobi", "cg-icc", "gmres-ilu", "bicgstab-jacobi", "gamg", "boomeramg"]


def ranking(runs: Runs) -> str:
    def cells(result: Result) -> list[str]:
        if result.status == "skipped":
            return [f"skipped: {result.note}", "", "", ""]
        return [seconds(result), str(result.iterations), f"{result.residual:.1e}", bytes_a_row(result)]

    ordered = sorted(runs.values(), key=lambda result: (not result.solved, result.seconds))
    return markdown(["method", "seconds", "iterations", "residual", "bytes a row"],
                    [[label(result), *cells(result)] for result in ordered])


class Matrices:
    def __init__(self, program: Program, paths: Sequence[Path], ranks: Sequence[int], tolerance: float,
                 output: Path) -> None:
        self.program = program
        self.tolerance = tolerance
        self.problems = [Problem(name, 0, count, f"-rtol {tolerance}", str(binary))
                         for name, binary in usable_files(program, paths, output / "converted").items()
                         for count in ranks]

    def cases(self) -> list[Case]:
        # PETSc 3.18 cannot convert a parallel matrix to SELL.
        return [(problem, [method for method in ("cjm", "cg-cjm", "gamg-cjm", *PEERS)
                           if method != "chebyshev-sell" or problem.ranks == 1]) for problem in self.problems]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        lines = []
        for position, problem in enumerate(self.problems, 1):
            runs, ours = results[problem], results[problem]["cjm"]
            title = code(problem.name) + (f" on {problem.ranks} ranks" if problem.ranks > 1 else "")
            cause = f"\ncjm says: {self.cause(problem)}\n" if ours.status == "failed" else ""
            report.blocks[title] = ranking(runs) + cause
            lines.append([title, str(max(result.rows for result in runs.values())), seconds(ours),
                          ratio(fastest(runs[peer] for peer in CHEBYSHEV), ours),
                          *against((runs[peer] for peer in PEERS), ours)])
            if fastest(runs.values()).solved:
                plots.ranking(f"{problem}, to {self.tolerance:g}", runs.values(),
                              output / f"{position}-{problem.slug}.png")
        report.blocks[f"cjm, to {self.tolerance:g}"] = markdown(
            ["matrix", "rows", "seconds", VERSUS_CHEBYSHEV, VERSUS_FASTEST, FASTEST], lines)
        return report

    def cause(self, problem: Problem) -> str:
        arguments = [*problem.arguments(), "-methods", "cjm -ksp_view", "-repeats", "1"]
        found = re.search(r"cause: (.*)", self.program.run(arguments, problem.ranks))
        return found[1] if found else "nothing"
