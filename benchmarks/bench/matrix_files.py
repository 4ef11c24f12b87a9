"""Finds the matrix files to run on, and refuses bad ones before any time is spent."""
import struct
import sys
import tempfile
from pathlib import Path
from typing import Sequence

from launch import Failure, Program


def load(program: Program, path: Path) -> None:
    program.run(["-matrix", str(path), "-methods", "cjm", "-repeats", "1", "-ksp_max_it", "1"])


def usable_files(program: Program, paths: Sequence[Path]) -> list[Path]:
    """A bad file is an error if it was named, and is left out if it was only found in a directory."""
    files = []
    for path in paths:
        for file in sorted(path.glob("*.petsc")) if path.is_dir() else [path]:
            try:
                load(program, file)
                files.append(file)
            except Failure as failure:
                if file == path:
                    raise
                print(f"left out: {failure}", file=sys.stderr)
    if not files:
        raise Failure(f"no usable *.petsc file in {', '.join(map(str, paths))}")
    return files


def check_files(program: Program) -> list[str]:
    """Saves a model problem's matrix, solves with it, and spoils it in the ways that must be refused by name."""
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "matrix.petsc"
        solve = ["-matrix", str(path), "-methods", "cjm", "-repeats", "1"]
        program.run(["-problem", "poisson2d", "-n", "9", "-methods", "cg-jacobi", "-repeats", "1",
                     "-ksp_view_mat", f"binary:{path}"])
        faults = [] if " ok " in program.run(solve) else ["cjm did not solve with a saved matrix"]
        whole = path.read_bytes()
        index = struct.Struct(">q" if whole.startswith(bytes(4)) else ">i")
        spoiled = {"is cut off": whole[:-9], "is not a PETSc binary matrix": b"%%MatrixMarket matrix coordinate",
                   "is not square": whole[:2 * index.size] + index.pack(100) + whole[3 * index.size:],
                   "cannot be read": None}
        for expected, content in spoiled.items():
            path.unlink()
            if content is not None:
                path.write_bytes(content)
            try:
                message = program.run(solve)
            except Failure as failure:
                message = str(failure)
            if expected not in message:
                faults.append(f"expected a file that '{expected}', but was told: {message}")
        return faults
