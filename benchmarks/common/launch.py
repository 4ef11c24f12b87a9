"""Starts the compiled programs, and shows how far a list of runs has come."""
import os
import re
import shlex
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Sequence

# One thread a rank. Open MPI is also allowed to run as root, as it is in a container; other MPIs ignore that.
ENVIRONMENT = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1",
               "OMPI_ALLOW_RUN_AS_ROOT": "1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1"}
# Open MPI counts cores, not hardware threads, and by default refuses to start more ranks.
OVERSUBSCRIBE = {"OMPI_MCA_rmaps_base_oversubscribe": "1", "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe"}
# A single rank starts several times sooner if Open MPI launches no daemon and looks for no network.
ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}


class Failure(Exception):
    """Ends a script with this message and no traceback."""

    @property
    def crashed(self) -> bool:
        """Whether the program ended without a message of its own."""
        return " ended with status " in str(self)

    @property
    def petsc_message(self) -> str:
        """The cause, if PETSc raised the error: the last line before its pointer to the FAQ."""
        found = re.search(r"PETSC ERROR: (.*)\n(?:.*PETSC ERROR: (?:WARNING| *Option left).*\n)*.*See https", str(self))
        return found[1] if found else ""


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Program:
    path: Path
    mpiexec: str = ""

    def run(self, arguments: Sequence[str], ranks: int = 1) -> str:
        """Returns what the program printed."""
        command = [str(self.path.resolve()), *arguments]
        if ranks > 1:
            if not self.mpiexec:
                raise Failure(f"{ranks} ranks need --mpiexec")
            command = [*shlex.split(self.mpiexec), "-n", str(ranks), *command]
        environment = {**ENVIRONMENT, **(OVERSUBSCRIBE if ranks > 1 else ALONE), **os.environ}
        try:
            done = subprocess.run(command, env=environment, text=True, errors="replace", stdin=subprocess.DEVNULL,
                                  capture_output=True)
        except OSError as error:
            raise Failure(f"cannot start {command[0]}: {error.strerror}") from error
        if done.returncode == 0:
            return done.stdout
        for line in done.stderr.splitlines():
            if line.startswith("error: "):
                raise Failure(line[len("error: "):])
        raise Failure(f"{shlex.join(command)} ended with status {done.returncode}:\n{done.stderr}")


class Progress:
    def __init__(self) -> None:
        self.start = time.monotonic()

    def show(self, position: int, total: int, text: str) -> None:
        minutes, seconds = divmod(round(time.monotonic() - self.start), 60)
        print(f"{minutes:3}:{seconds:02}  [{position}/{total}] {text}", file=sys.stderr, flush=True)
