"""Measures cases, and keeps each problem's results in a file, so that a later run can replace some of them."""
import hashlib
import re
import shlex
import time
from dataclasses import astuple, dataclass, fields, replace
from pathlib import Path
from typing import Mapping, Sequence

import sine
from cases import Problem, Result, Results, Runs
from launch import Failure, Program, Progress
from tables import read_csv, write_csv

COLUMNS = [column.name for column in fields(Result)]


def read_results(path: Path) -> list[Result]:
    types = {column.name: column.type for column in fields(Result)}
    return [Result(**{name: types[name](text) for name, text in row.items()}) for row in read_csv(path)]


def csv_name(name: str) -> str:
    """The same file, by a path that no spreadsheet takes for a formula, a number or a date."""
    return name if name[0].isalpha() or name[0] == "/" or name.startswith("../") else f"./{name}"


def write_results(results: Results, path: Path) -> None:
    write_csv(path, ["problem", "points", "ranks", *COLUMNS],
              [[csv_name(problem.name) if problem.binary else f"{problem.name} {problem.options}".strip(),
                problem.points, problem.ranks, *astuple(result)]
               for problem, runs in results.items() for result in runs.values()])


@dataclass
class Runner:
    program: Program
    directory: Path
    repeats: int
    settle: float  # seconds that a method may take before its median is left unsettled

    def file(self, problem: Problem, suffix: str) -> Path:
        digest = hashlib.sha256(ascii(tuple(problem)).encode()).hexdigest()[:8]
        return self.directory.resolve() / f"{problem.slug}-{problem.points}-{digest}.{suffix}"

    def kept(self, problem: Problem) -> Runs:
        path = self.file(problem, "csv")
        return Runs((result.method, result) for result in (read_results(path) if path.exists() else []))

    def results(self, cases: Mapping[Problem, Sequence[str]]) -> Results:
        kept = {problem: self.kept(problem) for problem in cases}
        return {problem: Runs((method, kept[problem][method]) for method in methods if method in kept[problem])
                for problem, methods in cases.items()}

    def measure(self, cases: Mapping[Problem, Sequence[str]]) -> None:
        self.directory.mkdir(parents=True, exist_ok=True)
        progress = Progress()
        for position, (problem, methods) in enumerate(cases.items(), 1):
            progress.show(position, len(cases), f"{problem}: {len(methods)} methods")
            measured = self.run_case(problem, [method for method in methods if method != sine.METHOD])
            if sine.METHOD in methods:
                measured.append(sine.measure(problem, self.repeats_for(problem)))
            now = time.strftime("%Y-%m-%d %H:%M:%S")
            runs = {**self.kept(problem), **{result.method: replace(result, measured=now) for result in measured}}
            write_csv(self.file(problem, "csv"), COLUMNS, map(astuple, runs.values()))

    def repeats_for(self, problem: Problem) -> int:
        return self.repeats * (3 if self.repeats > 1 and problem.is_small else 1)

    def run_case(self, problem: Problem, methods: Sequence[str]) -> list[Result]:
        try:
            return self.invoke(problem, methods, self.repeats_for(problem)) if methods else []
        except Failure as failure:
            if not failure.crashed:
                raise
        # PETSc refuses some methods on some matrices, and that ends the program. The others take turns without them.
        refused = []
        rest = []
        for method in methods:
            try:
                self.invoke(problem, [method], 1)
                rest.append(method)
            except Failure as failure:
                refused.append(Result(method, "skipped" if problem.binary else "failed",
                                      note=failure.petsc_message or str(failure)))
        if not refused:
            raise Failure(f"{problem}: the methods ran one by one, but not together")
        return refused + self.run_case(problem, rest)

    def invoke(self, problem: Problem, methods: Sequence[str], repeats: int) -> list[Result]:
        arguments = [*problem.arguments(), "-methods", ",".join(methods), "-repeats", str(repeats),
                     "-settle", str(self.settle if repeats > 1 else 0)]
        table = self.file(problem, "new")
        printed = self.program.run([*arguments, "-csv", str(table)], problem.ranks)
        self.file(problem, "txt").write_text(f"{problem.ranks} rank(s): cjm_bench {shlex.join(arguments)}\n{printed}",
                                             encoding="utf-8", errors="replace")
        kernels, petsc = re.findall(r", kernels (\w+), PETSc (\S+)\n", printed)[-1]
        results = read_results(table)
        table.unlink()
        return [replace(result, kernels=kernels, petsc=petsc) for result in results]
