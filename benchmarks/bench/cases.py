"""A case is one invocation of cjm_bench: one problem, and methods whose runs are interleaved."""
import hashlib
import shlex
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Iterable, NamedTuple, Sequence

from launch import Failure, Program, Progress
from tables import read_csv, write_csv

GENERIC = "cjm -ksp_cjm_sweeper generic"


class Problem(NamedTuple):
    name: str  # or the path of a matrix
    points: int = 0  # along an axis; 0 for a matrix
    ranks: int = 1
    options: str = ""

    @property
    def dimension(self) -> int:
        return 2 if self.name in ("poisson2d", "9point", "17point", "bubble", "pinned") else 3

    @property
    def grid(self) -> str:
        return f"{self.points}{'²' if self.dimension == 2 else '³'}"

    @property
    def rows(self) -> int:
        return int(self.points ** self.dimension)

    @property
    def is_small(self) -> bool:
        return self.rows < 50_000 if self.points else Path(self.name).stat().st_size < 1_000_000

    def __str__(self) -> str:
        title = f"{self.name} {self.grid}" if self.points else Path(self.name).name
        return title + (f" on {self.ranks} ranks" if self.ranks > 1 else "")

    def arguments(self) -> list[str]:
        choice = ["-problem", self.name, "-n", str(self.points)] if self.points else ["-matrix", self.name]
        return choice + self.options.split()


Case = tuple[Problem, Sequence[str]]


@dataclass(frozen=True)
class Result:
    """A row of cjm_bench's CSV."""
    method: str
    status: str  # ok, sampled, failed or skipped
    rows: int = 0
    iterations: int = 0
    setup_seconds: float = 0
    seconds: float = 0
    spread: float = 0
    residual: float = 0
    bytes: float = 0
    messages: float = 0
    cycle_seconds: float = 0
    smoother_setup_seconds: float = 0
    runs: int = 0
    note: str = ""

    @property
    def solved(self) -> bool:
        return self.status in ("ok", "sampled")

    @property
    def name(self) -> str:
        return self.method.split()[0]


Results = dict[Problem, dict[str, Result]]


@dataclass
class Report:
    text: str = ""
    faults: list[str] = field(default_factory=list)

    def expect(self, holds: bool, what: str) -> None:
        if not holds:
            self.faults.append(what)


def sampled_chebyshev(problem: Problem, name: str = "chebyshev") -> str:
    """Every sweep costs the same, so about fifty million point updates stand for a solve that would take longer."""
    return f"{name} -sample {max(16, 50_000_000 // problem.rows)}"


def merge(cases: Iterable[Case]) -> dict[Problem, list[str]]:
    merged: dict[Problem, list[str]] = {}
    for problem, methods in cases:
        merged[problem] = list(dict.fromkeys([*merged.get(problem, []), *methods]))
    # The peers go first: heap that cjm has marked for huge pages fills up later, and would count as their memory.
    return {problem: sorted(methods, key=lambda method: "cjm" in method) for problem, methods in merged.items()}


@dataclass
class Runner:
    program: Program
    output: Path
    repeats: int
    patience: float
    reuse: bool
    petsc_version: str = ""

    def run(self, cases: Iterable[Case]) -> Results:
        merged = merge(cases)
        progress = Progress()
        results: Results = {}
        for position, (problem, methods) in enumerate(merged.items(), 1):
            progress.show(position, len(merged), f"{problem}: {len(methods)} methods")
            results[problem] = {result.method: result for result in self.run_case(problem, methods)}
        write_csv(self.output / "results.csv", ["problem", *Problem._fields[1:], *(f.name for f in fields(Result))],
                  [[*problem, *astuple(result)] for problem, rows in results.items() for result in rows.values()])
        return results

    def run_case(self, problem: Problem, methods: Sequence[str]) -> list[Result]:
        try:
            return self.invoke(problem, methods)
        except Failure as failure:
            if problem.points or not failure.petsc_message:
                raise
            # PETSc refuses some methods on some matrices, and that ends the program.
            if len(methods) == 1:
                return [Result(methods[0], "skipped", note=failure.petsc_message)]
            return [result for method in methods for result in self.run_case(problem, [method])]

    def invoke(self, problem: Problem, methods: Sequence[str]) -> list[Result]:
        # Runs of a millisecond scatter more, and cost nothing.
        repeats = self.repeats * (3 if self.repeats > 1 and problem.is_small else 1)
        arguments = [*problem.arguments(), "-methods", ",".join(methods), "-repeats", str(repeats),
                     "-patience", str(self.patience)]
        command = f"{problem.ranks} rank(s): cjm_bench {shlex.join(arguments)}"
        stem = f"{Path(problem.name).stem}-{problem.points}-{hashlib.sha256(command.encode()).hexdigest()[:8]}"
        table, log = (self.output / "cases" / f"{stem}.{suffix}" for suffix in ("csv", "txt"))
        log.parent.mkdir(parents=True, exist_ok=True)
        if not (self.reuse and log.exists()):
            log.unlink(missing_ok=True)
            log.write_text(f"{command}\n{self.program.run([*arguments, '-csv', str(table)], problem.ranks)}")
        self.petsc_version = log.read_text().rpartition(", PETSc ")[2].split()[0]
        types = {column.name: column.type for column in fields(Result)}
        return [Result(**{name: types[name](text) for name, text in row.items()}) for row in read_csv(table)]
