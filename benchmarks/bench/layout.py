"""The tables that several suites share."""
from typing import Iterable

from cases import Result
from figures import STYLES
from tables import markdown

LABELS = {**{name: style.label for name, style in STYLES.items()},
          "chebyshev-same": "KSPCHEBYSHEV, cjm's bounds and sweeps", "mg-default": "PCMG, defaults",
          "mg-jacobi": "PCMG, Chebyshev + Jacobi"}


def is_ours(result: Result) -> bool:
    return "cjm" in result.method


def figure(value: float) -> str:
    """Three significant digits, and no exponent."""
    return f"{value:.0f}" if value >= 999.5 else f"{value:#.3g}".rstrip(".") if value >= 1e-4 else f"{value:.6f}"


def seconds(result: Result) -> str:
    return figure(result.seconds) + ("*" if result.status == "sampled" else "") if result.solved else result.status


def ratio(peer: Result, ours: Result) -> str:
    return figure(peer.seconds / ours.seconds) if peer.solved and ours.solved else ""


def label(result: Result) -> str:
    options = result.method.split(" -")[1:]
    shown = " ".join(f"-{option}" for option in options if not option.startswith(("sample", "probe")))
    return LABELS[result.name] + (f" `{shown}`" if shown else "")


def ranking(results: Iterable[Result]) -> str:
    """All that was measured of each method, fastest first."""
    rows = []
    for result in sorted(results, key=lambda result: (not result.solved, result.seconds)):
        if result.status == "skipped":
            rows.append([label(result), f"skipped: {result.note}", "", "", "", ""])
            continue
        rows.append([label(result), seconds(result), f"{result.spread:.0%}" if result.runs > 1 else "one run",
                     str(result.iterations), "" if result.status == "sampled" else f"{result.residual:.1e}",
                     f"{result.bytes / result.rows:.0f}"])
    return markdown(["method", "seconds", "spread", "iterations", "residual", "bytes a row"], rows)
