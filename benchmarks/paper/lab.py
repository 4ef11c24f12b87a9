"""Runs cjm_paper, several solves at a time: only counts are measured here, so they may share the machine."""
import math
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Mapping, NamedTuple, Optional, TypeVar

from launch import Failure, Program, Progress
from tables import read_csv

TOLERANCE = 1e-8
CJM = "-ksp_type cjm -ksp_cjm_levels 1"
FULL = "-ksp_cjm_precision full"  # the paper sweeps in double
SRJ_CYCLE = f"{FULL} -ksp_cjm_ordering srj -ksp_cjm_cycle_length"
JACOBI = "-ksp_type richardson -pc_type jacobi"

Key = TypeVar("Key")


def sor(weight: float) -> str:
    return f"-ksp_type richardson -pc_type sor -pc_sor_local_forward -pc_sor_omega {weight:.6f}"


def young_weight(intervals: int) -> float:
    return 2 / (1 + math.sin(math.pi / intervals))


def one_cycle(low: float, high: float, length: int, ordering: str = "srj") -> str:
    return (f"{CJM} {FULL} -ksp_cjm_eigenvalues {low!r},{high!r} -ksp_cjm_ordering {ordering} "
            f"-ksp_cjm_cycle_length {length}")


class Claim(NamedTuple):
    subject: str
    claimed: str
    measured: str
    agrees: str
    required: bool = False  # theory guarantees it, so a disagreement is a fault in the plugin


def verdict(agrees: bool, partly: bool = False) -> str:
    return "yes" if agrees else "partly" if partly else "no"


@dataclass(frozen=True)
class Run:
    name: str
    problem: str
    points: int
    options: str
    tolerance: float = TOLERANCE
    limit: Optional[int] = None  # a run without one must converge
    history: bool = True
    ranks: int = 1


@dataclass(frozen=True)
class Result:
    run: Run
    summary: dict[str, float]
    history: dict[str, list[float]]

    @property
    def sweeps(self) -> int:
        return round(self.summary["sweeps"])

    @property
    def converged(self) -> bool:
        return self.summary["residual"] <= 1.01 * self.run.tolerance


class Cjm(NamedTuple):
    cycle: Result  # the paper's method: one cycle, of the length that the bounds predict
    planned: Result  # the plugin's default on one level, which plans its own cycles and may sweep in float

    def __str__(self) -> str:
        return f"{self.cycle.sweeps} ({self.planned.sweeps})"


@dataclass
class Lab:
    program: Program
    output: Path
    size: str  # small, default or full
    jobs: int
    reuse: bool
    progress: Progress = field(default_factory=Progress)
    left_out: list[str] = field(default_factory=list)

    def solve(self, runs: Mapping[Key, Run]) -> dict[Key, Result]:
        with ThreadPoolExecutor(self.jobs) as pool:
            futures = {key: pool.submit(self.solve_one, run) for key, run in runs.items()}
            try:
                for position, future in enumerate(as_completed(futures.values()), 1):
                    result = future.result()
                    self.progress.show(position, len(runs), f"{result.run.name}: {result.sweeps} sweeps")
            finally:
                pool.shutdown(cancel_futures=True)
        return {key: future.result() for key, future in futures.items()}

    def solve_cjm(self, runs: Mapping[Key, Run]) -> dict[Key, Cjm]:
        planned = self.solve({key: replace(run, name=f"{run.name}-planned", history=False)
                              for key, run in runs.items()})
        lengths = {key: round(result.summary["predicted_sweeps"]) for key, result in planned.items()}
        cycles = self.solve({key: replace(run, options=f"{run.options} {SRJ_CYCLE} {lengths[key]}")
                             for key, run in runs.items()})
        return {key: Cjm(cycles[key], planned[key]) for key in runs}

    def solve_one(self, run: Run) -> Result:
        record, history = (self.output / "runs" / f"{run.name}.{suffix}" for suffix in ("txt", "csv"))
        record.parent.mkdir(parents=True, exist_ok=True)
        command = (f"-problem {run.problem} -n {run.points} {run.options} -ksp_rtol {run.tolerance} "
                   f"-ksp_max_it {run.limit or 100000}")
        if not (self.reuse and record.exists() and record.read_text().startswith(command + "\n")):
            arguments = command.split() + (["-csv", str(history)] if run.history else [])
            record.write_text(command + "\n" + self.program.run(arguments, run.ranks))
        summary = {name: float(value) for name, value in map(str.split, record.read_text().splitlines()[1:])}
        rows = read_csv(history) if run.history else [{}]
        result = Result(run, summary, {name: [float(row[name]) for row in rows] for name in rows[0]})
        if run.limit is None and not result.converged:
            raise Failure(f"{run.name} ended at a true residual of {summary['residual']:.1e}: cjm_paper {command}")
        return result
