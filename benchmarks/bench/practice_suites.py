"""Problems from practice: cjm as the solver, and cjm inside other solvers."""
from dataclasses import replace
from pathlib import Path

import plots
from cases import Case, Problem, Report, Results
from grid_suites import AVX2, CJM
from layout import against, bytes_a_row, fastest, figure, products, quotient, ratio, refusals, seconds
from pages import FASTEST, VERSUS_FASTEST
from tables import markdown

BOOMERAMG = "boomeramg -again"
MULTIGRIDS = [BOOMERAMG, "pfmg -cutoff 2", "mg -cutoff 2"]
KRYLOV = ["gmres-ilu", "bicgstab-jacobi"]
PROBED = "cjm -probe"

# By name: the title, and the size in full and for a test.
BOXES = {"channel": ("**channel**", 96, 24), "channel-pinned": ("channel, pinned", 96, 24),
         "bubble": ("**bubble**", 96, 24), "layered": ("layered reservoir", 96, 24),
         "lognormal": ("**log-normal reservoir**", 96, 24)}
ROUGH_DOMAINS = {"coast": ("**coast**", 1440, 144), "porous": ("**porous**", 150, 24),
                 "atmosphere": ("**atmosphere**", 128, 32), "basin": ("basin", 96, 24), "rooms": ("rooms", 150, 36),
                 "rooms-sealed": ("rooms, no doors", 150, 36), "tunnel": ("tunnel", 3000, 200),
                 "mesh": ("**mesh**", 1000, 64)}


def scalar_problems(small: bool) -> dict[str, Problem]:
    return {title: Problem(name, tiny, options="-steps 3") if small else Problem(name, points)
            for name, (title, points, tiny) in {**BOXES, **ROUGH_DOMAINS}.items()}


class Practice:
    def __init__(self, small: bool, force_avx2: bool) -> None:
        self.scalar = scalar_problems(small)
        self.ours = [CJM, *([CJM + AVX2] if force_avx2 else [])]
        self.newton = {f"reaction, steps of {dt}": Problem("reaction", 48 if small else 384, options=f"-dt {dt}")
                       for dt in (0.5, 5)}

    def cases(self) -> list[Case]:
        return [*((problem, [*MULTIGRIDS, *self.ours]) for problem in self.scalar.values()),
                *((problem, [*KRYLOV, PROBED]) for problem in self.newton.values())]

    def report(self, results: Results, output: Path) -> Report:
        ratios, times, newton, leads = [], [], [], {}
        for title, problem in self.scalar.items():
            runs = results[problem]
            ours, narrow, peers = runs[CJM], runs[CJM + AVX2], [runs[method] for method in MULTIGRIDS]
            ratios.append([title, problem.grid, products(ours), *against(peers, ours), ratio(fastest(peers), narrow)])
            times.append([title.strip("*"), f"{ours.rows:,}", str(ours.iterations),
                          *map(seconds, (ours, narrow, *peers)), bytes_a_row(ours), bytes_a_row(fastest(peers))])
            leads[title.strip("*")] = fastest(peers), ours
        for title, problem in self.newton.items():
            ours, peers = results[problem][PROBED], [results[problem][method] for method in KRYLOV]
            newton.append([title, str(ours.iterations), *map(seconds, (ours, *peers)),
                           *(ratio(peer, ours) for peer in peers), f"{ours.refresh_products:.0f}"])
            leads[title] = fastest(peers), ours
        plots.leads(leads, output / "practice.png")
        return Report({
            "Ratios in practice": markdown(["problem", "grid", "cjm, products", VERSUS_FASTEST, FASTEST,
                                            "AVX2: the fastest"], ratios),
            "Seconds in practice": markdown(["problem", "rows", "cjm's sweeps", "cjm", "cjm, AVX2", "BoomerAMG",
                                             "hypre PFMG", "PCMG", "bytes a row: cjm", "the fastest"], times) +
            refusals({title: results[problem].values() for title, problem in self.scalar.items()}),
            "Newton steps": markdown(["problem", "cjm's sweeps", "cjm", "GMRES + ILU", "BiCGStab + Jacobi",
                                      "against GMRES", "against BiCGStab", "set-up after new values, products"],
                                     newton)})


