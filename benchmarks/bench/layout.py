"""How a figure is written in a table: with no more digits than the runs behind it support."""
import math
from typing import Iterable, Mapping

from cases import Result
from figures import STYLES

UNSETTLED = 0.03  # beyond this, a median's uncertainty is shown
LEAST_UNCERTAINTY = 0.015  # runs that agree better than this do so by luck


def figure(value: float, uncertainty: float) -> str:
    """The last digit is worth between 0.3 and 3 standard errors. A single run, whose error is unknown, gets two."""
    if not 0 < value < math.inf:
        return ""
    step = value / 10 if math.isnan(uncertainty) else min(value, 3 * max(uncertainty, LEAST_UNCERTAINTY) * value)
    decimals = -math.floor(math.log10(step))
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def quotient(top: float, bottom: float, *uncertainties: float) -> str:
    return figure(top / bottom, math.hypot(*uncertainties))


def seconds(result: Result) -> str:
    if result.status == "cut":
        return f"over {figure(result.seconds, math.nan)}"
    if not result.solved:
        return "" if result.status == "skipped" else result.status
    return (figure(result.seconds, result.uncertainty) + ("†" if result.status == "sampled" else "") +
            (f" ±{result.uncertainty:.0%}" if result.uncertainty > UNSETTLED else ""))


def products(result: Result) -> str:
    return figure(result.seconds / result.product_seconds, result.uncertainty) if result.solved else seconds(result)


def ratio(peer: Result, ours: Result) -> str:
    if not (peer.solved and ours.solved):
        return ""
    return quotient(peer.seconds, ours.seconds, peer.uncertainty, ours.uncertainty)


def bytes_a_row(result: Result) -> str:
    return f"{result.bytes / result.rows:.0f}" if result.rows else ""


def fastest(results: Iterable[Result]) -> Result:
    return min(results, key=lambda result: (not result.solved, result.seconds))


def label(result: Result) -> str:
    return STYLES[result.name].label


def against(peers: Iterable[Result], ours: Result) -> list[str]:
    """The ratio to the fastest of the peers, and its name."""
    peer = fastest(peers)
    return [ratio(peer, ours), label(peer) if peer.solved else ""]


def refusals(rows: Mapping[str, Iterable[Result]]) -> str:
    """A list of the methods that could not run, with the rows and the reason."""
    titles: dict[tuple[str, str], list[str]] = {}
    for title, results in rows.items():
        for result in results:
            if result.status == "skipped" and result.note:
                titles.setdefault((label(result), result.note), []).append(title.strip("*"))
    return "".join(f"\n- {method} cannot run on {'; '.join(where)}: {why}." for (method, why), where in titles.items())
