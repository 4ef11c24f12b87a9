#!/usr/bin/env python3
"""Times cjm against PETSc's built-in solvers, and writes tables, CSV and plots."""
import argparse
import shutil
import sys
from pathlib import Path
from typing import Protocol

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))

import machine  # noqa: E402
import pages  # noqa: E402
from cases import Case, Report, Results, Runner  # noqa: E402
from grid_suites import Scaling, Speedup  # noqa: E402
from launch import Failure, Program, cores  # noqa: E402
from matrix_suite import Matrices  # noqa: E402
from practice_suites import Multigrid, Solvers  # noqa: E402

SUITES = ["speedup", "solvers", "multigrid", "scaling"]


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
    what.add_argument("--suite", nargs="+", choices=[*SUITES, "all"], default=["all"],
                      help="speedup: against KSPCHEBYSHEV and multigrid on large grids; solvers: problems from "
                           "practice; multigrid: as smoother and preconditioner; scaling: against the grid's size")
    what.add_argument("--matrix", nargs="+", type=Path, metavar="FILE",
                      help="your own matrices instead, PETSc binary or Matrix Market, or directories of them")
    what.add_argument("--publish", action="store_true",
                      help="every suite, written also into docs/benchmarks.md, docs/plots and README.md")
    parser.add_argument("--rtol", type=float, help="the tolerance for --matrix (1e-8)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--small", dest="size", action="store_const", const="small", default="default",
                      help="tiny grids: a test of the counts, whose times mean nothing")
    size.add_argument("--full", dest="size", action="store_const", const="full", help="also 257³, which needs 12 GB")
    parser.add_argument("--ranks", nargs="+", type=positive, help="numbers of ranks; by default 1 and 2, or 1 for a "
                                                                  "matrix")
    parser.add_argument("--repeats", type=positive, default=3,
                        help="runs of each method, of which the median counts (3); small problems get three times as "
                             "many")
    parser.add_argument("--patience", help=argparse.SUPPRESS)  # accepted and ignored: every method is run equally often
    parser.add_argument("--reuse", action="store_true", help="keep the cases that the output directory already holds")
    arguments = parser.parse_args()
    if arguments.rtol is not None and not (arguments.matrix and 0 < arguments.rtol < 1):
        parser.error("--rtol goes with --matrix, and lies between 0 and 1")
    if arguments.publish and (arguments.size == "small" or arguments.repeats < 3):
        parser.error("--publish needs the real sizes, and at least three runs")
    return arguments


def choose_suites(arguments: argparse.Namespace, program: Program) -> list[Suite]:
    if arguments.matrix:
        return [Matrices(program, arguments.matrix, arguments.ranks or [1], arguments.rtol or 1e-8, arguments.output)]
    small = arguments.size == "small"
    ranks = arguments.ranks or ([1, 2] if arguments.mpiexec and (small or cores() > 1) else [1])
    suites: dict[str, Suite] = {"speedup": Speedup(arguments.size, ranks, machine.has_avx512()),
                                "solvers": Solvers(small), "multigrid": Multigrid(small),
                                "scaling": Scaling(arguments.size)}
    return [suite for name, suite in suites.items() if name in arguments.suite or "all" in arguments.suite]


def write_pages(blocks: dict[str, str], output: Path, publish: bool) -> None:
    page = pages.fill(pages.read(pages.PAGE), blocks)
    readme = pages.fill(pages.read(pages.README), pages.excerpt(page))
    for source, text in ((pages.PAGE, page), (pages.README, readme)):
        (source if publish else output / source.name).write_text(text, encoding="utf-8")
    if publish:
        for plot in pages.plots(page):
            shutil.copyfile(output / plot, pages.PAGE.parent / "plots" / plot)


def main() -> None:
    arguments = parse_arguments()
    program = Program(arguments.program, arguments.mpiexec)
    arguments.output.mkdir(parents=True, exist_ok=True)
    suites = choose_suites(arguments, program)
    runner = Runner(program, arguments.output, arguments.repeats, arguments.reuse)
    results = runner.run(case for suite in suites for case in suite.cases())
    reports = [suite.report(results, arguments.output) for suite in suites]

    blocks = {"Machine": machine.describe(runner.build, arguments.repeats),
              **{title: text for report in reports for title, text in report.blocks.items()}}
    text = "\n".join(f"## {title}\n\n{block}" for title, block in blocks.items())
    (arguments.output / "results.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThe tables, CSV and plots are in {arguments.output}. docs/benchmarks.md explains them.")
    if len(suites) == len(SUITES):
        write_pages(blocks, arguments.output, arguments.publish)

    faults = [fault for report in reports for fault in report.faults]
    faults += [f"{problem}: {result.method}: {result.note or f'it ended at a true residual of {result.residual:.1e}'}"
               for problem, runs in results.items() for result in runs.values()
               if problem.points and result.status == "failed"]
    if faults:
        raise Failure("these checks failed:\n  " + "\n  ".join(faults))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted; --reuse keeps the finished cases")
