"""Usage: test_bench.py <cjm_bench>. Tests how the benchmark reads matrices, takes turns and writes its pages."""
import gzip
import io
import re
import struct
import subprocess
import sys
import tarfile
import tempfile
import unittest
from pathlib import Path

BENCHMARKS = Path(__file__).resolve().parents[1]
sys.path += [str(BENCHMARKS / "bench"), str(BENCHMARKS / "common")]

import matrix_market  # noqa: E402
import pages  # noqa: E402
from launch import Failure, Program  # noqa: E402
from layout import figure  # noqa: E402
from matrix_files import usable_files  # noqa: E402
from tables import markdown, read_csv  # noqa: E402

PROGRAM = Program(Path(sys.argv.pop(1)).absolute())
HEAD = "%%MatrixMarket matrix coordinate real"
SYMMETRIC = f"{HEAD} symmetric\n% a comment\n3 3 4\n1 1 2.5\n2 1 -1\n2 2 3e0\n3 3 4\n"
GENERAL = f"{HEAD} general\n3 3 5\n3 3 4\n1 2 -1\n2 1 -1\n2 2 3\n1 1 2.5\n"
VECTOR_CLASS_ID = 1211214
PATTERN = (1211216, 3, 3, 5, 2, 2, 1, 0, 1, 0, 1, 2)
VALUES = (2.5, -1, -1, 3, 4)


def archive(members: dict[str, str]) -> bytes:
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as tar:
        for name, text in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    return packed.getvalue()


