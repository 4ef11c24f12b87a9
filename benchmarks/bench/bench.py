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
from matrix_files import check_files  # noqa: E402
from matrix_suite import Matrices  # noqa: E402
from multigrid_suite import Multigrid  # noqa: E402
from scaling_suite import Scaling  # noqa: E402
from solvers_suite import Solvers  # noqa: E402
from speedup_suite import Speedup  # noqa: E402

SUITES = ["solvers", "speedup", "multigrid", "scaling"]
PREAMBLE = """\
Unless a table says otherwise, solves are to a true relative residual of 1e-8. Times include the solver's set-up.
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
                           "smoother and preconditioner; scaling: set-up and memory against size")
    what.add_argument("--matrix", nargs="+", type=Path, metavar="FILE",
                      help="your own PETSc binary matrices instead, or directories of *.petsc files")
    parser.add_argument("--rtol", type=float, help="the tolerance for --matrix (1e-8)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--small", dest="size", action="store_const", const="small", default="default",
                      help="every suite on tiny grids: a test of the counts, whose times mean nothing")
    size.add_argument("--full", dest="size", action="store_const", const="full",
                      help="also 257³ and 10⁷ rows, which need 8 GB")
    parser.add_argument("--ranks", nargs="+", type=positive, help="numbers of ranks; by default 1 and 2, or 1 for a "
                                                                  "matrix")
    parser.add_argument("--repeats", type=positive, help="runs of each method, of which the fastest counts (3); small "
                                                         "problems get three times as many")
    parser.add_argument("--patience", type=float, default=5, help="repeat no run that took more seconds than this (5)")
    parser.add_argument("--reuse", action="store_true", help="keep the cases that the output directory already holds")
    arguments = parser.parse_args()
    if arguments.rtol is not None and not (arguments.matrix and 0 < arguments.rtol < 1):
        parser.error("--rtol goes with --matrix, and lies between 0 and 1")
    return arguments


def choose_suites(arguments: argparse.Namespace, program: Program) -> list[Suite]:
    if arguments.matrix:
        return [Matrices(program, arguments.matrix, arguments.ranks or [1], arguments.rtol or 1e-8)]
    small = arguments.size == "small"
    ranks = arguments.ranks or ([1, 2] if arguments.mpiexec and (small or cores() > 1) else [1])
    names = arguments.suite or (SUITES if small else ["solvers"])
    suites: dict[str, Suite] = {"solvers": Solvers(arguments.size, ranks), "speedup": Speedup(arguments.size, ranks),
                                "multigrid": Multigrid(arguments.size), "scaling": Scaling(arguments.size)}
    return [suite for name, suite in suites.items() if name in names or "all" in names]


def main() -> None:
    arguments = parse_arguments()
    small = arguments.size == "small"
    program = Program(arguments.program, arguments.mpiexec)
    suites = choose_suites(arguments, program)
    runner = Runner(program, arguments.output, arguments.repeats or (1 if small else 3), arguments.patience,
                    arguments.reuse)
    results = runner.run(case for suite in suites for case in suite.cases())
    reports = [suite.report(results, arguments.output) for suite in suites]

    text = "\n".join([f"{machine.describe(runner.petsc_version)}\n\n{PREAMBLE}", *(report.text for report in reports)])
    (arguments.output / "results.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThe tables, CSV and plots are in {arguments.output}.")

    faults = [fault for report in reports for fault in report.faults]
    faults += [f"{problem}: {result.method} ended at a true residual of {result.residual:.1e}"
               for problem, runs in results.items() for result in runs.values()
               if problem.points and result.status == "failed" and "-ksp_max_it" not in result.method]
    if small:
        faults += check_files(program)
    if faults:
        raise Failure("these checks failed:\n  " + "\n  ".join(faults))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted; --reuse keeps the finished cases")
