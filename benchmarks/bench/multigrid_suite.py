"""cjm inside other solvers: as PCMG's smoother on tutorial ex45's system, and as CG's preconditioner."""
from pathlib import Path

from cases import Case, Problem, Report, Results
from layout import figure, ranking, ratio, seconds
from tables import markdown

BASELINE = "mg-jacobi -probe_multigrid"
SMOOTHERS = {"Chebyshev + Jacobi": BASELINE,
             "`-mg_levels_ksp_type cjm`": f"{BASELINE} -mg_levels_ksp_type cjm",
             "and `-dm_mat_type aijcjm`": f"{BASELINE} -mg_levels_ksp_type cjm -dm_mat_type aijcjm"}
# The identity rows keep their columns, and on that nonsymmetric matrix CG fails around PFMG.
WHOLE_SOLVES = ["mg-cjm", "cjm", "mg", "mg-default", "pfmg -ksp_type gmres", "gamg", "boomeramg"]


class Multigrid:
    def __init__(self, size: str) -> None:
        self.tutorial = Problem("ex45", 17 if size == "small" else 129)
        self.krylov = Problem("eliminated", 20 if size == "small" else 100)

    def cases(self) -> list[Case]:
        return [(self.tutorial, [*SMOOTHERS.values(), *WHOLE_SOLVES]),
                (self.krylov, ["cg-jacobi", "cg-cjm", "cg-cjm -dm_mat_type aij"])]

    def report(self, results: Results, output: Path) -> Report:
        report = Report(f"## One V-cycle of degree 2 on {self.tutorial}\n\n")
        runs = results[self.tutorial]
        peer = runs[BASELINE]
        lines = []
        for title, method in SMOOTHERS.items():
            ours = runs[method]
            lines.append([title, str(ours.iterations), figure(ours.cycle_seconds),
                          f"{peer.cycle_seconds / ours.cycle_seconds:.1f}", figure(ours.smoother_setup_seconds),
                          f"{peer.smoother_setup_seconds / ours.smoother_setup_seconds:.1f}", seconds(ours)])
            report.expect(ours.iterations <= peer.iterations,
                          f"{title}: {ours.iterations} iterations against {peer.iterations} with Chebyshev + Jacobi")
        report.text += markdown(["smoother", "iterations", "cycle, seconds", "ratio", "smoothers' set-up, seconds",
                                 "ratio", "whole solve, seconds"], lines)
        whole = [runs[method] for method in (BASELINE, *WHOLE_SOLVES)]
        report.text += f"\n## Set-up and solve on {self.tutorial}\n\n{ranking(whole)}"

        jacobi, *polynomials = results[self.krylov].values()
        report.text += (f"\n## CG at {self.krylov.grid}\n\n{ranking(results[self.krylov].values())}\n"
                        f"PC cjm is {ratio(jacobi, polynomials[0])} times as fast as Jacobi with aijcjm, and "
                        f"{ratio(jacobi, polynomials[1])} times without.\n")
        for ours in polynomials:
            report.expect(3 * ours.iterations <= jacobi.iterations,
                          f"CG took {ours.iterations} iterations with cjm, and {jacobi.iterations} with Jacobi")
        return report
