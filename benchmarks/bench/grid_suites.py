"""Poisson's equation and its relatives: the paper's method against its kin, and the default against multigrid."""
from pathlib import Path
from typing import NamedTuple, Sequence

import plots
import sine
from cases import Case, Problem, Report, Result, Results, Runs
from figures import STYLES
from layout import against, bytes_a_row, fastest, products, ratio, refusals, seconds
from pages import FASTEST, VERSUS_CHEBYSHEV, VERSUS_FASTEST, VERSUS_SOR
from tables import markdown

CJM, ONE_LEVEL, FULL, AVX2 = "cjm", "cjm-one", "cjm-full", " -instructions avx2"
MULTIGRIDS = ["pfmg", "mg"]


class Grids(NamedTuple):
    """Points an axis. The first of each list is the usual size, and peers leave out the third."""
    squares: list[int]
    cubes: list[int]
    smaller_squares: list[int]
    smaller_cubes: list[int]


GRIDS = {"small": Grids([65, 97], [17, 25], [17, 33], [9]),
         "default": Grids([1025], [129], [33, 129, 257, 513], [17, 33, 65]),
         "full": Grids([1025, 2049, 4097], [129, 257, 321], [33, 129, 257, 513], [17, 33, 65])}


def is_star(problem: Problem) -> bool:
    return problem.name not in ("9point", "27point")


def is_largest(problem: Problem) -> bool:
    return problem.points in (GRIDS["full"].squares[-1], GRIDS["full"].cubes[-1])


def multigrids(problem: Problem) -> list[str]:
    """On a 3D star PFMG is much the faster of the two, so on large ones it runs alone."""
    return [] if is_largest(problem) else ["pfmg"] if problem.size > 5_000_000 and is_star(problem) else MULTIGRIDS


