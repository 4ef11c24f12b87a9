#!/usr/bin/env python3
"""The parts of the benchmark page and the README that a run writes. As a script, checks that the two agree."""
import difflib
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))

from launch import Failure  # noqa: E402
from tables import markdown  # noqa: E402

ROOT = Path(__file__).resolve().parents[2]
PAGE, README = ROOT / "docs" / "benchmarks.md", ROOT / "README.md"
BLOCK = re.compile(r"(<!-- make bench: ([^\n]*) -->\n)(.*?)(<!-- end -->)", re.DOTALL)

VERSUS_CHEBYSHEV, VERSUS_SOR = "against KSPCHEBYSHEV", "against SOR"
VERSUS_FASTEST, FASTEST = "against the fastest built-in", "which is"
# The README's tables: each has these columns of every row that has them, and whose title is in bold.
REPEATED = [("`-ksp_type cjm`", [VERSUS_FASTEST, FASTEST]),
            ("with `-ksp_cjm_levels 1`", [VERSUS_CHEBYSHEV, VERSUS_SOR])]


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def blocks_of(text: str) -> dict[str, str]:
    return {found[2]: found[3].strip() for found in BLOCK.finditer(text)}


def fill(text: str, blocks: dict[str, str]) -> str:
    if unmatched := set(blocks) ^ set(blocks_of(text)):
        raise Failure(f"a page's markers and the run's tables differ in: {', '.join(sorted(unmatched))}")
    return BLOCK.sub(lambda found: f"{found[1]}\n{blocks[found[2]].strip()}\n\n{found[4]}", text)


def plots(page: str) -> list[str]:
    return re.findall(r"\]\(plots/([^)]+)\)", page)


def excerpt(page: str) -> dict[str, str]:
    blocks = blocks_of(page)
    rows = []
    for block in blocks.values():
        table = [[cell.strip() for cell in line.split("|")[1:-1]] for line in block.splitlines() if line[:1] == "|"]
        rows += [(cells[0].strip("*"), dict(zip(table[0], cells))) for cells in table[2:] if cells[0].startswith("**")]
    tables = [markdown([heading, *columns], [[title, *(row[column] for column in columns)]
                                             for title, row in rows if columns[0] in row])
              for heading, columns in REPEATED if any(columns[0] in row for _, row in rows)]
    processor = blocks["Machine"].partition(";")[0]
    return {"Speed": "\n".join([*tables, f"{processor}."]) if rows else ""}


def disagreement(page: str, readme: str) -> str:
    """Empty if the README's figures are the page's."""
    expected = fill(readme, excerpt(page))
    if blocks_of(expected) == blocks_of(readme):
        return ""
    return "".join(difflib.unified_diff(readme.splitlines(True), expected.splitlines(True), "README", "the page", n=0))


if __name__ == "__main__":
    try:
        sys.exit(disagreement(read(PAGE), read(README)) or 0)
    except Failure as failure:
        sys.exit(f"error: {failure}")
