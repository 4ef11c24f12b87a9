"""Section 3.1: Laplace's equation with Neumann ends, in the paper's measure, the largest change in a sweep."""
import math

import figures
from lab import CJM, FULL, Claim, Lab, Result, Run, one_cycle, verdict
from launch import Failure

CELLS = 256  # the given schemes were optimised for this grid
LOW, HIGH = math.sin(math.pi / (2 * CELLS)) ** 2, 2.0
GOAL = 1e-10
AS_IN_THE_PAPER = "-lagged_mirrors -follow_iterates"

# Yang and Mittal (2014) and Adsuara et al. (2016), as (weights, repeats).
SCHEMES = {
    "srj5": ([16459, 1513.4, 97.832, 6.4111, 0.70531], [1, 4, 26, 142, 605]),
    "srj15": ([25234.4, 17233.0, 9009.26, 4080.06, 1729.54, 712.786, 290.428, 117.862, 47.8274, 19.4772, 8.32423,
               3.5472, 1.54899, 0.785632, 0.527435], [1, 1, 2, 3, 4, 7, 11, 18, 30, 48, 69, 125, 196, 286, 359]),
}
# The paper's single cycles, and the decades that it promises of each.
SINGLE_CYCLES = {1939: 6, 2470: 8, 3000: 10}


def scheme_options(name: str) -> str:
    weights, repeats = SCHEMES[name]
    return (f"{CJM} {FULL} -ksp_cjm_eigenvalues {LOW!r},{HIGH!r} -ksp_cjm_ordering srj "
            f"-ksp_cjm_weights {','.join(map(str, weights))} -ksp_cjm_repeats {','.join(map(str, repeats))}")


def sweeps_to_goal(result: Result) -> int:
    for sweep, change in zip(result.history["sweep"], result.history["change"]):
        if change <= GOAL:
            return round(sweep)
    raise Failure(f"{result.run.name} never changed by less than {GOAL:g}")


def sweeps_per_decade(result: Result, length: int) -> float:
    """In the last cycle that ends above rounding: by then the modes that the scheme damps least have taken over."""
    ends = [residual for residual in result.history["residual"][length::length] if residual > 1e-13]
    return length / math.log10(ends[-2] / ends[-1])


def draw(axes: figures.Axes, method: str, result: Result, length: int, label: str, **style: str) -> None:
    sweeps, changes = result.history["sweep"], result.history["change"]
    figures.line(axes, method, sweeps, changes, marker="", linewidth=0.3, alpha=0.3, label="_nolegend_")
    figures.line(axes, method, sweeps[length::length], changes[length::length], label=label, zorder=3, **style)
    axes.set(yscale="log", xlabel="sweeps", ylabel="largest change in a sweep")


def repeated_cycles(lab: Lab, axes: figures.Axes) -> list[Claim]:
    lengths = {"cjm780": 780, "cjm1160": 1160, **{name: sum(repeats) for name, (_, repeats) in SCHEMES.items()}}
    options = {name: scheme_options(name) if name in SCHEMES else one_cycle(LOW, HIGH, length)
               for name, length in lengths.items()}
    tolerance = 1e-11 if lab.size == "small" else 1e-13
    results = lab.solve({name: Run(f"laplace-{name}", "laplace", CELLS, f"{text} {AS_IN_THE_PAPER}", tolerance)
                         for name, text in options.items()})
    count = {name: sweeps_to_goal(result) for name, result in results.items()}
    pace = {name: sweeps_per_decade(result, lengths[name]) for name, result in results.items()}

    for name in SCHEMES:
        draw(axes, name, results[name], lengths[name], figures.STYLES[name].label)
    draw(axes, "cjm", results["cjm780"], 780, "cjm, M = 780", linestyle="--", markerfacecolor="white")
    draw(axes, "cjm", results["cjm1160"], 1160, "cjm, M = 1160")
    axes.set_title(f"Laplace, {CELLS}²: repeated cycles, their ends marked")
    axes.legend(loc="upper right")

    def against(first: str, second: str) -> str:
        return (f"{count[first]} against {count[second]} sweeps to {GOAL:g}; {pace[first]:.0f} against "
                f"{pace[second]:.0f} a decade")

    subject = f"Laplace, {CELLS}²"
    gain, gain_in_pace = count["srj5"] / count["cjm780"], pace["srj5"] / pace["cjm780"]
    return [
        Claim(subject, "CJM with M = 780 takes about 5 times fewer sweeps than SRJ with P = 5",
              f"{against('cjm780', 'srj5')}: {gain:.1f} and {gain_in_pace:.1f} times",
              verdict(gain >= 4.5, gain_in_pace >= 4.5)),
        Claim(subject, "it is also faster than SRJ with P = 15", against("cjm780", "srj15"),
              verdict(pace["cjm780"] < pace["srj15"] and count["cjm780"] < count["srj15"],
                      pace["cjm780"] < pace["srj15"]), True),
        Claim(subject, "M = 1160 is the best, by very little", against("cjm1160", "cjm780"),
              verdict(pace["cjm1160"] < pace["cjm780"] and 0.9 < count["cjm1160"] / count["cjm780"] <= 1,
                      pace["cjm1160"] < pace["cjm780"]), True)]


