"""Turns a Matrix Market file into a PETSc binary matrix. SciPy reads it, once its lines are known to be sound."""
import codecs
import gzip
import io
import re
import tarfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import Any, Optional

MATRIX_CLASS_ID = 1211216
BANNER = "%%MatrixMarket"
NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+)?"
VALUES = {"real": [NUMBER], "integer": [r"[-+]?\d+"], "complex": [NUMBER, NUMBER]}
SYMMETRIES = ("general", "symmetric", "skew-symmetric", "hermitian")


class Fault(Exception):
    """Completes the sentence "The matrix file ..."."""


def main_member(content: bytes) -> bytes:
    """The SuiteSparse collection packs name/name.mtx, with any right-hand sides beside it."""
    with tarfile.open(fileobj=io.BytesIO(content)) as archive:
        members = {PurePosixPath(m.name): m for m in archive if m.isfile() and m.name.endswith(".mtx")}
        chosen = [path for path in members if path.stem == path.parent.name] or list(members)
        file = archive.extractfile(members[chosen[0]]) if len(chosen) == 1 else None
        if file is None:
            raise Fault(f"is an archive with {len(chosen)} *.mtx files; unpack it and name one")
        return file.read()


def text_of(path: Path) -> Optional[str]:
    """None for what may be a PETSc binary file, whose first byte is zero."""
    try:
        with path.open("rb") as file:
            if file.peek(1)[:1] in (b"", b"\0"):
                return None
            content = file.read()
        while content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        if content[257:262] == b"ustar":
            content = main_member(content)
    except (OSError, EOFError, zlib.error, tarfile.TarError) as error:
        raise Fault(f"cannot be read: {error}") from error
    if content.startswith(b"\0"):
        raise Fault("is a compressed binary file; unpack it first")
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if wide else "utf-8-sig", errors="replace")


def read_banner(line: str) -> tuple[str, str, str]:
    words = line.lower().split()
    if not words or words[0].lstrip("%") != BANNER.lower().lstrip("%"):
        raise Fault(f"is neither a PETSc binary matrix nor Matrix Market, whose first line starts with {BANNER}")
    if len(words) == 5 and words[3] == "pattern":
        raise Fault("holds only a pattern, with no values")
    if len(words) != 5 or words[1] != "matrix" or words[2] not in ("coordinate", "array") or words[3] not in VALUES \
            or words[4] not in SYMMETRIES:
        raise Fault(f"starts with {line[:80]!r}, and not with a line like '{BANNER} matrix coordinate real general'")
    return words[2], words[3], words[4]


def check_line(number: int, line: str, pattern: re.Pattern[str], expected: str) -> None:
    if not pattern.fullmatch(line):
        raise Fault(f"has {line[:80]!r} on line {number}, where it needs {expected}, with spaces between them")


def tidy(text: str) -> tuple[str, str]:
    """The file as strictly written, and its symmetry. SciPy's versions differ in what they pass over in silence."""
    lines = ((number, line.strip()) for number, line in enumerate(io.StringIO(text, newline=None), 1) if line.strip())
    form, field, symmetry = read_banner(next(lines, (0, ""))[1])
    data = ((number, line) for number, line in lines if not line.startswith("%"))
    sparse = form == "coordinate"

    number, line = next(data, (0, ""))
    if not line:
        raise Fault("is cut off before its sizes")
    check_line(number, line, re.compile(r"\s+".join([r"\d+"] * (3 if sparse else 2)), re.ASCII),
               "the numbers of rows, columns and entries" if sparse else "the numbers of rows and columns")
    rows, columns, *declared = map(int, line.split())
    if rows != columns:
        raise Fault(f"is not square: it is {rows} by {columns}")
    kept = [f"{BANNER} matrix {form} {field} {symmetry}", line]

    entry = re.compile(r"\s+".join([*([r"\d+"] * 2 if sparse else []), *VALUES[field]]), re.ASCII)
    value = {"real": "a finite number such as -1.5e3", "integer": "a whole number", "complex": "two finite numbers"}
    for number, line in data:
        check_line(number, line, entry, ("a row, a column and " if sparse else "") + value[field])
        if sparse and not all(1 <= int(index) <= rows for index in line.split()[:2]):
            raise Fault(f"has {line[:80]!r} on line {number}, but rows and columns run from 1 to {rows}")
        kept.append(line.lower().replace("d", "e"))  # Fortran's exponents
    stored = {"general": rows * rows, "skew-symmetric": rows * (rows - 1) // 2}.get(symmetry, rows * (rows + 1) // 2)
    expected = declared[0] if sparse else stored
    if len(kept) - 2 != expected:
        raise Fault(f"declares {expected} entries, but has {len(kept) - 2}")
    if not 0 < rows <= 2 * expected:
        raise Fault(f"has {rows} rows and only {expected} entries")
    return "\n".join(kept) + "\n", symmetry


def read(text: str) -> Any:
    strict, symmetry = tidy(text)
    try:
        import scipy.io
        import scipy.sparse
    except ImportError as error:
        raise Fault("is Matrix Market, which needs SciPy; install it for this Python") from error
    try:
        entries = scipy.sparse.coo_matrix(scipy.io.mmread(io.BytesIO(strict.encode())))
    except (ValueError, OverflowError) as error:
        raise Fault(f"cannot be read as Matrix Market: {error}") from error
    matrix = entries.tocsr()
    if matrix.nnz != entries.nnz:
        (row, column), _ = Counter(zip(entries.row, entries.col)).most_common(1)[0]
        advice = "add such entries up" if symmetry == "general" else f"a {symmetry} file holds only one triangle"
        raise Fault(f"gives the entry in row {row + 1} and column {column + 1} more than once; {advice}")
    return matrix


def to_petsc(text: str, index_bytes: int, complex_scalars: bool) -> bytes:
    import numpy

    matrix = read(text)
    matrix.sort_indices()
    if not numpy.isfinite(matrix.data).all():
        raise Fault("has a value too large for double precision")
    if matrix.data.imag.any() and not complex_scalars:
        raise Fault("is complex, and this PETSc is real")
    pattern = numpy.concatenate([[MATRIX_CLASS_ID, *matrix.shape, matrix.nnz], numpy.diff(matrix.indptr),
                                 matrix.indices])
    values = matrix.data.astype(">c16") if complex_scalars else matrix.data.real.astype(">f8")
    return bytes(pattern.astype(f">i{index_bytes}").tobytes() + values.tobytes())