class Preconditioner:
    """-pc_type cjmmg against BoomerAMG, under the same CG."""
    OURS = "cg-cjmmg -again"

    def __init__(self, small: bool) -> None:
        variable = Problem("variable", 17 if small else 129)
        self.problems = {f"variable coefficients, {variable.grid}": variable, **scalar_problems(small),
                         "elasticity": Problem("elasticity", 17 if small else 49)}

    def cases(self) -> list[Case]:
        return [(problem, [BOOMERAMG, self.OURS]) for problem in self.problems.values()]

    def report(self, results: Results, output: Path) -> Report:
        lines = []
        for title, problem in self.problems.items():
            pair = results[problem][self.OURS], results[problem][BOOMERAMG]
            later = [replace(run, seconds=run.later_seconds, uncertainty=run.later_uncertainty) for run in pair]
            lines.append([title.strip("*"), *(str(run.later_iterations) if run.solved else "" for run in pair),
                          *map(seconds, pair), ratio(pair[1], pair[0]),
                          *map(seconds, later), ratio(later[1], later[0])])
        return Report({"Under CG": markdown(["problem", "iterations: cjmmg", "BoomerAMG", "with set-up: cjmmg",
                                             "BoomerAMG", "ratio", "a later solve: cjmmg", "BoomerAMG", "ratio"],
                                            lines)})


class Smoother:
    PEER = "mg-jacobi -probe"
    SMOOTHERS = {"Chebyshev + Jacobi": PEER, "cjm": f"{PEER} -mg_levels_ksp_type cjm",
                 "cjm with `aijcjm`": f"{PEER} -mg_levels_ksp_type cjm -dm_mat_type aijcjm"}
    ELASTIC = {"CG + PCMG with SOR": "mg", "CG + PCMG with the smoother and `aijcjm`": "mg-cjm",
               "CG + Jacobi": "cg-jacobi", "CG + `-pc_type cjm`, AIJ": "cg-cjm -dm_mat_type aij",
               "CG + `-pc_type cjm`, BAIJ": "cg-cjm -dm_mat_type baij", "`-ksp_type cjm`": "cjm"}

    def __init__(self, small: bool, force_avx2: bool) -> None:
        self.smoothers = dict(self.SMOOTHERS)
        if force_avx2:
            self.smoothers["the same, AVX2"] = self.SMOOTHERS["cjm with `aijcjm`"] + AVX2
        tutorial = Problem("ex45", 17 if small else 129)
        self.cycles = {f"ex45, {tutorial.grid}": tutorial,
                       f"variable coefficients, {tutorial.grid}": tutorial._replace(name="variable")}
        self.beam = Problem("elasticity", 17 if small else 49)

    def cases(self) -> list[Case]:
        return [*((problem, list(self.smoothers.values())) for problem in self.cycles.values()),
                (self.beam, list(self.ELASTIC.values()))]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        lines = []
        for title, problem in self.cycles.items():
            peer = results[problem][self.PEER]
            for smoother, method in self.smoothers.items():
                ours = results[problem][method]
                cycle = ([figure(ours.cycle_seconds, ours.cycle_uncertainty),
                          quotient(peer.cycle_seconds, ours.cycle_seconds, peer.cycle_uncertainty,
                                   ours.cycle_uncertainty)]
                         if ours.solved and peer.solved else ["", ""])
                lines.append([title if ours is peer else "", smoother, str(ours.iterations), *cycle, seconds(ours),
                              ratio(peer, ours)])
                report.expect(ours.iterations <= peer.iterations,
                              f"{title}, {smoother}: {ours.iterations} iterations against {peer.iterations}")
        report.blocks["V-cycles"] = markdown(["problem", "smoother", "iterations", "one cycle, seconds", "ratio",
                                              "set-up and solve", "ratio"], lines)

        runs = results[self.beam]
        report.blocks["Elasticity"] = markdown(
            [f"method, on {self.beam.grid} nodes", "iterations", "seconds", "against PCMG with SOR"],
            [[title, str(runs[method].iterations), seconds(runs[method]), ratio(runs["mg"], runs[method])]
             for title, method in self.ELASTIC.items()])
        for method in ("cg-cjm -dm_mat_type aij", "cg-cjm -dm_mat_type baij"):
            report.expect(2 * runs[method].iterations <= runs["cg-jacobi"].iterations,
                          f"CG took {runs[method].iterations} iterations as {method}, and "
                          f"{runs['cg-jacobi'].iterations} with Jacobi")
        return report
