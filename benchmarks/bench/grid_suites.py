"""Poisson's equation and its relatives: against KSPCHEBYSHEV and multigrid, and against the size of the grid."""
from pathlib import Path
from typing import NamedTuple, Sequence

import plots
from cases import Case, Problem, Report, Result, Results, Runs
from figures import STYLES
from layout import against, bytes_a_row, fastest, ratio, seconds
from pages import FASTEST, VERSUS_CHEBYSHEV, VERSUS_FASTEST
from tables import markdown

CJM, FULL, AVX2 = "cjm -probe", "cjm-full -probe", " -instructions avx2"


def chebyshev_methods(problem: Problem) -> list[str]:
    """Every sweep costs the same, so some twenty million updates stand for a solve that would take longer."""
    sample = max(5, 20_000_000 // problem.size)
    return [f"{name} -sample {sample}" for name in ("chebyshev", "chebyshev-sell")]


def chebyshev(problem: Problem, runs: Runs) -> Result:
    return fastest(runs[method] for method in chebyshev_methods(problem))


def multigrids(problem: Problem) -> list[str]:
    """Where PETSc offers PFMG it is the faster of the two, so on the largest grids it runs alone."""
    return ["pfmg"] if problem.size > 5_000_000 else ["pfmg", "mg"]


def with_smoother(problem: Problem) -> list[str]:
    is_star = problem.name not in ("9point", "27point")
    return ["mg-cjm"] if is_star and problem.ranks == 1 and problem.size < 10_000_000 else []


def large_poisson(size: str) -> dict[int, list[Problem]]:
    points = {"small": ([65], [17, 25]), "default": ([1025], [129, 193]), "full": ([1025], [129, 193, 257])}[size]
    return {2: [Problem("poisson2d", n) for n in points[0]], 3: [Problem("poisson3d", n) for n in points[1]]}


class Row(NamedTuple):
    title: str
    problem: Problem
    ours: str = CJM


class Speedup:
    def __init__(self, size: str, ranks: Sequence[int], force_avx2: bool) -> None:
        (square,), (cube, *larger) = large_poisson(size).values()
        variable = cube._replace(name="variable")
        self.cube, self.variable, self.force_avx2 = cube, variable, force_avx2
        self.rows = [
            Row(f"**Poisson, {cube.grid}**", cube),
            Row(f"Poisson, {cube.grid}, full precision", cube, FULL),
            *(Row(f"Poisson, {cube.grid}, {count} ranks", cube._replace(ranks=count)) for count in ranks if count > 1),
            *(Row(f"Poisson, {problem.grid}", problem) for problem in larger),
            Row(f"**Poisson, {square.grid}**", square),
            Row(f"**variable coefficients, {cube.grid}**", variable),
            Row(f"27 points, {cube.grid}", cube._replace(name="27point")),
            Row(f"9 points, {square.grid}", square._replace(name="9point"))]
        self.exchange = [Problem("poisson2d", 256, count) for count in ranks if count > 1][:1]

    def cases(self) -> list[Case]:
        return [*((problem, [*chebyshev_methods(problem), *multigrids(problem), ours,
                             *([ours + AVX2] if self.force_avx2 else [])]) for _, problem, ours in self.rows),
                *((problem, with_smoother(problem)) for _, problem, _ in self.rows),
                (self.cube, ["boomeramg", "cg-cjm"]), *((problem, ["chebyshev", "cjm"]) for problem in self.exchange)]

    def report(self, results: Results, output: Path) -> Report:
        report = Report({"Ratios on grids": self.ratios(results), "Seconds on grids": self.seconds(results),
                         "Overhead and memory": self.costs(results), "Messages": ""})
        for title, problem, method in self.rows:
            ours, peer = results[problem][method], chebyshev(problem, results[problem])
            # Float cycles restart, and finding an unknown lower bound costs sweeps.
            allowance = 1.15 if method == FULL else 1.6 if problem == self.variable else 1.3
            report.expect(ours.iterations <= allowance * peer.iterations,
                          f"{title}: cjm took {ours.iterations} sweeps, and KSPCHEBYSHEV {peer.iterations}")
        for problem in self.exchange:
            theirs, mine = (results[problem][method].messages for method in ("chebyshev", "cjm"))
            report.blocks["Messages"] = (f"On {problem.grid} and {problem.ranks} ranks, KSPCHEBYSHEV sent {theirs:.0f} "
                                         f"messages and cjm {mine:.0f}.\n")
            report.expect(not 4 * mine > theirs, f"{problem}: cjm sent over a quarter of KSPCHEBYSHEV's messages")
        runs = results[self.cube]
        plots.ranking(f"Poisson on {self.cube.grid} points to 1e-8, one core; this plugin in bold",
                      [chebyshev(self.cube, runs),
                       *(runs[method] for method in (CJM, FULL, "cg-cjm", "mg-cjm", "pfmg", "mg", "boomeramg"))],
                      output / "poisson3d.png")
        return report

    def ratios(self, results: Results) -> str:
        lines = []
        for title, problem, method in self.rows:
            runs = results[problem]
            peer, others = chebyshev(problem, runs), [runs["pfmg"], runs["mg"], runs["boomeramg"]]
            narrow = [ratio(peer, runs[method + AVX2]), ratio(fastest(others), runs[method + AVX2])]
            lines.append([title, ratio(peer, runs[method]), *against(others, runs[method]),
                          *(narrow if self.force_avx2 else [])])
        return markdown(["problem", VERSUS_CHEBYSHEV, VERSUS_FASTEST, FASTEST,
                         *(["AVX2: KSPCHEBYSHEV", "AVX2: the fastest"] if self.force_avx2 else [])], lines)

    def seconds(self, results: Results) -> str:
        lines = []
        for title, problem, method in self.rows:
            runs = results[problem]
            others = [seconds(runs[other]) for other in (*chebyshev_methods(problem), "pfmg", "mg", "mg-cjm")]
            lines.append([title.strip("*"), str(runs[method].iterations), seconds(runs[method]),
                          seconds(runs[method + AVX2]), *(others if method == CJM else [""] * len(others))])
        return markdown(["problem", "cjm's sweeps", "cjm", "cjm, AVX2", "KSPCHEBYSHEV, AIJ", "KSPCHEBYSHEV, SELL",
                         "hypre PFMG", "PCMG", "PCMG + cjm smoother"], lines)

    def costs(self, results: Results) -> str:
        lines = []
        for title, problem, method in self.rows:
            runs = results[problem]
            if problem.ranks == 1:
                others = [bytes_a_row(runs[other]) for other in (chebyshev_methods(problem)[0], "pfmg", "mg")]
                lines.append([title.strip("*"), f"{runs[method].overhead_products:.1f}", bytes_a_row(runs[method]),
                              *(others if method == CJM else [""] * len(others))])
        return markdown(["problem", "outside the sweeps, products", "cjm, bytes a row", "KSPCHEBYSHEV", "hypre PFMG",
                         "PCMG"], lines)


class Scaling:
    OURS = [CJM, "cg-cjm", "mg-cjm"]
    PEERS = ["pfmg", "mg", "boomeramg", "gamg", "cg-icc"]

    def __init__(self, size: str) -> None:
        squares, cubes = ([17, 33], [9]) if size == "small" else ([33, 129, 257, 513], [17, 33, 65])
        self.series = {2: [Problem("poisson2d", n) for n in squares], 3: [Problem("poisson3d", n) for n in cubes]}
        self.large = large_poisson(size)

    def cases(self) -> list[Case]:
        # The slowest peers stop where they are far behind.
        return [*((problem, [*self.OURS, *self.PEERS[:3 if problem.size > 100_000 else None]])
                  for problems in self.series.values() for problem in problems),
                *((problem, [CJM, *with_smoother(problem), *multigrids(problem)])
                  for problems in self.large.values() for problem in problems)]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        lines = []
        for problem in [*self.series[2], *self.series[3]]:
            runs = results[problem]
            lines.append([problem.grid, *(seconds(runs[method]) for method in (*self.OURS, *self.PEERS)),
                          ratio(fastest(runs[peer] for peer in self.PEERS), runs[CJM])])
        report.blocks["Smaller grids"] = markdown(
            ["grid", *(STYLES[method.split()[0]].label for method in (*self.OURS, *self.PEERS)),
             "cjm against the fastest built-in"], lines)
        plots.sizes({dimension: {problem: [results[problem][method] for method in (*self.OURS, *self.PEERS)]
                                 for problem in [*problems, *self.large[dimension]]}
                     for dimension, problems in self.series.items()}, output / "sizes.png")
        return report
