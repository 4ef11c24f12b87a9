"""Section 3.2: the charged sphere, whole and as an octant."""
import math

import figures
from lab import CJM, JACOBI, TOLERANCE, Claim, Lab, Result, Run, sor, verdict, young_weight

# The scanned weights' distances from 2, as multiples of that of Young's weight for the whole sphere.
STRETCHES = (1.6, 1.25, 1.0, 0.9, 0.7, 0.5, 0.4, 0.3, 0.2)


def extrapolated_sweeps(result: Result, factor: float) -> float:
    """At the method's asymptotic factor a sweep. Faster modes are still present, so this errs on the high side."""
    return result.sweeps + math.log(TOLERANCE / result.summary["residual"]) / math.log(factor)


def draw_history(axes: figures.Axes, method: str, result: Result, label: str = "") -> None:
    figures.line(axes, method, result.history["sweep"], result.history["residual"], markevery=[-1],
                 label=label or figures.STYLES[method].label, linewidth=0.5 if method == "cjm" else 1.6,
                 zorder=2 if method == "cjm" else 3)
    axes.set(yscale="log", xlabel="sweeps", ylabel="relative residual")


def whole_runs(n: int) -> dict[str, Run]:
    start = min(3 * n, 384)  # Jacobi and Gauss–Seidel would take hours to finish
    return {"sor": Run(f"sphere-{n}-sor", "sphere", n, sor(young_weight(n + 1))),
            "gauss-seidel": Run(f"sphere-{n}-gauss-seidel", "sphere", n, sor(1), limit=start),
            "jacobi": Run(f"sphere-{n}-jacobi", "sphere", n, JACOBI, limit=start)}


def whole(lab: Lab) -> list[Claim]:
    sizes = {"small": [32], "default": [128], "full": [128, 256]}[lab.size]
    if lab.size != "full":
        lab.left_out.append("the charged sphere at 256³, which --full adds")
    claims = []
    figure, panels = figures.panels(len(sizes))
    for n, axes in zip(sizes, panels):
        results = lab.solve(whole_runs(n))
        both = lab.solve_cjm({n: Run(f"sphere-{n}-cjm", "sphere", n, CJM)})[n]
        cjm = results["cjm"] = both.cycle
        best_sor, radius = results["sor"], math.cos(math.pi / (n + 1))
        jacobi = extrapolated_sweeps(results["jacobi"], radius)
        seidel = extrapolated_sweeps(results["gauss-seidel"], radius ** 2)
        predicted = round(cjm.summary["predicted_sweeps"])
        ratio = cjm.sweeps / best_sor.sweeps
        claims += [
            Claim(f"sphere, {n}³", "CJM takes slightly under twice optimal SOR's sweeps",
                  f"{both} against {best_sor.sweeps}: {ratio:.2f} times", verdict(ratio < 2), True),
            Claim(f"sphere, {n}³", "both are over ten times faster than Jacobi and Gauss–Seidel",
                  f"Jacobi needs about {jacobi / cjm.sweeps:.0f} times CJM's sweeps, Gauss–Seidel about "
                  f"{seidel / cjm.sweeps:.0f} (extrapolated)", verdict(min(jacobi, seidel) > 10 * cjm.sweeps,
                                                                       max(jacobi, seidel) > 10 * cjm.sweeps)),
            Claim(f"sphere, {n}³", "the number of sweeps can be predicted",
                  f"{predicted} predicted for {TOLERANCE:g}; {cjm.sweeps} gave {cjm.summary['residual']:.1e}",
                  verdict(cjm.sweeps == predicted), True)]
        for method in ("jacobi", "gauss-seidel", "sor", "cjm"):
            draw_history(axes, method, results[method], "SOR, optimal weight" if method == "sor" else "")
        axes.set_title(f"Charged sphere, {n}³")
        axes.legend(loc="lower left")
    figures.save(figure, lab.output / "sphere.png")
    return claims


def octant(lab: Lab) -> list[Claim]:
    n = 16 if lab.size == "small" else 64
    low = 2 * math.sin(math.pi / (4 * n + 2)) ** 2
    stretches = (1.6, 1.0, 0.4) if lab.size == "small" else STRETCHES
    weights = [2 - stretch * (2 - young_weight(2 * n + 1)) for stretch in stretches]
    mirrors = {"in the matrix": "", "lagged": " -lagged_mirrors"}
    both = lab.solve_cjm({n: Run(f"octant-{n}-cjm", "octant", n,
                                 f"{CJM} -ksp_cjm_eigenvalues {low!r},{2 - low!r} -lagged_mirrors")})[n]
    cjm = both.cycle
    scan = lab.solve({(kind, weight): Run(f"octant-{n}-sor-{weight:.4f}{option.strip()}", "octant", n,
                                          sor(weight) + option, limit=2 * cjm.sweeps)
                      for kind, option in mirrors.items() for weight in weights})

    claims = []
    figure, (histories, counts) = figures.panels(2)
    draw_history(histories, "cjm", cjm)
    for kind, dashes, face in zip(mirrors, ("-", "--"), (figures.STYLES["sor"].colour, "white")):
        sweeps = {weight: scan[kind, weight].sweeps for weight in weights if scan[kind, weight].converged}
        best = min(sweeps, key=sweeps.__getitem__)
        ahead = sum(count < cjm.sweeps for count in sweeps.values())
        claims.append(Claim(f"octant, {n}³, mirrors {kind}", "CJM is ahead of SOR at every weight tried",
                            f"CJM {both}; SOR {sweeps[best]} at ω = {best:.4f}, and ahead at {ahead} of "
                            f"{len(weights)} weights", verdict(ahead == 0)))
        history = scan[kind, best].history
        figures.line(histories, "sor", history["sweep"], history["residual"], marker="", linestyle=dashes,
                     label=f"SOR, ω = {best:.4f}, mirrors {kind}")
        figures.line(counts, "sor", list(sweeps), list(sweeps.values()), linestyle=dashes, markerfacecolor=face,
                     label=f"SOR, mirrors {kind}")
    young = weights[stretches.index(1.0)]
    near, optimal = scan["in the matrix", weights[0]], scan["in the matrix", young]
    claims.append(Claim(f"octant, {n}³", "SOR is very sensitive to its weight",
                        f"{optimal.sweeps} sweeps at ω = {young:.4f}, {'' if near.converged else 'over '}"
                        f"{near.sweeps} at {weights[0]:.4f}", verdict(near.sweeps > 2 * optimal.sweeps)))
    counts.axhline(cjm.sweeps, color=figures.STYLES["cjm"].colour, label="cjm")
    counts.set(xlabel="SOR weight ω", ylabel=f"sweeps to {TOLERANCE:g}", ylim=(0, None), title="The scan of weights")
    counts.legend(loc="lower left")
    histories.set(title=f"Octant, {n}³: cjm and the best weights", ylim=(TOLERANCE / 1e4, None))
    histories.legend(loc="lower left")
    figures.save(figure, lab.output / "octant.png")
    return claims
