"""Finds the matrix files to run on, and refuses bad ones before any time is spent."""
import hashlib
import re
import sys
from pathlib import Path
from typing import Sequence

import matrix_market
from launch import Failure, Program

SUFFIXES = (".petsc", ".mtx", ".mtx.gz", ".tar.gz")


def shown(path: Path) -> str:
    return "".join(character if character.isprintable() else "?" for character in str(path))


def binary_form(program: Program, path: Path, converted: Path) -> Path:
    """The file itself, unless it holds Matrix Market. Its content decides, not its name."""
    text = matrix_market.text_of(path) if path.is_file() else None
    if text is None:
        return path.absolute()
    (bits, scalars), = re.findall(r"has (\d+)-bit indices and (\w+) scalars", program.run(["-list"]))
    content = matrix_market.to_petsc(text, int(bits) // 8, scalars == "complex")
    converted.mkdir(parents=True, exist_ok=True)
    binary = converted.absolute() / f"{hashlib.sha256(content).hexdigest()[:16]}.petsc"
    binary.write_bytes(content)
    return binary


def checked(program: Program, path: Path, converted: Path) -> Path:
    try:
        binary = binary_form(program, path, converted)
    except matrix_market.Fault as fault:
        raise Failure(f"The matrix file '{shown(path)}' {fault}") from fault
    program.run(["-matrix", str(binary), "-methods", "cjm", "-repeats", "1", "-ksp_max_it", "1"])
    return binary


def usable_files(program: Program, paths: Sequence[Path], converted: Path) -> dict[str, Path]:
    """Each file's name and binary form. A bad one is an error if it was named, and else is left out."""
    files = {}
    for path in paths:
        found = sorted(f for f in path.iterdir() if f.name.lower().endswith(SUFFIXES)) if path.is_dir() else [path]
        for file in found:
            try:
                files[shown(file)] = checked(program, file, converted)
            except Failure as failure:
                if file == path:
                    raise
                print(f"left out: {failure}", file=sys.stderr)
    if not files:
        raise Failure(f"no usable file that ends in {', '.join(SUFFIXES)} in {', '.join(map(shown, paths))}")
    return files
