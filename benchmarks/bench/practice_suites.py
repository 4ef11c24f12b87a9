"""Problems from practice: cjm as the solver, and cjm inside other solvers."""
from pathlib import Path

import plots
from cases import Case, Problem, Report, Results
from layout import against, fastest, figure, ratio, seconds, times
from pages import FASTEST, VERSUS_FASTEST
from tables import markdown

MULTIGRIDS = ["boomeramg", "mg"]
KRYLOV = ["gmres-ilu", "bicgstab-jacobi"]
PROBED = "cjm -probe"


class Solvers:
    def __init__(self, small: bool) -> None:
        n, steps = (24, "-steps 3") if small else (96, "")
        channel, reservoir = Problem("channel", n, options=steps), Problem("layered", n)
        self.pressures = {f"**channel, {channel.grid}**": channel,
                          "channel, pinned": channel._replace(name="channel-pinned"),
                          f"**bubble, {channel.grid}**": channel._replace(name="bubble"),
                          f"**layered reservoir, {reservoir.grid}**": reservoir,
                          "log-normal reservoir": reservoir._replace(name="lognormal")}
        self.newton = {f"reaction, steps of {dt}": Problem("reaction", 48 if small else 384, options=f"-dt {dt}")
                       for dt in (0.5, 5)}

    def cases(self) -> list[Case]:
        return [*((problem, [*MULTIGRIDS, "cjm"]) for problem in self.pressures.values()),
                *((problem, [*KRYLOV, PROBED]) for problem in self.newton.values())]

    def report(self, results: Results, output: Path) -> Report:
        pressures, newton, leads = [], [], {}
        for title, problem in self.pressures.items():
            ours, peers = results[problem]["cjm"], [results[problem][method] for method in MULTIGRIDS]
            pressures.append([title, str(ours.iterations), *map(seconds, (ours, *peers)), *against(peers, ours)])
            leads[title.strip("*").removesuffix(f", {problem.grid}")] = fastest(peers), ours
        for title, problem in self.newton.items():
            ours, peers = results[problem][PROBED], [results[problem][method] for method in KRYLOV]
            newton.append([title, str(ours.iterations), *map(seconds, (ours, *peers)),
                           *(ratio(peer, ours) for peer in peers), f"{ours.refresh_products:.1f}"])
            leads[title] = fastest(peers), ours
        plots.leads(leads, output / "practice.png")
        return Report({
            "Pressures": markdown(["problem", "cjm's sweeps", "cjm", "BoomerAMG", "PCMG", VERSUS_FASTEST, FASTEST],
                                  pressures),
            "Newton steps": markdown(["problem", "cjm's sweeps", "cjm", "GMRES + ILU", "BiCGStab + Jacobi",
                                      "against GMRES", "against BiCGStab", "set-up after new values, products"],
                                     newton)})


class Multigrid:
    PEER = "mg-jacobi -probe"
    SMOOTHERS = {"Chebyshev + Jacobi": PEER, "cjm": f"{PEER} -mg_levels_ksp_type cjm",
                 "cjm with `aijcjm`": f"{PEER} -mg_levels_ksp_type cjm -dm_mat_type aijcjm"}
    ELASTIC = {"CG + PCMG with SOR": "mg", "CG + PCMG with the smoother and `aijcjm`": "mg-cjm",
               "CG + Jacobi": "cg-jacobi", "CG + `-pc_type cjm`, AIJ": "cg-cjm -dm_mat_type aij",
               "CG + `-pc_type cjm`, BAIJ": "cg-cjm -dm_mat_type baij", "`-ksp_type cjm`": "cjm"}

    def __init__(self, small: bool) -> None:
        tutorial = Problem("ex45", 17 if small else 129)
        self.cycles = {f"ex45, {tutorial.grid}": tutorial,
                       f"variable coefficients, {tutorial.grid}": tutorial._replace(name="variable")}
        self.beam = Problem("elasticity", 17 if small else 49)

    def cases(self) -> list[Case]:
        return [*((problem, list(self.SMOOTHERS.values())) for problem in self.cycles.values()),
                (self.beam, list(self.ELASTIC.values()))]

    def report(self, results: Results, output: Path) -> Report:
        report = Report()
        lines = []
        for title, problem in self.cycles.items():
            peer = results[problem][self.PEER]
            for smoother, method in self.SMOOTHERS.items():
                ours = results[problem][method]
                cycle = ([figure(ours.cycle_seconds), times(peer.cycle_seconds / ours.cycle_seconds)]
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