def sampled(name: str, problem: Problem) -> str:
    """Every sweep costs the same, so some twenty million updates stand for a solve that would take longer."""
    sweeps = max(5, 20_000_000 // problem.size)
    return f"{name} -sample {min(sweeps, 20) if name == 'sor-young' else sweeps}"


def chebyshev(problem: Problem, runs: Runs) -> Result:
    return fastest(runs[sampled(name, problem)] for name in ("chebyshev", "chebyshev-sell"))


class Row(NamedTuple):
    title: str
    problem: Problem
    ours: str = ONE_LEVEL


class OneLevel:
    """The paper's method against the others that have no coarse level and no inner product."""
    PEERS = ("chebyshev", "chebyshev-sell", "sor-young")

    def __init__(self, grids: Grids, ranks: Sequence[int], force_avx2: bool) -> None:
        square, cube = Problem("poisson2d", grids.squares[0]), Problem("poisson3d", grids.cubes[0])
        self.force_avx2 = force_avx2
        self.rows = [
            Row(f"**Poisson, {cube.grid}**", cube),
            Row(f"Poisson, {cube.grid}, full precision", cube, FULL),
            *(Row(f"Poisson, {cube.grid}, {count} ranks", cube._replace(ranks=count)) for count in ranks if count > 1),
            Row(f"**Poisson, {square.grid}**", square),
            Row(f"**variable coefficients, {cube.grid}**", cube._replace(name="variable")),
            Row(f"27 points, {cube.grid}", cube._replace(name="27point")),
            Row(f"9 points, {square.grid}", square._replace(name="9point"))]
        self.exchange = [Problem("poisson2d", 256, count) for count in ranks if count > 1][:1]

    def peers(self, problem: Problem) -> list[str]:
        """Young's theory holds for stars, and across ranks PETSc's SOR is another method."""
        return [sampled(name, problem) for name in self.PEERS[:3 if is_star(problem) and problem.ranks == 1 else 2]]

    def cases(self) -> list[Case]:
        return [*((problem, [*self.peers(problem), ours]) for _, problem, ours in self.rows),
                *((problem, [ONE_LEVEL + AVX2]) for _, problem, _ in self.rows if self.force_avx2),
                *((problem, ["chebyshev", ONE_LEVEL]) for problem in self.exchange)]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        ratios, times = [], []
        for title, problem, method in self.rows:
            runs = results[problem]
            ours, peer = runs[method], chebyshev(problem, runs)
            others = [runs[sampled(name, problem)] for name in self.PEERS]
            ratios.append([title, ratio(peer, ours), ratio(others[-1], ours), ratio(peer, runs[method + AVX2])])
            times.append([title.strip("*"), str(ours.iterations), seconds(ours), seconds(runs[method + AVX2]),
                          *(seconds(other) if method == ONE_LEVEL else "" for other in others), bytes_a_row(ours)])
            # Float cycles restart, and finding an unknown lower bound costs sweeps.
            allowance = 1.15 if method == FULL else 1.6 if problem.name == "variable" else 1.3
            report.expect(ours.iterations <= allowance * peer.iterations,
                          f"{title}: cjm took {ours.iterations} sweeps, and KSPCHEBYSHEV {peer.iterations}")
        report.blocks = {
            "Ratios on one level": markdown(["problem", VERSUS_CHEBYSHEV, VERSUS_SOR, "AVX2: KSPCHEBYSHEV"], ratios),
            "Seconds on one level": markdown(["problem", "cjm's sweeps", "cjm", "cjm, AVX2", "KSPCHEBYSHEV, AIJ",
                                              "KSPCHEBYSHEV, SELL", "SOR", "cjm, bytes a row"], times),
            "Messages": ""}
        for problem in self.exchange:
            theirs, mine = (results[problem][method].messages for method in ("chebyshev", ONE_LEVEL))
            report.blocks["Messages"] = (f"On {problem.grid} and {problem.ranks} ranks, KSPCHEBYSHEV sent {theirs:.0f} "
                                         f"messages and cjm {mine:.0f}.\n")
            report.expect(not 4 * mine > theirs, f"{problem}: cjm sent over a quarter of KSPCHEBYSHEV's messages")
        return report


class Default:
    """Plain -ksp_type cjm against the fastest built-in solver."""
    RANKED = [CJM, ONE_LEVEL, "cg-cjm", "mg-cjm", *MULTIGRIDS, "boomeramg"]

    def __init__(self, grids: Grids, ranks: Sequence[int], force_avx2: bool) -> None:
        squares, cubes = grids.squares[:2], grids.cubes[:2]
        families = [("Poisson", "poisson3d", grids.cubes), ("Poisson", "poisson2d", grids.squares),
                    ("variable coefficients", "variable", cubes), ("variable coefficients", "variable2d", squares[-1:]),
                    ("27 points", "27point", cubes[:1]), ("9 points", "9point", squares)]
        headlines = [("poisson3d", cubes[0]), ("poisson3d", cubes[-1]), ("poisson2d", squares[-1]),
                     ("variable", cubes[-1])]
        self.rows = {}
        for family, name, sizes in families:
            for problem in (Problem(name, points) for points in sizes):
                bold = "**" if (name, problem.points) in headlines else ""
                self.rows[f"{bold}{family}, {problem.grid}{bold}"] = problem
                if problem == Problem("poisson3d", cubes[-1]):
                    self.rows.update({f"{family}, {problem.grid}, {count} ranks": problem._replace(ranks=count)
                                      for count in ranks if count > 1})
        self.cube = Problem("poisson3d", cubes[0])
        self.force_avx2 = force_avx2

    def cases(self) -> list[Case]:
        return [*((problem, [*multigrids(problem), CJM, *([CJM + AVX2] if self.force_avx2 else [])])
                  for problem in self.rows.values()), (self.cube, self.RANKED)]

    def report(self, results: Results, output: Path) -> Report:
        ratios, times = [], []
        for title, problem in self.rows.items():
            runs = results[problem]
            ours, narrow, peers = runs[CJM], runs[CJM + AVX2], [runs[method] for method in MULTIGRIDS]
            ratios.append([title, products(ours), *against(peers, ours), products(narrow),
                           ratio(fastest(peers), narrow)])
            times.append([title.strip("*"), str(ours.iterations), *map(seconds, (ours, narrow, *peers)),
                          *map(bytes_a_row, (ours, *peers))])
        plots.ranking(f"Poisson on {self.cube.grid} points to 1e-8, one core; this plugin in bold",
                      [results[self.cube][method] for method in self.RANKED], output / "poisson3d.png")
        return Report({
            "Ratios on grids": markdown(["problem", "cjm, products", VERSUS_FASTEST, FASTEST, "AVX2: products",
                                         "AVX2: the fastest"], ratios),
            "Seconds on grids": markdown(["problem", "cjm's sweeps", "cjm", "cjm, AVX2", "hypre PFMG", "PCMG",
                                          "bytes a row: cjm", "PFMG", "PCMG"], times) +
            refusals({title: results[problem].values() for title, problem in self.rows.items()})})


class Sizes:
    """The cost of an unknown against the size of the grid."""
    OURS = [CJM, ONE_LEVEL, "cg-cjm", "mg-cjm"]
    PEERS = [*MULTIGRIDS, "boomeramg", "gamg", "cg-icc"]

    def __init__(self, grids: Grids) -> None:
        self.smaller = [*(Problem("poisson2d", n) for n in grids.smaller_squares),
                        *(Problem("poisson3d", n) for n in grids.smaller_cubes)]
        self.larger = [*(Problem("poisson2d", n) for n in grids.squares),
                       *(Problem("poisson3d", n) for n in grids.cubes)]

    def cases(self) -> list[Case]:
        # The slowest methods stop where they are far behind.
        return [*((problem, [*self.PEERS[:3 if problem.size > 100_000 else None], *self.OURS, sine.METHOD])
                  for problem in self.smaller),
                *((problem, [*multigrids(problem), CJM, *([] if is_largest(problem) else [ONE_LEVEL]), sine.METHOD])
                  for problem in self.larger)]

    def report(self, results: Results, output: Path) -> Report:
        shown = [*self.OURS, *self.PEERS]
        lines = [[problem.grid, *(seconds(results[problem][method]) for method in shown),
                  ratio(fastest(results[problem][peer] for peer in self.PEERS), results[problem][CJM])]
                 for problem in self.smaller]
        plotted = [CJM, ONE_LEVEL, *MULTIGRIDS, sine.METHOD]
        plots.sizes({problem: [results[problem][method] for method in plotted]
                     for problem in [*self.smaller, *self.larger]}, output / "sizes.png")
        limits = [[problem.grid, seconds(results[problem][CJM]), seconds(results[problem][sine.METHOD]),
                   ratio(results[problem][CJM], results[problem][sine.METHOD])] for problem in self.larger]
        return Report({"Sine transforms": markdown(["grid", "cjm", "transforms", "cjm's time over theirs"], limits),
                       "Smaller grids": markdown(["grid", *(STYLES[method].label for method in shown),
                                                  "cjm against the fastest built-in"], lines)})
