"""Section 3.3: u = -exp(x y) with 5, 9 and 17 points."""
import math

import figures
from lab import CJM, Claim, Lab, Result, Run, sor, verdict, young_weight
from sphere import draw_history

# The paper's panels as (stencil, intervals), and its words for CJM against SOR in each.
PANELS = {("5point", 128): "almost reaches optimal SOR", ("9point", 128): "is comparable with optimal SOR",
          ("17point", 64): "compares fairly well with SOR", ("9point", 256): "is comparable with optimal SOR"}


def title(stencil: str, n: int) -> str:
    return f"{stencil.removesuffix('point')} points, {n}²"


def printed_bounds(stencil: str, n: int) -> tuple[float, float]:
    half, whole = math.sin(math.pi / (2 * n)) ** 2, math.sin(math.pi / n) ** 2
    if stencil == "9point":
        return (8 * half + whole) / 5, 8 / 5
    return (64 * half + 12 * whole - math.sin(2 * math.pi / n) ** 2) / 45, 64 / 45


def sor_weights(stencil: str, n: int) -> list[float]:
    if stencil == "5point":
        return [young_weight(n)]
    if stencil == "9point":
        return [2 / (1 + 1.058 * math.pi / n)]  # Adams, LeVeque and Young's, to first order in h
    return [2 - stretch * (2 - young_weight(n)) for stretch in (1.4, 1.2, 1.1, 1.0, 0.9, 0.8, 0.6)]


def bounds_claim(stencil: str, n: int, cjm: Result) -> Claim:
    low, high = printed_bounds(stencil, n)
    ours = cjm.summary["kappa_min"], cjm.summary["kappa_max"]
    return Claim(title(stencil, n), f"κ lies in [{low:.4e}, {high:.4f}]",
                 f"the plugin reads [{ours[0]:.4e}, {ours[1]:.4f}] from the matrix",
                 verdict(max(abs(ours[0] / low - 1), abs(ours[1] / high - 1)) < 0.05), True)


def against_sor(lab: Lab) -> list[Claim]:
    sizes = {(stencil, n // 4 if lab.size == "small" else n): words for (stencil, n), words in PANELS.items()}
    cjm = lab.solve_cjm({(stencil, n): Run(f"{stencil}-{n}-cjm", stencil, n, CJM) for stencil, n in sizes})
    implied = {panel: both.cycle.summary["sor_weight"] for panel, both in cjm.items()}
    scans = lab.solve({(stencil, n, weight): Run(f"{stencil}-{n}-sor-{weight:.6f}", stencil, n, sor(weight))
                       for stencil, n in sizes
                       for weight in {round(w, 6) for w in [*sor_weights(stencil, n), implied[stencil, n]]}})
    claims = []
    figure, panels = figures.panels(2, 2, height=3.4)
    for ((stencil, n), words), axes in zip(sizes.items(), panels):
        ours = cjm[stencil, n].cycle
        scan = {weight: scans[stencil, n, round(weight, 6)] for weight in sor_weights(stencil, n)}
        weight, best = min(scan.items(), key=lambda item: item[1].sweeps)
        ratio = ours.sweeps / best.sweeps
        claims.append(Claim(title(stencil, n), f"CJM {words}",
                            f"{cjm[stencil, n]} against {best.sweeps} at ω = {weight:.4f}: {ratio:.2f} times",
                            verdict(ratio <= 1.25, ratio < 2)))
        if stencil != "5point":
            estimated = scans[stencil, n, round(implied[stencil, n], 6)]
            claims += [bounds_claim(stencil, n, ours),
                       Claim(title(stencil, n), "the weights yield an estimate of SOR's best weight",
                             f"KSPCJMGetSORWeight() gives {implied[stencil, n]:.4f}, and {estimated.sweeps} sweeps",
                             verdict(estimated.sweeps <= 1.1 * best.sweeps, estimated.sweeps <= 1.25 * best.sweeps))]
        draw_history(axes, "cjm", ours)
        draw_history(axes, "sor", best, f"SOR, ω = {weight:.4f}")
        axes.set_title(title(stencil, n))
        axes.legend(loc="lower left")
    figures.save(figure, lab.output / "high-order.png")
    return claims


def accuracy(lab: Lab) -> list[Claim]:
    expected = {"5point": ("5 points", 2), "9point": ("9 points", 4),
                "9point-corrected": ("9 points, source corrected", 4), "17point": ("17 points", 4)}
    sizes = (8, 16, 32)
    results = lab.solve({(stencil, n): Run(f"order-{stencil}-{n}", stencil, n, CJM, 1e-13, history=False)
                         for stencil in expected for n in sizes})
    claims = []
    for stencil, (subject, order) in expected.items():
        coarse, middle, fine = (results[stencil, n].summary["error"] for n in sizes)
        observed = math.log2(middle / fine)
        claims.append(Claim(subject, f"order of accuracy {order}",
                            f"{math.log2(coarse / middle):.2f} and {observed:.2f} over 8², 16² and 32²",
                            verdict(abs(observed - order) < 0.15), stencil != "9point"))
    return claims


def in_parallel(lab: Lab) -> list[Claim]:
    if not lab.program.mpiexec:
        lab.left_out.append("the comparison of one rank with two, for want of --mpiexec")
        return []
    n = 32 if lab.size == "small" else 128
    cjm = lab.solve_cjm({ranks: Run(f"ranks-{n}-cjm-{ranks}", "9point", n, CJM, ranks=ranks) for ranks in (1, 2)})
    by_sor = lab.solve({ranks: Run(f"ranks-{n}-sor-{ranks}", "9point", n, sor(sor_weights("9point", n)[0]), ranks=ranks)
                        for ranks in (1, 2)})
    one, two = (cjm[ranks].cycle for ranks in (1, 2))
    same = one.sweeps == two.sweeps and math.isclose(one.summary["residual"], two.summary["residual"], rel_tol=0.01)
    return [Claim(title("9point", n), "CJM converges in parallel as in serial, with no colouring",
                  f"{cjm[1]} sweeps on one rank and {cjm[2]} on two; PETSc's uncoloured SOR {by_sor[1].sweeps} and "
                  f"{by_sor[2].sweeps}", verdict(same), True)]
