"""The same polynomial, by cjm and by KSPCHEBYSHEV: time, memory and messages."""
from pathlib import Path
from typing import NamedTuple, Sequence

import figures
from cases import GENERIC, Case, Problem, Report, Results, sampled_chebyshev
from layout import ratio, seconds
from tables import markdown

SPARSE = "cjm -ksp_cjm_sweeper sparse"


class Row(NamedTuple):
    title: str
    problem: Problem
    peer: str
    ours: str = "cjm"
    mixed: str = ""


def row(title: str, problem: Problem, ours: str = "cjm", peer: str = "chebyshev", mixed: bool = False) -> Row:
    return Row(f"{problem.grid}, {title}", problem, sampled_chebyshev(problem, peer), ours,
               "cjm-mixed" if mixed else "")


class Speedup:
    def __init__(self, size: str, ranks: Sequence[int]) -> None:
        cube, square, steps = (17, 65, 3) if size == "small" else (129, 1025, 100)
        poisson, variable = Problem("poisson3d", cube), Problem("variable", cube)
        heat = Problem("heat", cube // 2 + 1, options=f"-steps {steps}")
        self.rows = [
            row("7 points", poisson, mixed=True)._replace(peer="chebyshev"),
            *([row("7 points", Problem("poisson3d", 257), mixed=True)] if size == "full" else []),
            row("5 points", Problem("poisson2d", square), mixed=True),
            *(row(f"{count} ranks", poisson._replace(ranks=count), mixed=True) for count in ranks if count > 1),
            row("the peer on MATSELL", poisson, peer="chebyshev -dm_mat_type sell"),
            row("no DM", Problem("nodm", cube)),
            row("one entry changed", Problem("changed", cube)),
            row("spacings from coordinates", Problem("coordinates", cube)),
            row("9 points", Problem("9point", square)),
            row("17 points", Problem("17point", square)),
            row("27 points", Problem("27point", cube)),
            row("variable coefficients", variable, peer="chebyshev-same"),
            row("the same, sparse sweeper", variable, SPARSE, "chebyshev-same"),
            Row(f"{heat.grid}, {steps} heat steps", heat, "chebyshev"),
        ]
        self.generic = Problem("poisson3d", cube // 2 + 1)
        self.sweepers = {"stencil": (poisson, "cjm"), "stencil, mixed precision": (poisson, "cjm-mixed"),
                         "variable": (variable, "cjm"), "sparse": (variable, SPARSE),
                         "generic": (self.generic, GENERIC), "KSPCHEBYSHEV": (poisson, "chebyshev")}
        self.exchange = [Problem("poisson2d", 256, 4)] if max(ranks) > 1 else []

    def cases(self) -> list[Case]:
        return [*((row.problem, [method for method in (row.peer, row.ours, row.mixed) if method]) for row in self.rows),
                (self.generic, [GENERIC]), *((problem, ["chebyshev", "cjm"]) for problem in self.exchange)]

    def report(self, results: Results, output: Path) -> Report:
        report = Report("## Against KSPCHEBYSHEV\n\n")
        lines = []
        for title, problem, *methods in self.rows:
            peer, ours, mixed = (results[problem].get(method) for method in methods)
            assert peer and ours
            lines.append([title, str(peer.iterations), seconds(peer), str(ours.iterations), seconds(ours),
                          ratio(peer, ours), *([seconds(mixed), ratio(peer, mixed)] if mixed else ["", ""])])
            report.expect(ours.iterations <= 1.15 * peer.iterations,
                          f"{title}: cjm took {ours.iterations} sweeps, and KSPCHEBYSHEV {peer.iterations}")
            if mixed:
                report.expect(mixed.iterations <= 1.5 * ours.iterations,
                              f"{title}: mixed precision took {mixed.iterations} sweeps, and full {ours.iterations}")
        report.text += markdown(["problem", "its sweeps", "its seconds", "cjm's sweeps", "cjm's seconds", "ratio",
                                 "mixed, seconds", "ratio"], lines)
        report.text += "\n## Memory beyond the matrix and the two vectors\n\n" + markdown(
            ["sweeper", "problem", "bytes a row"],
            [[name, str(problem), f"{results[problem][method].bytes / results[problem][method].rows:.0f}"]
             for name, (problem, method) in self.sweepers.items()])
        for problem in self.exchange:
            theirs, mine = (results[problem][method].messages for method in ("chebyshev", "cjm"))
            report.text += (f"\n## Messages\n\n{problem}: KSPCHEBYSHEV sent {theirs:.0f} and cjm {mine:.0f}, "
                            f"{theirs / mine:.1f} times fewer.\n")
            report.expect(not 4 * mine > theirs, f"{problem}: cjm sent over a quarter of KSPCHEBYSHEV's messages")
        self.plot(results, output / "speedup.png")
        return report

    def plot(self, results: Results, path: Path) -> None:
        figure, (axes,) = figures.panels(1, width=8, height=5)
        for name, shift in (("cjm", -0.2), ("cjm-mixed", 0.2)):
            bars = {position + (shift if row.mixed else 0): runs[row.peer].seconds / runs[method].seconds
                    for position, row in enumerate(self.rows)
                    for runs, method in [(results[row.problem], row.ours if name == "cjm" else row.mixed)] if method}
            style = figures.STYLES[name]
            axes.bar_label(axes.barh(list(bars), list(bars.values()), 0.4, color=style.colour, label=style.label),
                           fmt="%.1f", padding=3, fontsize=8)
        axes.axvline(1, color=figures.STYLES["chebyshev"].colour, label="KSPCHEBYSHEV + Jacobi")
        axes.set_yticks(range(len(self.rows)), [row.title for row in self.rows])
        axes.set(xlabel="times as fast as KSPCHEBYSHEV, to 1e-8, set-up included", ylim=(len(self.rows) - 0.4, -0.7))
        axes.margins(x=0.08)
        axes.grid(False, axis="y")
        axes.legend(loc="lower right")
        figures.save(figure, path)
