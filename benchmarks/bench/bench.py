#!/usr/bin/env python3
"""Times cjm against PETSc's built-in solvers, and writes tables, CSV and plots."""
import argparse
import re
import shutil
import sys
from pathlib import Path
from typing import Iterable, Protocol

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))

import machine  # noqa: E402
import pages  # noqa: E402
from baseline_suite import Baseline, InVain  # noqa: E402
from cases import Case, Report, Results, merge  # noqa: E402
from grid_suites import GRIDS, Default, OneLevel, Sizes  # noqa: E402
from launch import Failure, Program, cores  # noqa: E402
from matrix_suite import Matrices  # noqa: E402
from practice_suites import Practice, Preconditioner, Smoother  # noqa: E402
from runner import Runner, write_results  # noqa: E402

SUITES = {"grids": "the default against multigrid, on Poisson's equation and its relatives",
          "one-level": "the paper's method against KSPCHEBYSHEV and SOR",
          "sizes": "the cost of an unknown against the grid's size",
          "practice": "problems from practice",
          "preconditioner": "CG with -pc_type cjmmg against CG with BoomerAMG",
          "smoother": "inside PCMG, and on elasticity"}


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
    what.add_argument("--suite", nargs="+", choices=list(SUITES), default=list(SUITES),
                      help="; ".join(f"{name}: {what}" for name, what in SUITES.items()))
    what.add_argument("--matrix", nargs="+", type=Path, metavar="FILE",
                      help="your own matrices instead, PETSc binary or Matrix Market, or directories of them")
    parser.add_argument("--publish", action="store_true",
                        help="write every table and plot into docs/benchmarks.md, docs/plots and README.md; what "
                             "this run does not measure comes from earlier ones")
    parser.add_argument("--baseline", type=Path, metavar="LIBRARY",
                        help="also time another build of libpetsccjm.so, in turns with this one")
    parser.add_argument("--rtol", type=float, help="the tolerance for --matrix (1e-8)")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--small", dest="size", action="store_const", const="small", default="default",
                      help="tiny grids: a test of the counts, whose times mean nothing")
    size.add_argument("--full", dest="size", action="store_const", const="full",
                      help="also up to 321³ and 4097², which needs 12 GB")
    parser.add_argument("--ranks", nargs="+", type=positive, help="numbers of ranks; by default 1 and 2, or 1 for a "
                                                                  "matrix")
    parser.add_argument("--repeats", type=positive, help="runs of each method, of which the median counts (3; 1 with "
                                                         "--small); small problems get three times as many")
    parser.add_argument("--settle", type=positive, default=4, metavar="SECONDS",
                        help="a method runs on until its median has settled, or it has taken this long (4)")
    parser.add_argument("--reuse", action="store_true", help="measure only what the output directory does not hold")
    parser.add_argument("--plugin-only", action="store_true",
                        help="measure the plugin's methods again, and keep their peers' earlier results")
    arguments = parser.parse_args()
    arguments.repeats = arguments.repeats or (1 if arguments.size == "small" else 3)
    if arguments.rtol is not None and not (arguments.matrix and 0 < arguments.rtol < 1):
        parser.error("--rtol goes with --matrix, and lies between 0 and 1")
    if arguments.publish and (arguments.matrix or arguments.size == "small" or arguments.repeats < 3):
        parser.error("--publish needs the suites at their real sizes, and at least three runs")
    if arguments.baseline:
        arguments.baseline = arguments.baseline.resolve()
        if not arguments.baseline.is_file() or re.search(r"[\s,]", str(arguments.baseline)):
            parser.error("--baseline takes a file, with no space or comma in its path")
    return arguments


def all_suites(arguments: argparse.Namespace, program: Program) -> dict[str, Suite]:
    if arguments.matrix:
        return {"matrices": Matrices(program, arguments.matrix, arguments.ranks or [1], arguments.rtol or 1e-8,
                                     arguments.output)}
    small, grids, force_avx2 = arguments.size == "small", GRIDS[arguments.size], machine.has_avx512()
    ranks = arguments.ranks or ([1, 2] if arguments.mpiexec and (small or cores() > 1) else [1])
    return {"grids": Default(grids, ranks, force_avx2), "one-level": OneLevel(grids, ranks, force_avx2),
            "sizes": Sizes(grids), "practice": Practice(small, force_avx2), "preconditioner": Preconditioner(small),
            "smoother": Smoother(small, force_avx2)}


def cases_of(suites: Iterable[Suite]) -> list[Case]:
    return [case for suite in suites for case in suite.cases()]


def to_measure(arguments: argparse.Namespace, runner: Runner, chosen: list[Case], shown: list[Case]) -> list[Case]:
    """What was asked for, and whatever else the report needs and no earlier run has left."""
    def is_stale(method: str) -> bool:
        return "cjm" in method if arguments.plugin_only else not arguments.reuse

    stale = [(problem, list(filter(is_stale, methods))) for problem, methods in chosen]
    missing = [(problem, [method for method in methods if method not in runner.kept(problem)])
               for problem, methods in shown]
    return [(problem, methods) for problem, methods in stale + missing if methods]


def failures(results: Results) -> list[str]:
    """A peer that may be cut off may also fail; its table says so."""
    return [f"{problem}: {result.method}: {result.note or f'it ended at a true residual of {result.residual:.1e}'}"
            for problem, runs in results.items() for result in runs.values()
            if problem.points and result.status == "failed" and "-cutoff" not in result.method]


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
    suites = all_suites(arguments, program)
    chosen = [suite for name, suite in suites.items() if arguments.matrix or name in arguments.suite]
    shown = list(suites.values()) if arguments.publish else chosen
    baselines: list[Suite] = [Baseline(arguments.baseline, cases_of(chosen))] if arguments.baseline else []
    if arguments.baseline and not arguments.matrix:
        baselines.append(InVain(arguments.baseline, arguments.size == "small"))

    runner = Runner(program, arguments.output / ("small" if arguments.size == "small" else "cases"), arguments.repeats,
                    arguments.settle)
    needed = cases_of(shown + baselines)
    runner.measure(merge(to_measure(arguments, runner, cases_of(chosen + baselines), needed)))
    results = runner.results(merge(needed))
    write_results(results, arguments.output / "results.csv")

    reports = [suite.report(results, arguments.output) for suite in shown]
    blocks = {"Machine": machine.describe(results),
              **{title: text for report in reports for title, text in report.blocks.items()}}
    unpublished = [block for suite in baselines for block in suite.report(results, arguments.output).blocks.items()]
    text = "\n".join(f"## {title}\n\n{block.strip()}\n" for title, block in [*blocks.items(), *unpublished])
    (arguments.output / "results.md").write_text(text, encoding="utf-8")
    print(f"{text}\nThe tables, CSV and plots are in {arguments.output}. docs/benchmarks.md explains them.")
    if len(shown) == len(SUITES):
        write_pages(blocks, arguments.output, arguments.publish)

    faults = [fault for report in reports for fault in report.faults] + failures(results)
    if faults:
        raise Failure("these checks failed:\n  " + "\n  ".join(faults))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted; --reuse keeps the finished cases")
