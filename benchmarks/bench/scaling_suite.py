"""How cjm's set-up and memory grow with the number of rows, and what its fast sweepers cost where work is scarce."""
from pathlib import Path

from cases import GENERIC, Case, Problem, Report, Results
from layout import figure, ratio, seconds
from tables import markdown

# Enough sweeps for a sweeper to pack its data, and the same number at every size.
SWEEPS = 64
SHORT = f"cjm -ksp_max_it {SWEEPS}"
SWEEPERS = {"stencil": ("poisson3d", SHORT), "variable": ("variable", SHORT),
            "sparse": ("variable", f"{SHORT} -ksp_cjm_sweeper sparse")}


class Scaling:
    def __init__(self, size: str) -> None:
        self.sizes = {"small": [13, 19], "default": [47, 100], "full": [47, 100, 216]}[size]
        cube = 15 if size == "small" else 64
        tiny = [Problem("poisson2d", 16), Problem("poisson2d", 64), Problem("poisson3d", 8), Problem("variable", 16)]
        self.scarce = {**{str(problem): problem for problem in tiny},
                       **{f"{problem}, to 0.7": problem for name in ("poisson3d", "variable")
                          for problem in [Problem(name, cube, options="-rtol 0.7")]}}

    def cases(self) -> list[Case]:
        return [*((Problem(name, n), [method]) for name, method in SWEEPERS.values() for n in self.sizes),
                *((problem, [GENERIC, "cjm"]) for problem in self.scarce.values())]

    def report(self, results: Results, output: Path) -> Report:
        report = Report("## Set-up and memory against size\n\n")
        lines = []
        for sweeper, (name, method) in SWEEPERS.items():
            for n in self.sizes:
                run = results[Problem(name, n)][method]
                lines.append([sweeper, f"{run.rows:,}", figure(1e9 * run.setup_seconds / run.rows),
                              figure(1e9 * run.seconds / run.rows), f"{run.bytes / run.rows:.0f}"])
                report.expect(run.iterations <= SWEEPS and run.residual < 1,
                              f"{name} on {n}³: {run.iterations} sweeps left a residual of {run.residual:.1e}")
        report.text += markdown(["sweeper", "rows", "KSPSetUp(), ns a row", f"with {SWEEPS} sweeps, ns a row",
                                 "bytes a row"], lines)
        lines = []
        for title, problem in self.scarce.items():
            generic, ours = results[problem][GENERIC], results[problem]["cjm"]
            lines.append([title, str(ours.iterations), seconds(generic), seconds(ours), ratio(generic, ours)])
        report.text += "\n## Small problems and short solves\n\n" + markdown(
            ["problem", "sweeps", "generic sweeper, seconds", "default, seconds", "ratio"], lines)
        return report
