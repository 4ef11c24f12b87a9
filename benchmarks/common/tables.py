"""Tables as CSV, and as Markdown that also reads well in a terminal."""
import csv
import re
from pathlib import Path
from typing import Iterable, Sequence


def code(text: str) -> str:
    """Markdown that shows the text as it is."""
    fence = "`" * (1 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence} {text} {fence}" if "`" in text else f"`{text}`"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]], widest: int = 40) -> str:
    lines = [[cell.replace("|", r"\|") for cell in line] for line in (header, *rows)]
    widths = [min(widest, max(len(line[column]) for line in lines)) for column in range(len(header))]
    lines.insert(1, ["-" * max(3, width) for width in widths])
    return "".join("| " + " | ".join(cell.ljust(width) for cell, width in zip(line, widths)) + " |\n" for line in lines)


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header, *rows])


def read_csv(path: Path) -> list[dict[str, str]]:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