class Files(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def saved(self, content: bytes, name: str = "matrix") -> Path:
        (self.directory / name).write_bytes(content)
        return self.directory / name

    def binary(self, content: bytes) -> bytes:
        path, = usable_files(PROGRAM, [self.saved(content)], self.directory).values()
        return path.read_bytes()

    def test_spellings_of_one_matrix(self) -> None:
        forms = [SYMMETRIC.encode(), GENERAL.encode(), gzip.compress(SYMMETRIC.encode()),
                 archive({"a/a_b.mtx": "a vector", "a/a.mtx": SYMMETRIC}),
                 SYMMETRIC.replace("\n", "\r\n\r\n").encode("utf-8-sig"), SYMMETRIC.replace("2.5", "+2.5").encode(),
                 SYMMETRIC.upper().replace(" ", "\t").replace("3E0", "0.3D+01").strip().encode(),
                 b"%%MatrixMarket matrix array real symmetric\n3 3\n2.5\n-1\n0\n3\n0\n4\n"]
        for content in forms:
            with self.subTest(content):
                text = matrix_market.text_of(self.saved(content))
                self.assertEqual(matrix_market.to_petsc(text or "", 4, False), struct.pack(">12i5d", *PATTERN, *VALUES))

    def test_other_builds_of_petsc(self) -> None:
        hermitian = "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 2 0\n2 1 1 -3\n"
        self.assertEqual(matrix_market.to_petsc(hermitian, 8, True),
                         struct.pack(">9q6d", 1211216, 2, 2, 3, 2, 1, 0, 1, 0, 2, 0, 1, 3, 1, -3))
        self.assertRaisesRegex(matrix_market.Fault, "is complex", matrix_market.to_petsc, hermitian, 4, False)

    def test_faults_are_named(self) -> None:
        whole = self.binary(SYMMETRIC.encode())
        index = struct.Struct(">q" if whole.startswith(bytes(4)) else ">i")
        vector = index.pack(VECTOR_CLASS_ID) + index.pack(3) + whole[-24:]
        spoiled = [("is cut off", whole[:-9]), ("is empty", b""), ("is neither", b"1,2\n3,4\n"),
                   ("is not square", whole[:2 * index.size] + index.pack(100) + whole[3 * index.size:]),
                   ("cannot be read", gzip.compress(SYMMETRIC.encode())[:-12]), ("unpack it", gzip.compress(whole)),
                   ("is UTF-8", SYMMETRIC.encode("utf-16")), ("before its sizes", f"{HEAD} general\n".encode()),
                   ("is damaged", whole + bytes(3)), ("inside its right-hand side", whole + vector[:-1]),
                   ("archive with 2", archive({"a.mtx": GENERAL, "b.mtx": GENERAL}))]
        edits = [("'1 1 2,5' on line 4", "2.5", "2,5"), ("'1 1 2 500' on line 4", "2.5", "2 500"),
                 ("'1 1 nan' on line 4", "2.5", "nan"), ("too large", "2.5", "1e999"), ("(?i)row index", "1 1", "0 0"),
                 ("declares 4 entries, but has 3", "3 3 4\n1 1 2.5", "3 3 4"), ("only a pattern", "real", "pattern"),
                 ("only one triangle", "2 2 3e0", "1 2 -1"), ("is not square", "t\n3 3", "t\n3 4"),
                 ("symetric', and not like", "symmetric", "symetric")]
        spoiled += [(expected, SYMMETRIC.replace(old, new).encode()) for expected, old, new in edits]
        for expected, content in spoiled:
            with self.subTest(expected):
                self.assertRaisesRegex(Failure, expected, self.binary, content)
        self.assertRaisesRegex(Failure, "cannot be read", usable_files, PROGRAM, [self.directory / "none"], Path())

    def test_values_of_the_other_width_are_refused(self) -> None:
        """Vectors after a real matrix make its file long enough for a complex one."""
        is_complex = "complex scalars" in PROGRAM.run(["-list"])
        index = "q" if "64-bit" in PROGRAM.run(["-list"]) else "i"
        matrix = matrix_market.to_petsc(SYMMETRIC, struct.calcsize(index), not is_complex)
        vector = struct.pack(f">2{index}3d", VECTOR_CLASS_ID, 3, 1, 2, 3)
        for vectors in range(4 if is_complex else 1):
            with self.subTest(vectors):
                self.assertRaisesRegex(Failure, "is real" if is_complex else "is it complex", self.binary,
                                       matrix + vectors * vector)

    def test_a_saved_system_is_solved_as_it_was(self) -> None:
        problem, saved = ["-problem", "porous", "-n", "16"], str(self.directory / "porous.petsc")
        PROGRAM.run([*problem, "-save", saved])
        histories = [re.findall("KSP Residual norm (.*)", PROGRAM.run([*source, "-methods", "cg-jacobi -ksp_monitor"]))
                     for source in (problem, ["-matrix", saved])]
        self.assertGreater(len(histories[0]), 10)
        self.assertEqual(*histories)

    def test_names_stay_text(self) -> None:
        # As given, in the CSV, and in the table.
        names = [("=1+1.petsc", "./=1+1.petsc", "`=1+1.petsc`"), ("./-x.petsc", "./-x.petsc", "`-x.petsc`"),
                 ("a|b.petsc", "a|b.petsc", r"`a\|b.petsc`"), (r"a$\foo$.petsc", r"a$\foo$.petsc", r"`a$\foo$.petsc`"),
                 ("${HOME}.petsc", "./${HOME}.petsc", "`${HOME}.petsc`")]
        whole = self.binary(SYMMETRIC.encode())
        for name, _, _ in names:
            self.saved(whole, name)
        done = subprocess.run([sys.executable, BENCHMARKS / "bench" / "bench.py", "--program", PROGRAM.path, "--output",
                               "out", "--repeats", "1", "--matrix", *(name for name, _, _ in names)],
                              cwd=self.directory, capture_output=True, text=True)
        self.assertEqual(done.returncode, 0, done.stderr)
        solved = [row["problem"] for row in read_csv(self.directory / "out" / "results.csv")
                  if (row["method"], row["status"], row["rows"]) == ("cjm", "ok", "3")]
        self.assertEqual(solved, [in_csv for _, in_csv, _ in names])
        for _, _, in_table in names:
            self.assertIn(f"\n| {in_table} ", done.stdout)
        self.assertEqual(len(list(self.directory.glob("out/*.png"))), len(names))


class Turns(unittest.TestCase):
    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.directory = Path(scratch.name)

    def test_a_peer_is_cut_off_and_not_run_again(self) -> None:
        table = self.directory / "table.csv"
        PROGRAM.run(["-n", "17", "-methods", "cg-icc,cg-jacobi -cutoff 1e-9,cg-jacobi -cutoff 1e9", "-csv", str(table)])
        self.assertEqual([(row["status"], row["runs"]) for row in read_csv(table)],
                         [("ok", "3"), ("cut", "1"), ("ok", "3")])

    def test_forced_kernels_reach_every_use(self) -> None:
        for method in ("cjm", "cg-cjm", "mg-cjm"):
            with self.subTest(method):
                view = PROGRAM.run(["-n", "33", "-methods", f"{method} -instructions baseline -ksp_view"])
                self.assertEqual(set(re.findall(r"(?<!kernels )\b(?:avx\d+|baseline),", view)), {"baseline,"})

    def test_the_plugin_alone_is_measured_again(self) -> None:
        def seconds(*options: str) -> dict[tuple[str, str], str]:
            subprocess.run([sys.executable, BENCHMARKS / "bench" / "bench.py", "--program", PROGRAM.path, "--output",
                            self.directory, "--small", "--suite", "smoother", *options],
                           check=True, capture_output=True)
            return {(row["problem"], row["method"]): row["seconds"] for row in read_csv(self.directory / "results.csv")}

        first, second = seconds(), seconds("--plugin-only")
        self.assertEqual({key for key in first if first[key] != second[key]}, {key for key in first if "cjm" in key[1]})
        self.assertEqual(seconds("--reuse"), second)


class Pages(unittest.TestCase):
    def test_digits_follow_the_uncertainty(self) -> None:
        self.assertEqual([figure(1.2345, error) for error in (0, 0.05, 0.4, 2)], ["1.23", "1.2", "1", "1"])
        self.assertEqual([figure(value, 0.02) for value in (0.000571, 49.4, 843)], ["0.00057", "49", "840"])

    def test_a_changed_figure_is_caught(self) -> None:
        blocks = dict.fromkeys(pages.blocks_of(pages.read(pages.PAGE)), "")
        blocks["Machine"] = "Measured on an abacus; with ten rods."
        blocks["Ratios on grids"] = markdown(["problem", pages.VERSUS_FASTEST, pages.FASTEST],
                                             [["**cube**", "7.25", "PCMG"], ["rod", "8.25", "PCMG"]])
        blocks["Ratios on one level"] = markdown(["problem", pages.VERSUS_CHEBYSHEV, pages.VERSUS_SOR],
                                                 [["**cube**", "40", "30"]])
        page = pages.fill(pages.read(pages.PAGE), blocks)
        readme = pages.fill(pages.read(pages.README), pages.excerpt(page))
        self.assertRegex(readme, r"\| cube +\| 7.25 +\| PCMG +\|\n\n.*levels 1.*\n.*\n\| cube +\| 40 +\| 30 +\|\n\n"
                                 r"Measured on an abacus\.")
        self.assertEqual(pages.disagreement(page, readme), "")
        self.assertIn("7.35", pages.disagreement(page, readme.replace("7.25", "7.35")))
        self.assertIn("7.35", pages.disagreement(page.replace("7.25", "7.35"), readme))
        self.assertRaisesRegex(Failure, "Speed", pages.disagreement, page, readme.replace("make bench: Speed", ""))


if __name__ == "__main__":
    unittest.main()
