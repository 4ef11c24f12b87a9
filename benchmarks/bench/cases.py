"""A case is one invocation of cjm_bench: one problem, and methods that take turns."""
import hashlib
import re
import shlex
from dataclasses import astuple, dataclass, field, fields
from pathlib import Path
from typing import Iterable, NamedTuple, Sequence

from launch import Failure, Program, Progress
from tables import read_csv, write_csv


class Problem(NamedTuple):
    name: str  # for a matrix, the file that the user named
    points: int = 0  # along the first axis; 0 for a matrix
    ranks: int = 1
    options: str = ""
    binary: str = ""  # for a matrix, the absolute path of its PETSc binary form

    @property
    def shape(self) -> tuple[int, ...]:
        n = self.points
        if self.name in ("channel", "channel-pinned", "bubble"):
            return n, 2 * n // 3, n // 2
        if self.name in ("layered", "lognormal"):
            return n, n, n // 3
        if self.name == "elasticity":
            return n, n // 2 + 1, n // 2 + 1
        return (n, n) if self.name in ("poisson2d", "9point", "reaction") else (n, n, n)

    @property
    def grid(self) -> str:
        if len(set(self.shape)) > 1:
            return "×".join(map(str, self.shape))
        return f"{self.points}{'²' if len(self.shape) == 2 else '³'}"

    @property
    def size(self) -> int:
        return self.shape[0] * self.shape[1] * (self.shape[2] if len(self.shape) == 3 else 1)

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
    overhead_products: float = 0
    refresh_products: float = 0
    runs: int = 0
    note: str = ""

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


class Build(NamedTuple):
    instructions: str = "unknown"
    petsc: str = "unknown"


def merge(cases: Iterable[Case]) -> dict[Problem, list[str]]:
    merged: dict[Problem, list[str]] = {}
    for problem, methods in cases:
        merged[problem] = list(dict.fromkeys([*merged.get(problem, []), *methods]))
    # The peers go first: heap that cjm has marked for huge pages fills up later, and would count as their memory.
    # The largest problem goes last, so that an interrupted run has all the others.
    return {problem: sorted(merged[problem], key=lambda method: "cjm" in method)
            for problem in sorted(merged, key=lambda problem: problem.size > 10 ** 7)}


def csv_name(name: str) -> str:
    """The same file, by a path that no spreadsheet takes for a formula, a number or a date."""
    return name if name[0].isalpha() or name[0] == "/" or name.startswith("../") else f"./{name}"


@dataclass
class Runner:
    program: Program
    output: Path
    repeats: int
    reuse: bool
    build: Build = Build()

    def run(self, cases: Iterable[Case]) -> Results:
        merged = merge(cases)
        progress = Progress()
        results: Results = {}
        for position, (problem, methods) in enumerate(merged.items(), 1):
            progress.show(position, len(merged), f"{problem}: {len(methods)} methods")
            results[problem] = Runs(zip(methods, self.run_case(problem, methods)))
        write_csv(self.output / "results.csv", ["problem", "points", "ranks", *(f.name for f in fields(Result))],
                  [[csv_name(problem.name) if problem.binary else f"{problem.name} {problem.options}".strip(),
                    problem.points, problem.ranks, *astuple(result)]
                   for problem, runs in results.items() for result in runs.values()])
        return results

    def run_case(self, problem: Problem, methods: Sequence[str]) -> list[Result]:
        try:
            return self.invoke(problem, methods, self.repeats * (3 if self.repeats > 1 and problem.is_small else 1))
        except Failure as failure:
            if not failure.crashed:
                raise
        # PETSc refuses some methods on some matrices, and that ends the program. The others take turns without them.
        refused = {}
        for method in methods:
            try:
                self.invoke(problem, [method], 1)
            except Failure as failure:
                refused[method] = Result(method, "skipped" if problem.binary else "failed",
                                         note=failure.petsc_message or str(failure))
        if not refused:
            raise Failure(f"{problem}: the methods ran one by one, but not together")
        rest = [method for method in methods if method not in refused]
        done = {**refused, **dict(zip(rest, self.run_case(problem, rest) if rest else []))}
        return [done[method] for method in methods]

    def invoke(self, problem: Problem, methods: Sequence[str], repeats: int) -> list[Result]:
        arguments = [*problem.arguments(), "-methods", ",".join(methods), "-repeats", str(repeats)]
        command = f"{problem.ranks} rank(s): cjm_bench {shlex.join(arguments)}"
        stem = f"{problem.slug}-{problem.points}-{hashlib.sha256(ascii(command).encode()).hexdigest()[:8]}"
        table, log = (self.output.resolve() / "cases" / f"{stem}.{suffix}" for suffix in ("csv", "txt"))
        log.parent.mkdir(parents=True, exist_ok=True)
        if not (self.reuse and log.exists()):
            log.unlink(missing_ok=True)
            printed = self.program.run([*arguments, "-csv", str(table)], problem.ranks)
            log.write_text(f"{command}\n{printed}", encoding="utf-8", errors="replace")
        self.build = Build(*re.findall(r", kernels (\w+), PETSc (\S+)\n", log.read_text(encoding="utf-8"))[-1])
        types = {column.name: column.type for column in fields(Result)}
        return [Result(**{name: types[name](text) for name, text in row.items()}) for row in read_csv(table)]
