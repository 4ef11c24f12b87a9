"""The appendices: the order of the weights and their means. Every weight is read back from the plugin's iterates."""
import math
from statistics import fmean, geometric_mean

import figures
from high_order import printed_bounds
from lab import Claim, Lab, Result, Run, one_cycle, verdict, young_weight
from tables import write_csv

# (ordering, points an axis) and the printed lists
PRINTED = [
    ("lebedev", 8, (1, 4, 2, 3)),
    ("lebedev", 8, (1, 8, 4, 5, 2, 7, 3, 6)),
    ("lebedev", 8, (1, 16, 8, 9, 4, 13, 5, 12, 2, 15, 7, 10, 3, 14, 6, 11)),
    ("srj", 8, (1, 4, 3, 2)),
    ("srj", 8, (1, 8, 5, 3, 6, 2, 7, 4)),
    ("srj", 8, (1, 16, 9, 6, 12, 3, 14, 7, 10, 4, 13, 5, 15, 8, 2, 11)),
    ("srj", 4, (1, 8, 5, 2, 3, 7, 4, 6)),
    ("srj", 4, (1, 15, 9, 2, 12, 3, 4, 13, 5, 6, 7, 8, 10, 11, 14, 16)),
]
NAMES = {"srj": "SRJ", "lebedev": "Lebedev–Finogenov", "natural": "natural"}


def five_point_bounds(n: int) -> tuple[float, float]:
    return 2 * math.sin(math.pi / (2 * n)) ** 2, 2.0


def cycle(name: str, stencil: str, n: int, bounds: tuple[float, float], length: int, ordering: str) -> Run:
    return Run(name, stencil, n, one_cycle(*bounds, length, ordering) + " -follow_iterates", 1e-15, length)


def weights_of(result: Result) -> list[float]:
    return result.history["weight"][1:]


def ranks_of(weights: list[float]) -> tuple[int, ...]:
    descending = sorted(weights, reverse=True)
    return tuple(descending.index(weight) + 1 for weight in weights)


def orderings(lab: Lab) -> list[Claim]:
    # The grid is finer than the bounds say, so that a residual is left to read the last weights from.
    results = lab.solve({printed: cycle(f"ordering-{ordering}-{n}-{len(printed)}", "5point", 32, five_point_bounds(n),
                                        len(printed), ordering) for ordering, n, printed in PRINTED})
    claims = []
    for ordering, n, printed in PRINTED:
        ours = ranks_of(weights_of(results[printed]))
        subject = f"{NAMES[ordering]} order, M = {len(printed)}" + (f", {n}×{n}" if ordering == "srj" else "")
        claims.append(Claim(subject, " ".join(map(str, printed)),
                            "the same" if ours == printed else " ".join(map(str, ours)), verdict(ours == printed),
                            n == 8 and len(printed) > 4))
    return claims


def stability(lab: Lab) -> list[Claim]:
    n, length = 32, 128
    low, high = five_point_bounds(n)
    results = lab.solve({ordering: cycle(f"stability-{ordering}", "5point", n, (low, high), length, ordering)
                         for ordering in NAMES})
    weights = {ordering: weights_of(results[ordering]) for ordering in ("srj", "lebedev")}
    formula = [2 / (high + low - (high - low) * math.cos(math.pi * (2 * i + 1) / (2 * length))) for i in range(length)]
    distance = max(abs(ours / theirs - 1) for ours, theirs in zip(sorted(weights["srj"], reverse=True), formula))
    write_csv(lab.output / "weights.csv", ["sweep", "natural", *weights],
              zip(range(1, length + 1), formula, *weights.values()))

    figure, (left, middle, right) = figures.panels(3, width=3.7, height=3.6)
    for axes, ordering in ((left, "srj"), (middle, "lebedev")):
        figures.line(axes, "cjm", range(1, length + 1), weights[ordering], markersize=3, linewidth=0.5)
        axes.set(yscale="log", xlabel="sweep", ylabel="weight ω", title=f"{NAMES[ordering]} order, M = {length}")
    for ordering, dashes in zip(NAMES, ("-", "--", ":")):
        history = results[ordering].history
        figures.line(right, "cjm", history["sweep"][:-1], history["residual"][:-1], marker="", linestyle=dashes,
                     linewidth=1.6 if ordering == "natural" else 0.8, label=NAMES[ordering])
    right.set(yscale="log", xlabel="sweep", ylabel="relative residual", title=f"Within the cycle, {n}²")
    right.legend(loc="center", bbox_to_anchor=(0.58, 0.36))
    figures.save(figure, lab.output / "weights.png")

    promised = 1 / math.cosh(length * math.acosh((high + low) / (high - low)))
    reached = {ordering: results[ordering].summary["residual"] for ordering in weights}
    peak = max(results["natural"].history["residual"])
    return [Claim(f"weights, M = {length}", "they are the reciprocal Chebyshev roots",
                  f"to {distance:.0e}", verdict(distance < 1e-6), True),
            Claim(f"weights, M = {length}", f"the order decides whether a cycle reaches its bound, here {promised:.1e}",
                  f"SRJ {reached['srj']:.1e}, Lebedev–Finogenov {reached['lebedev']:.1e}; the natural order grows to "
                  f"{peak:.0e}", verdict(max(reached.values()) <= promised and peak > 1e16), True)]


def means(lab: Lab) -> list[Claim]:
    n, length = 128, 512
    bounds = {"5point": five_point_bounds(n), "9point": printed_bounds("9point", n)}
    results = lab.solve({stencil: cycle(f"means-{stencil}", stencil, n, interval, length, "srj")
                         for stencil, interval in bounds.items()})
    low, high = bounds["5point"]
    arithmetic = fmean(1 / weight for weight in weights_of(results["5point"]))
    five, nine = (geometric_mean(weights_of(result)) for result in results.values())
    limit = 4 / (math.sqrt(high) + math.sqrt(low)) ** 2
    subject = f"means, {n}², M = {length}"
    return [Claim(subject, f"the mean of 1/ω is (κmax + κmin)/2 = {(high + low) / 2:.7f}", f"{arithmetic:.7f}",
                  verdict(abs(2 * arithmetic / (high + low) - 1) < 1e-7), True),
            Claim(subject, f"the geometric mean of ω tends to 4/(√κmax + √κmin)² = {limit:.5f}", f"{five:.5f}",
                  verdict(abs(five / limit - 1) < 1e-5), True),
            Claim(subject, f"with 5 points that is SOR's optimal weight, {young_weight(n):.5f}",
                  f"{five:.5f}; with 9 points it is {nine:.2f}, and no SOR weight",
                  verdict(abs(five - young_weight(n)) < 1e-3), True)]
