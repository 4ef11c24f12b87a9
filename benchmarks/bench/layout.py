"""How a figure is written in a table."""
from typing import Iterable

from cases import Result
from figures import STYLES


def figure(value: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{value:.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".") if value >= 1e-4 else f"{value:.6f}"


def seconds(result: Result) -> str:
    if not result.solved:
        return "" if result.status == "skipped" else result.status
    return (figure(result.seconds) + ("†" if result.status == "sampled" else "") +
            (f" ({result.spread:.0%})" if result.runs > 1 else ""))


def times(value: float) -> str:
    return f"{value:.0f}" if value >= 9.95 else f"{value:.1f}" if value >= 1.995 else f"{value:.2f}"


def ratio(peer: Result, ours: Result) -> str:
    return times(peer.seconds / ours.seconds) if peer.solved and ours.solved else ""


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
