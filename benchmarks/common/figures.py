"""The look of every plot: a method has one name, colour and marker throughout."""
from pathlib import Path
from typing import Any, NamedTuple, Optional

import matplotlib
from matplotlib.figure import Figure

matplotlib.rcParams.update({"axes.grid": True, "grid.alpha": 0.25, "axes.axisbelow": True, "legend.fontsize": 9,
                            "axes.spines.top": False, "axes.spines.right": False, "axes.titlesize": 11,
                            "legend.framealpha": 0.9})

Axes = Any


class Style(NamedTuple):
    label: str
    colour: str
    marker: str


# The plugin's methods are blue or violet, and no other is.
STYLES = {
    "cjm": Style("cjm", "#0b5cd5", "o"),
    "cjm-one": Style("cjm, one level", "#5ab4f0", "o"),
    "cg-cjm": Style("CG + PC cjm", "#12a5b8", "s"),
    "mg-cjm": Style("PCMG + cjm smoother", "#14215f", "D"),
    "gamg-cjm": Style("GAMG + cjm smoother", "#8d6fe0", "P"),
    "chebyshev": Style("KSPCHEBYSHEV", "#f28e1c", "o"),
    "chebyshev-sell": Style("KSPCHEBYSHEV on SELL", "#f28e1c", "o"),
    "sor": Style("SOR", "#d62728", "v"),
    "sor-young": Style("SOR", "#d62728", "v"),
    "jacobi": Style("Jacobi", "#000000", "x"),
    "gauss-seidel": Style("Gauss–Seidel", "#e8a0a0", "+"),
    "cg-jacobi": Style("CG + Jacobi", "#8a8a8a", "s"),
    "cg-icc": Style("CG + ICC", "#8c564b", "s"),
    "gmres-ilu": Style("GMRES + ILU", "#c49c74", "s"),
    "bicgstab-jacobi": Style("BiCGStab + Jacobi", "#555555", "s"),
    "mg": Style("PCMG", "#1d9a37", "D"),
    "pfmg": Style("hypre PFMG", "#9ccc3c", "^"),
    "gamg": Style("GAMG", "#d9b600", "P"),
    "boomeramg": Style("BoomerAMG", "#e754a6", "X"),
    "sine": Style("sine transforms", "#000000", "."),
    "srj5": Style("SRJ, P = 5", "#a0155a", "s"),
    "srj15": Style("SRJ, P = 15", "#5f7a1e", "^"),
}


def panels(columns: int, rows: int = 1, width: float = 5.2, height: float = 4.0,
           ratios: Optional[list[float]] = None) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(width * columns, height * rows), constrained_layout=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False, gridspec_kw={"width_ratios": ratios}).flat)


def line(axes: Axes, method: str, x: Any, y: Any, **overrides: Any) -> None:
    style = STYLES[method]
    axes.plot(x, y, **{"label": style.label, "color": style.colour, "marker": style.marker, "markersize": 5,
                       **overrides})


def literal(text: str) -> str:
    """Matplotlib would read what lies between two dollar signs as a formula."""
    return text.replace("$", r"\$")


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path, dpi=110, metadata={"Software": None})
