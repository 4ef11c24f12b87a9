"""Turns a Matrix Market file into a PETSc binary matrix. SciPy reads it; the checks stop what SciPy would misread."""
import gzip
import io
import re
import tarfile
import zlib
from collections import Counter
from pathlib import Path, PurePosixPath
from typing import Any, Optional

MATRIX_CLASS_ID = 1211216
INDEX = r"\d{1,9}"  # a longer one may wrap around
NUMBER = r"-?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
VALUES = {"real": ([NUMBER], "a finite number such as -1.5e3"), "integer": ([r"-?\d+"], "a whole number"),
          "complex": ([NUMBER, NUMBER], "two finite numbers")}
BANNER = re.compile(r"%%MatrixMarket\s+matrix\s+(coordinate|array)\s+(real|integer|complex|pattern)\s+"
                    r"(general|symmetric|skew-symmetric|hermitian)\s*", re.IGNORECASE)
DATA_LINE = re.compile(r"^[ \t]*[^%\s].*", re.MULTILINE)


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
    return io.TextIOWrapper(io.BytesIO(content), encoding="utf-8-sig", errors="replace").read()


def read_banner(line: str) -> list[str]:
    """Its form, field and symmetry. Some versions of SciPy take a misspelt symmetry for "general"."""
    if not line.lower().startswith("%%matrixmarket"):
        raise Fault("is neither a PETSc binary matrix nor Matrix Market, which is UTF-8 and starts with %%MatrixMarket")
    if not (found := BANNER.fullmatch(line.lower())):
        raise Fault(f"starts with {line[:80]!r}, and not like '%%MatrixMarket matrix coordinate real general'")
    if found[2] == "pattern":
        raise Fault("holds only a pattern, with no values")
    return list(found.groups())


def check_entries(text: str, start: int, count: int, form: str, field: str) -> None:
    """SciPy drops whatever follows a number, so that "2,5" and "2 500" would be 2. It may also miss a wrong count."""
    values, wanted = VALUES[field]
    if form == "coordinate":
        values, wanted = [INDEX, INDEX, *values], f"a row, a column and {wanted}"
    entry = r"[ \t]+".join(values)
    if wrong := re.compile(rf"^(?![ \t]*(?:{entry}|%.*)?[ \t]*$).+", re.MULTILINE | re.ASCII).search(text, start):
        line = text.count("\n", 0, wrong.start()) + 1
        raise Fault(f"has {wrong[0][:80]!r} on line {line}, where it needs {wanted}, with spaces between them")
    if (found := sum(1 for _ in DATA_LINE.finditer(text, start))) != count:
        raise Fault(f"declares {count} entries, but has {found}")


def read(text: str) -> Any:
    form, field, symmetry = read_banner(text.partition("\n")[0])
    try:
        import scipy.io
        import scipy.sparse
    except ImportError as error:
        raise Fault("is Matrix Market, which needs SciPy; install it for this Python") from error
    # Spellings of C and Fortran that not every SciPy reads: a plus sign, and D before an exponent.
    text = re.sub(r"(?<=[\d.])[dD](?=[-+]?\d)", "e", re.sub(r"(?<=\s)\+(?=[\d.])", "", text))
    if not (sizes := DATA_LINE.search(text)):
        raise Fault("is cut off before its sizes")
    comments = "%\n" * (text.count("\n", 0, sizes.start()) - 1)  # so that SciPy's line numbers are the file's
    content = f"%%MatrixMarket matrix {form} {field} {symmetry}\n{comments}{text[sizes.start():]}\n".encode()
    try:
        rows, columns, count, *_ = scipy.io.mminfo(io.BytesIO(content))
        if rows != columns:
            raise Fault(f"is not square: it is {rows} by {columns}")
        if form == "array" and symmetry != "general":
            count = rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
        check_entries(text, sizes.end(), count, form, field)
        entries = scipy.sparse.coo_matrix(scipy.io.mmread(io.BytesIO(content)))
    except (ValueError, OverflowError) as error:
        raise Fault(f"cannot be read as Matrix Market: {error}") from error
    if not 0 < rows <= entries.nnz:
        raise Fault(f"has {rows} rows and only {entries.nnz} entries")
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