def single_cycles(lab: Lab, axes: figures.Axes) -> list[Claim]:
    cycles = dict(list(SINGLE_CYCLES.items())[:1]) if lab.size == "small" else SINGLE_CYCLES
    results = lab.solve({length: Run(f"laplace-cjm{length}", "laplace", CELLS,
                                     f"{one_cycle(LOW, HIGH, length)} {AS_IN_THE_PAPER}", 1e-15, length)
                         for length in cycles})
    claims = []
    for (length, decades), marker in zip(cycles.items(), "os^"):
        result = results[length]
        draw(axes, "cjm", result, length, f"end of M = {length}", marker=marker, linestyle="")
        changes, residual = result.history["change"], result.summary["residual"]
        claims.append(Claim(f"Laplace, {CELLS}²", f"one cycle of {length} reduces by more than 1e{decades}",
                            f"the change by {changes[1] / changes[-1]:.1e}, the true residual by {1 / residual:.1e}",
                            verdict(min(changes[1] / changes[-1], 1 / residual) > 10 ** decades), True))
    slack = max(1 / (result.summary["residual"] * math.cosh(length * math.acosh((HIGH + LOW) / (HIGH - LOW))))
                for length, result in results.items())
    claims.append(Claim(f"Laplace, {CELLS}²", "here the bound on the reduction is very rough",
                        f"the true residual falls at most {slack:.1f} times further", verdict(slack > 10)))
    axes.set_title("Single cycles of cjm")
    axes.legend(loc="upper right")
    return claims


def cycle_lengths(lab: Lab) -> Claim:
    # The prediction depends on the bounds and the tolerance alone, so a small grid serves.
    options = f"{CJM} {FULL} -ksp_cjm_eigenvalues {LOW!r},{HIGH!r} -lagged_mirrors"
    results = lab.solve({decades: Run(f"laplace-1e-{decades}", "laplace", 16, options, 10.0 ** -decades, history=False)
                         for decades in range(6, 12)})
    promised, one_more = ([round(results[decades + extra].summary["predicted_sweeps"])
                           for decades in SINGLE_CYCLES.values()] for extra in (0, 1))
    return Claim(f"Laplace, {CELLS}²", "those lengths follow from its formula for 1e6, 1e8 and 1e10",
                 f"the formula gives {', '.join(map(str, promised))}; for a decade more, "
                 f"{', '.join(map(str, one_more))}",
                 verdict(all(abs(ours - theirs) <= 1 for ours, theirs in zip(promised, SINGLE_CYCLES))))


def neumann(lab: Lab) -> list[Claim]:
    figure, (left, right) = figures.panels(2)
    claims = [*repeated_cycles(lab, left), *single_cycles(lab, right), cycle_lengths(lab)]
    figures.save(figure, lab.output / "laplace.png")
    return claims
