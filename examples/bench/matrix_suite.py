"""The user's own matrices, with a pseudo-random right-hand side."""
import struct
import tempfile
from pathlib import Path
from typing import Sequence

import figures
from cases import Case, Problem, Report, Result, Results
from launch import Failure, Program
from layout import label, ranking, ratio
from tables import markdown

DEGREE_8 = "cg-cjm -pc_cjm_degree 8"
METHODS = ["cjm", "cg-cjm", DEGREE_8, "gamg-cjm", "chebyshev", "chebyshev-same", "sor", "cg-jacobi", "cg-icc",
           "gmres-ilu", "gamg", "boomeramg"]


def count(result: Result) -> str:
    return str(result.iterations) if result.solved else result.status


class Matrices:
    def __init__(self, paths: Sequence[Path], ranks: Sequence[int]) -> None:
        self.problems = [Problem(str(path), ranks=number) for path in paths for number in ranks]

    def cases(self) -> list[Case]:
        return [(problem, METHODS) for problem in self.problems]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        lines = []
        for problem in self.problems:
            runs = results[problem]
            report.text += f"## {problem}\n\n{ranking(runs.values())}\n"
            solved = sorted((result for result in runs.values() if result.solved), key=lambda result: result.seconds)
            lines.append([str(problem), str(max(result.rows for result in runs.values())), count(runs["cjm"]),
                          ratio(runs["chebyshev-same"], runs["cjm"]), count(runs["cg-jacobi"]), count(runs[DEGREE_8]),
                          f"{label(solved[0])}, {ratio(runs['cjm'], solved[0]) or '∞'}" if solved else "none"])
            if solved:
                self.plot(problem, solved, output / f"{Path(problem.name).stem}-{problem.ranks}.png")
        report.text += "## Summary\n\n" + markdown(
            ["matrix", "rows", "cjm's sweeps", "ratio to KSPCHEBYSHEV", "CG + Jacobi, iterations", "CG + degree 8",
             "fastest, and its ratio to cjm"], lines)
        return report

    @staticmethod
    def plot(problem: Problem, solved: list[Result], path: Path) -> None:
        figure, (axes,) = figures.panels(1, width=8)
        axes.barh([label(result).replace("`", "") for result in solved], [result.seconds for result in solved],
                  color=[figures.STYLES[result.name.removesuffix("-same")].colour for result in solved])
        axes.set(xlabel="seconds to 1e-8, set-up included", title=str(problem))
        axes.invert_yaxis()
        figures.save(figure, path)


def check_files(program: Program) -> list[str]:
    """Saves a model problem's matrix, solves with it, and spoils it in the ways that must be refused by name."""
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "matrix.petsc"
        solve = ["-matrix", str(path), "-methods", "cjm", "-repeats", "1"]
        program.run(["-problem", "poisson2d", "-n", "9", "-methods", "cg-jacobi", "-repeats", "1",
                     "-ksp_view_mat", f"binary:{path}"])
        faults = [] if " ok " in program.run(solve) else ["cjm did not solve with a saved matrix"]
        whole = path.read_bytes()
        index = struct.Struct(">q" if whole.startswith(bytes(4)) else ">i")
        spoiled = {"is cut off": whole[:-9], "is not a PETSc binary matrix": b"%%MatrixMarket matrix coordinate",
                   "is not square": whole[:2 * index.size] + index.pack(100) + whole[3 * index.size:],
                   "cannot be read": None}
        for expected, content in spoiled.items():
            path.unlink()
            if content is not None:
                path.write_bytes(content)
            try:
                message = program.run(solve)
            except Failure as failure:
                message = str(failure)
            if expected not in message:
                faults.append(f"expected a file that '{expected}', but was told: {message}")
        return faults
