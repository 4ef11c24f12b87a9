"""A case is one invocation of cjm_bench: one problem, and methods that take turns."""
import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterable, NamedTuple, Sequence


class Problem(NamedTuple):
    name: str  # for a matrix, the file that the user named
    points: int = 0  # along the first axis; 0 for a matrix
    ranks: int = 1
    options: str = ""
    binary: str = ""  # for a matrix, the absolute path of its PETSc binary form

    @property
    def shape(self) -> tuple[int, ...]:
        n = self.points
        flow, reservoir, square = (n, 2 * n // 3, n // 2), (n, n, n // 3), (n, n)
        building = (-(-n // 6) * 6, -(-n // 6) * 6, max(3, 22 * n // 150))
        radius = max(4, n // 300)
        return {"channel": flow, "channel-pinned": flow, "bubble": flow, "layered": reservoir, "lognormal": reservoir,
                "elasticity": (n, n // 2 + 1, n // 2 + 1), "coast": (n, 4 * n // 9), "atmosphere": (n, n, 9 * n // 16),
                "basin": (n, n, n // 2), "rooms": building, "rooms-sealed": building, "tunnel": (n, 2 * radius, radius),
                "poisson2d": square, "variable2d": square, "9point": square, "reaction": square,
                "mesh": square, "slanted": square, "circling": square, "wind": square}.get(self.name, (n, n, n))

    @property
    def grid(self) -> str:
        if len(set(self.shape)) > 1:
            return "×".join(map(str, self.shape))
        return f"{self.points}{'²' if len(self.shape) == 2 else '³'}"

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def is_small(self) -> bool:
        if self.binary:
            return Path(self.binary).stat().st_size < 1_000_000
        return self.size < (10_000 if self.name == "elasticity" else 50_000)

    @property
    def slug(self) -> str:
        """Safe as part of a file's name."""
        return re.sub(r"[^A-Za-z0-9.]+", "-", Path(self.name).name).strip("-.")[:60] or "matrix"

    def __str__(self) -> str:
        title = self.name if self.binary else f"{self.name} {self.grid} {self.options}".strip()
        return title + (f" on {self.ranks} ranks" if self.ranks > 1 else "")

    def arguments(self) -> list[str]:
        choice = ["-matrix", self.binary] if self.binary else ["-problem", self.name, "-n", str(self.points)]
        return choice + self.options.split()


Case = tuple[Problem, Sequence[str]]


@dataclass(frozen=True)
class Result:
    """A row of cjm_bench's CSV, and the run that it came from."""
    method: str
    status: str  # ok, sampled, cut, failed or skipped
    rows: int = 0
    iterations: int = 0
    setup_seconds: float = 0
    seconds: float = 0
    uncertainty: float = 0  # of the median of the seconds, relative to it
    product_seconds: float = 0
    residual: float = 0
    bytes: float = 0
    messages: float = 0
    later_iterations: int = 0
    later_seconds: float = 0
    later_uncertainty: float = 0
    cycle_seconds: float = 0
    cycle_uncertainty: float = 0
    overhead_products: float = 0
    refresh_products: float = 0
    least_seconds: float = 0  # of the quickest run
    runs: int = 0
    note: str = ""
    kernels: str = ""
    petsc: str = ""
    measured: str = ""  # when

    @property
    def solved(self) -> bool:
        return self.status in ("ok", "sampled")

    @property
    def name(self) -> str:
        return self.method.split()[0]


class Runs(dict[str, Result]):
    """A problem's results, by method. One that was not run reads as skipped."""

    def __missing__(self, method: str) -> Result:
        return Result(method, "skipped")


Results = dict[Problem, Runs]


@dataclass
class Report:
    blocks: dict[str, str] = field(default_factory=dict)  # by title
    faults: list[str] = field(default_factory=list)

    def expect(self, holds: bool, what: str) -> None:
        if not holds:
            self.faults.append(what)


def merge(cases: Iterable[Case]) -> dict[Problem, list[str]]:
    merged: dict[Problem, list[str]] = {}
    for problem, methods in cases:
        merged[problem] = list(dict.fromkeys([*merged.get(problem, []), *methods]))
    # The peers go first: heap that cjm has marked for huge pages fills up later, and would count as their memory.
    # The largest problems go last, so that an interrupted run has all the others.
    return {problem: sorted(merged[problem], key=lambda method: "cjm" in method)
            for problem in sorted(merged, key=lambda problem: problem.size > 10 ** 7)}
