#!/usr/bin/env python3
"""Repeats the experiments of Adsuara et al. (arXiv 1607.03712), and sets each claim beside what is measured."""
import argparse
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "common"))

import high_order  # noqa: E402
import laplace  # noqa: E402
import sphere  # noqa: E402
import weights  # noqa: E402
from lab import Lab  # noqa: E402
from launch import Failure, Program, cores  # noqa: E402
from tables import markdown, write_csv  # noqa: E402

EXPERIMENTS = {
    "laplace": [laplace.neumann],
    "sphere": [sphere.whole],
    "octant": [sphere.octant],
    "high-order": [high_order.against_sor, high_order.accuracy, high_order.in_parallel],
    "weights": [weights.orderings, weights.stability, weights.means],
}
HEADER = ["case", "claimed", "measured", "agrees"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--program", type=Path, required=True, help="the path of cjm_paper")
    parser.add_argument("--output", type=Path, required=True, help="the directory for tables, histories and plots")
    parser.add_argument("--mpiexec", default="", help="the MPI launcher, for the one experiment on two ranks")
    size = parser.add_mutually_exclusive_group()
    size.add_argument("--small", dest="size", action="store_const", const="small", default="default",
                      help="smaller grids than the paper's, as a test")
    size.add_argument("--full", dest="size", action="store_const", const="full", help="also the sphere at 256³")
    parser.add_argument("--only", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS), help="these experiments")
    parser.add_argument("--jobs", type=int, default=min(cores(), 4), help="solves at a time")
    parser.add_argument("--reuse", action="store_true", help="keep the solves that the output directory already holds")
    arguments = parser.parse_args()
    if arguments.jobs < 1:
        parser.error("--jobs must be at least 1")
    return arguments


def main() -> None:
    arguments = parse_arguments()
    lab = Lab(Program(arguments.program, arguments.mpiexec), arguments.output, arguments.size, arguments.jobs,
              arguments.reuse)
    lab.output.mkdir(parents=True, exist_ok=True)
    claims = {name: [claim for step in EXPERIMENTS[name] for claim in step(lab)] for name in arguments.only}
    report = "\n".join(f"## {name}\n\n" + markdown(HEADER, [claim[:4] for claim in rows])
                       for name, rows in claims.items())
    everything = [claim for rows in claims.values() for claim in rows]
    (lab.output / "claims.md").write_text(report, encoding="utf-8")
    write_csv(lab.output / "claims.csv", HEADER, [claim[:4] for claim in everything])
    print(report)
    print("A count in brackets is that of the plugin's own planning, in place of the paper's single cycle.")
    if lab.size == "small":
        print("The 3D and high-order grids were smaller than the paper's, and the scans and single cycles fewer.")
    if lab.left_out:
        print(f"Left out: {'; '.join(lab.left_out)}.")
    print(f"The claims, the plots and each solve's history are in {lab.output}.")
    broken = [f"{claim.subject}: {claim.claimed}" for claim in everything if claim.required and claim.agrees == "no"]
    if broken:
        raise Failure("these should have held:\n  " + "\n  ".join(broken))


if __name__ == "__main__":
    try:
        main()
    except (Failure, OSError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit("interrupted; --reuse keeps the finished solves")
