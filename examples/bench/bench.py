#!/usr/bin/env python3
"""Times cjm against PETSc's built-in solvers, and writes tables, CSV and plots."""
import argparse
import sys
from pathlib import Path
from typing import Protocol

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))

import machine  # noqa: E402
from cases import Case, Report, Results, Runner  # noqa: E402
from launch import Failure, Program, cores  # noqa: E402
from matrix_suite import Matrices, check_files  # noqa: E402
from multigrid_suite import Multigrid  # noqa: E402
from solvers_suite import Solvers  # noqa: E402
from speedup_suite import Speedup  # noqa: E402

SUITES = ["solvers", "speedup", "multigrid"]
PREAMBLE = """\
Every solve is to a true relative residual of 1e-8, and every time includes the solver's set-up.
A time marked * is scaled from a sample of the method's sweeps.
"""


class Suite(Protocol):
    def cases(self) -> list[Case]: ...
    def report(self, results: Results, output: Path) -> Report: ...


def positive(text: str) -> int:
    if not text.isdigit() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"'{text}' is not a positive whole number")
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help="the path of cjm_bench")
    parser.add_argument("--output", type=Path, required=True, help="the directory for tables, CSV and plots")
    parser.add_argument("--mpiexec", default="", help="the MPI launcher; without one, only one rank is used")
    what = parser.add_mutually_exclusive_group()
    what.add_argument("--suite", nargs="+", choices=[*SUITES, "all"],
                      help="solvers (the default): which is fastest; speedup: against KSPCHEBYSHEV; multigrid: as "
                           "smoother and preconditioner")
    what.add_argument("--matrix", nargs="+", type=Path, metavar="FILE", help="your own PETSc binary matrices instead")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--small", dest="size", action="store_const", const="small", default="default",
                      help="every suite on tiny grids: a test of the counts, whose times mean nothing")
    size.add_argument("--full", dest="size", action="store_const", const="full", help="also 257³, which needs 8 GB")
    parser.add_argument("--ranks", nargs="+", type=positive, help="numbers of ranks; by default 1 and 2, or 1 for a "
                                                                  "matrix")
    parser.add_argument("--repeats", type=positive, help="runs of each method, of which the fastest counts (3)")
    parser.add_argument("--patience", type=float, default=5, help="repeat no run that took more seconds than this (5)")
    parser.add_argument("--reuse", action="store_true", help="keep the cases that the output directory already holds")
    return parser.parse_args()


def choose_suites(arguments: argparse.Namespace) -> list[Suite]:
    if arguments.matrix:
        return [Matrices(arguments.matrix, arguments.ranks or [1])]
    small = arguments.size == "small"
    ranks = arguments.ranks or ([1, 2] if arguments.mpiexec and (small or cores() > 1) else [1])
    names = arguments.suite or (SUITES if small else ["solvers"])
    suites: dict[str, Suite] = {"solvers": Solvers(arguments.size, ranks), "speedup": Speedup(arguments.size, ranks),
                                "multigrid": Multigrid(arguments.size)}
    return [suite for name, suite in suites.items() if name in names or "all" in names]


def main() -> None:
    arguments = parse_arguments()
    small = arguments.size == "small"
    suites = choose_suites(arguments)
    runner = Runner(Program(arguments.program, arguments.mpiexec), arguments.output,
                    arguments.repeats or (1 if small else 3), arguments.patience, arguments.reuse)
    results = runner.run(case for suite in suites for case in suite.cases())
    reports = [suite.report(results, arguments.output) for suite in suites]

    text = "\n".join([f"{machine.describe(runner.petsc_version)}\n\n{PREAMBLE}", *(report.text for report in reports)])
    (arguments.output / "results.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThe tables, CSV and plots are in {arguments.output}.")

    faults = [fault for report in reports for fault in report.faults]
    faults += [f"{problem}: {result.method} ended at a true residual of {result.residual:.1e}"
               for problem, runs in results.items() for result in runs.values()
               if problem.points and result.status == "failed"]
    if small:
        faults += check_files(runner.program)
    if faults:
        raise Failure("these checks failed:\n  " + "\n  ".join(faults))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted; --reuse keeps the finished cases")
