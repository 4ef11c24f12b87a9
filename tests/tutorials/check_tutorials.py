"""Runs PETSc's tutorials, compiled unchanged, with the plugin, and checks their sweeps and iterations.

CTest sets CJM_PLUGIN (the library), CJM_TUTORIALS (the programs' directory) and CJM_LAUNCHER (such as "mpiexec -n").
"""
import math
import os
import re
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import List, Tuple

CJM = "-ksp_type cjm -ksp_rtol 1e-8"
ONE_LEVEL = "-ksp_cjm_levels 1"


def run(program: str, ranks: int, options: str) -> str:
    """What a tutorial prints. An error or a leak fails the test."""
    launcher, flag = os.environ["CJM_LAUNCHER"].rsplit(" ", 1)
    command = [launcher, flag, str(ranks), str(Path(os.environ["CJM_TUTORIALS"]) / program)]
    command += ["-dll_append", os.environ["CJM_PLUGIN"], "-nox", "-ksp_converged_reason", *options.split()]
    with tempfile.TemporaryDirectory() as scratch:
        done = subprocess.run(command, cwd=scratch, stdin=subprocess.DEVNULL, capture_output=True, text=True,
                              timeout=300, check=False)
    output = done.stdout + done.stderr
    if done.returncode != 0 or re.search(r"\[ *\d+\] *\d+ bytes ", output):
        raise AssertionError(f"{' '.join(command)} failed or leaked:\n{done.stdout[-1500:]}{done.stderr[:1500]}")
    return output


def iterations(output: str, solver: str = "Linear") -> List[int]:
    """The iterations of each solve, all of which must have converged."""
    counts = re.findall(solver + r" solve converged due to \w+ iterations (\d+)", output)
    if not counts or "did not converge" in output:
        raise AssertionError(f"not every solve converged:\n{output[-3000:]}")
    return [int(count) for count in counts]


def grid(points: int, dimension: int) -> str:
    return " ".join(f"-da_grid_{axis} {points}" for axis in "xyz"[:dimension])


def dirichlet_spectrum(unknowns: int) -> Tuple[float, float]:
    cosine = math.cos(math.pi / (unknowns + 1))
    return 1 - cosine, 1 + cosine


def neumann_spectrum(cells: int, dimension: int) -> Tuple[float, float]:
    """The lower end is the smoothest wave's Rayleigh quotient, which errs towards predicting too few sweeps."""
    end_diagonals = 2 * math.cos(math.pi / (2 * cells)) ** 2 / (cells / 2) + (dimension - 1) * 2 / cells
    return (2 - 2 * math.cos(math.pi / cells)) / (2 * dimension - end_diagonals), 2


def predicted_sweeps(spectrum: Tuple[float, float]) -> int:
    low, high = spectrum
    return math.ceil(math.acosh(1e8) / math.acosh((high + low) / (high - low)))


def recipe(heading: str, file: str = "multigrid.md") -> str:
    """The options that the manual prints under this heading."""
    page = (Path(__file__).parents[2] / "docs" / file).read_text(encoding="utf-8")
    section = page.split(f"### {heading}\n")[1].split("\n#")[0]
    return " ".join(re.findall(r"^    (-.*)", section, re.MULTILINE))


def levels(output: str) -> int:
    """The most levels that a view shows."""
    return max(map(int, re.findall(r"levels: (\d+)", output)), default=0)


def true_residual(output: str) -> float:
    """The last that -ksp_monitor_true_residual shows, relative to the right-hand side."""
    return float(re.findall(r"\|\|b\|\| +(\S+)", output)[-1])


def record(what: str) -> None:
    if "CJM_TEST_FIGURES" in os.environ:
        print(what)


LARGE_PROBLEMS = [("ksp_ex2", "-m 300 -n 250"), ("ksp_ex29", grid(257, 2)), ("ksp_ex29", f"{grid(257, 2)} -rho 100"),
                  ("ksp_ex29", f"{grid(257, 2)} -bc_type neumann"), ("ksp_ex34", grid(48, 3)),
                  ("ksp_ex45", grid(49, 3))]
TRUE_NORM = "-ksp_rtol 1e-8 -ksp_norm_type unpreconditioned -ksp_monitor_true_residual -ksp_view"


class Solver(unittest.TestCase):
    def test_the_default_takes_levels_on_wide_grids_and_never_more_sweeps_than_one_level(self) -> None:
        for index, (program, size) in enumerate(LARGE_PROBLEMS):
            with self.subTest(program=program, size=size):
                output, alone = (run(program, 1 + index % 3, f"{size} {CJM} {TRUE_NORM} {most}")
                                 for most in ("", ONE_LEVEL))
                record(f"{program} {size}: {iterations(output)} on {levels(output)} levels, {iterations(alone)} on one")
                self.assertLess(true_residual(output), 1.01e-8)
                self.assertLessEqual(iterations(output)[0], iterations(alone)[0])
                if "-da_grid_z" not in size:
                    self.assertGreater(levels(output), 1)

    def test_grid_problems_take_the_sweeps_that_their_spectrum_predicts(self) -> None:
        problems = {
            "ksp_ex29": (grid(129, 2), dirichlet_spectrum(127)),
            "ksp_ex34": (grid(32, 3), neumann_spectrum(32, 3)),
            "ksp_ex45": (grid(33, 3), dirichlet_spectrum(31)),
            "ksp_ex46": (grid(128, 2), dirichlet_spectrum(128)),
            "ksp_ex50": (grid(128, 2), neumann_spectrum(128, 2)),
        }
        for program, (size, spectrum) in problems.items():
            for ranks in (1, 3):
                with self.subTest(program=program, ranks=ranks):
                    output = run(program, ranks, f"{size} {CJM} {ONE_LEVEL} -ksp_view -ksp_monitor_true_residual")
                    sweeps, = iterations(output)
                    record(f"{program} on {ranks}: {sweeps} sweeps, {predicted_sweeps(spectrum)} predicted")
                    self.assertLessEqual(sweeps, 1.15 * predicted_sweeps(spectrum))
                    self.assertIn("sweeper: stencil", output)
                    # PETSc recomputes this residual, without the diagonal scaling of the tested one.
                    self.assertLess(true_residual(output), 2e-8)

    def test_problems_without_a_symbol_converge(self) -> None:
        problems = [("ksp_ex2", "-m 60 -n 50"), ("ksp_ex25", ""), ("ksp_ex29", f"{grid(65, 2)} -rho 100"),
                    ("ksp_ex29", f"{grid(65, 2)} -bc_type neumann")]
        for program, options in problems:
            with self.subTest(program=program, options=options):
                output = run(program, 2, f"{options} {CJM} -ksp_norm_type unpreconditioned -ksp_monitor_true_residual")
                record(f"{program} {options}: {iterations(output)} sweeps")
                self.assertLess(true_residual(output), 1.01e-8)

    def test_newton_and_time_steps_go_as_with_gmres(self) -> None:
        problems = [("snes_ex3", "-n 60"), ("snes_ex5", grid(49, 2)), ("snes_ex14", grid(17, 3)),
                    ("ts_ex13", f"{grid(48, 2)} -ts_max_steps 5")]
        for program, size in problems:
            with self.subTest(program=program):
                options = f"{size} -snes_converged_reason -ksp_rtol 1e-10 -ksp_type"
                ours = run(program, 2, f"{options} cjm")
                record(f"{program}: {iterations(ours)} sweeps")
                expected = iterations(run(program, 2, f"{options} gmres"), "Nonlinear")
                self.assertEqual(iterations(ours, "Nonlinear"), expected)

    def test_the_preconditioner_leaves_a_block_jacobian_fit_for_colouring(self) -> None:
        for matrix, ranks in (("baij", 1), ("baij", 2), ("sell", 1), ("sell", 2)):
            with self.subTest(matrix=matrix, ranks=ranks):
                options = f"-da_refine 1 -dm_mat_type {matrix} -pc_type cjm -snes_converged_reason"
                output = run("snes_ex19", ranks, options)
                self.assertEqual(iterations(output, "Nonlinear"), [2])

    def test_a_finite_difference_jacobian_keeps_the_stencil_sweeper(self) -> None:
        options = f"{grid(100, 2)} -ts_max_steps 2 {CJM} -ksp_view"
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                exact = iterations(run("ts_ex15", ranks, options))[0]
                output = run("ts_ex15", ranks, f"{options} -snes_fd_color")
                record(f"ts_ex15 on {ranks}: {iterations(output)[0]} sweeps, {exact} with the exact Jacobian")
                self.assertEqual(set(re.findall(r"sweeper: (\w+)", output)), {"stencil"})
                self.assertAlmostEqual(iterations(output)[0], exact, delta=0.02 * exact)

    def test_a_matrix_free_jacobian_converges_on_the_generic_sweeper(self) -> None:
        # Here the differenced matrix only preconditions. The products are differences too, good to about 1e-7.
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                options = f"{grid(30, 2)} -ts_max_steps 2 -ksp_type cjm -snes_converged_reason -ksp_view -Jtype"
                exact = run("ts_ex15", ranks, f"{options} 0")
                output = run("ts_ex15", ranks, f"{options} 1")
                record(f"ts_ex15 -Jtype 1 on {ranks}: {iterations(output)} sweeps against {iterations(exact)}")
                self.assertEqual(set(re.findall(r"sweeper: (\w+)", output)), {"generic"})
                self.assertEqual(iterations(output, "Nonlinear"), iterations(exact, "Nonlinear"))

    def test_a_wave_equation_converges_despite_its_complex_spectrum(self) -> None:
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                options = f"-da_grid_x 48 {CJM} -ksp_norm_type unpreconditioned -ksp_monitor_true_residual"
                output = run("ksp_ex28", ranks, options)
                self.assertEqual(len(iterations(output)), 10)
                self.assertLess(max(iterations(output)), 100)
                last_residuals = re.findall(r"\|\|b\|\| +(\S+)\nLinear solve", output)
                self.assertEqual(len(last_residuals), 10)
                self.assertLess(max(map(float, last_residuals)), 1.01e-8)

    def test_a_saddle_point_is_refused_early_with_its_cause(self) -> None:
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                output = run("ksp_ex43", ranks, "-mx 16 -stokes_ksp_type cjm -stokes_ksp_converged_reason")
                (reason, sweeps), = re.findall(r"did not converge due to (\w+) iterations (\d+)", output)
                self.assertEqual(reason, "DIVERGED_INDEFINITE_MAT")
                self.assertLess(int(sweeps), 100)
                self.assertRegex(output, r"cjm: row \d+ .* indefinite")


class Smoother(unittest.TestCase):
    def compare(self, program: str, options: str, allowance: float, runs: List[Tuple[int, int]]) -> None:
        """Outer iterations against KSPCHEBYSHEV with Jacobi, for each pair of degree and ranks."""
        for degree, ranks in runs:
            with self.subTest(program=program, degree=degree, ranks=ranks):
                common = f"{options} -ksp_rtol 1e-8 -mg_levels_ksp_max_it {degree} -mg_levels_ksp_type"
                theirs = iterations(run(program, ranks, f"{common} chebyshev -mg_levels_pc_type jacobi"))[0]
                ours = iterations(run(program, ranks, f"{common} cjm"))[0]
                record(f"{program} {options}, degree {degree} on {ranks}: {ours} iterations against {theirs}")
                self.assertLessEqual(ours, allowance * theirs)

    def test_geometric_multigrid_takes_no_more_iterations(self) -> None:
        runs = [(2, 1), (2, 3), (4, 2)]
        self.compare("ksp_ex29", "-da_refine 6 -pc_type mg", 1, runs)
        self.compare("ksp_ex34", f"{grid(32, 3)} -pc_type mg -pc_mg_levels 3 -mg_coarse_pc_type redundant "
                     "-mg_coarse_redundant_pc_factor_shift_type nonzero", 1, runs)
        self.compare("ksp_ex45", f"{grid(5, 3)} -da_refine 3 -pc_type mg", 1, runs)

    def test_stretched_cells_and_galerkin_levels_take_no_more_iterations(self) -> None:
        runs = [(2, 1), (4, 2)]
        self.compare("ksp_ex29", "-da_grid_x 5 -da_grid_y 33 -da_refine 3 -pc_type mg", 1, runs)
        self.compare("ksp_ex45", f"{grid(5, 3)} -da_refine 3 -pc_type mg -pc_mg_galerkin", 1, runs)

    def test_elasticity_under_gamg_takes_at_most_a_tenth_more(self) -> None:
        options = "-ne 11 -alpha 1e-3 -use_mat_nearnullspace -ksp_type cg -pc_type gamg"
        self.compare("ksp_ex56", options, 1.1, [(2, 1), (4, 2)])

    def test_the_manuals_recipes_work_as_printed(self) -> None:
        box = "-da_grid_x {} -da_grid_y {} -da_grid_z {}"
        cases = [("ksp_ex45", box.format(41, 33, 25), recipe("A vertex grid"), 7),
                 ("ksp_ex45", box.format(41, 33, 25), recipe("A vertex grid").replace("-pc_mg_galerkin", ""), 7),
                 ("ksp_ex34", box.format(40, 32, 24), recipe("A cell-centred grid"), 13),
                 ("snes_ex5", "-da_grid_x 97 -da_grid_y 81", recipe("A vertex grid"), 7),
                 ("ksp_ex29", "-da_grid_x 97 -da_grid_y 81 -rho 1000",
                  recipe("Variable coefficients").replace("-ksp_type cg", ""), 15),
                 ("snes_ex19", "-da_grid_x 41 -da_grid_y 33", recipe("A system").replace("-ksp_type cg", ""), 15)]
        for index, (program, size, options, most) in enumerate(cases):
            with self.subTest(program=program, options=options):
                output = run(program, 1 + index % 2, f"{size} {options} -ksp_rtol 1e-8 -ksp_view")
                record(f"{program} {options}: {iterations(output)} iterations")
                self.assertIn("levels=4", output)
                self.assertLessEqual(max(iterations(output)), most)

    def test_short_heat_steps_take_three_iterations_each(self) -> None:
        options = ("-da_refine 3 -ts_type beuler -ts_adapt_type none -ts_dt 1e-6 -ts_max_steps 5 -ksp_rtol 1e-8 "
                   "-pc_type mg -pc_mg_galerkin -mg_levels_ksp_type cjm")
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                counts = iterations(run("ts_ex13", ranks, options))
                record(f"ts_ex13 on {ranks}: {counts} iterations")
                self.assertGreaterEqual(len(counts), 5)
                self.assertLessEqual(sum(counts), 15)

    def test_a_block_matrix_is_set_up_once_a_level(self) -> None:
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                output = run("ksp_ex45", ranks, "-da_refine 2 -pc_type mg -dm_mat_type baij -mg_levels_ksp_type cjm "
                             "-log_view")
                self.assertGreater(iterations(output)[0], 1)
                self.assertEqual(re.findall(r"^CJMBounds +(\d+)", output, re.MULTILINE), ["2"])

    def test_aijcjm_changes_no_iteration_count(self) -> None:
        for ranks, pc in ((1, "mg"), (2, "mg -pc_mg_galerkin"), (3, "gamg")):
            with self.subTest(ranks=ranks, pc=pc):
                options = f"{grid(5, 3)} -da_refine 3 -ksp_rtol 1e-8 -pc_type {pc} -mg_levels_ksp_type cjm"
                self.assertEqual(iterations(run("ksp_ex45", ranks, f"{options} -dm_mat_type aijcjm")),
                                 iterations(run("ksp_ex45", ranks, options)))


class Preconditioner(unittest.TestCase):
    def test_cg_and_gmres_take_few_iterations(self) -> None:
        for index, (program, size) in enumerate(LARGE_PROBLEMS):
            for method, ranks in (("cg", 1 + index % 3), ("gmres", 1 + (index + 1) % 3)):
                if method == "cg" and "-rho" in size:
                    continue  # ex29 scales whole rows by rho, so that its matrix is not symmetric
                with self.subTest(program=program, size=size, method=method, ranks=ranks):
                    output = run(program, ranks, f"{size} -ksp_type {method} -pc_type cjmmg {TRUE_NORM}")
                    record(f"{program} {size} on {ranks}: {iterations(output)} iterations of {method}")
                    self.assertGreaterEqual(levels(output), 3)
                    self.assertLess(true_residual(output), 1.01e-8)
                    self.assertLessEqual(iterations(output)[0], 14)


class Eigensolver(unittest.TestCase):
    """The program fails unless it finds the lowest eigenvalues of its matrix."""

    def solve(self, heading: str, ranks: int) -> str:
        return run("eigenvalues", ranks, recipe(heading, "preconditioner.md") + " -eps_view -st_ksp_converged_reason")

    def test_shift_and_invert_with_the_preconditioner(self) -> None:
        for ranks in (1, 3):
            with self.subTest(ranks=ranks):
                output = self.solve("Shift-and-invert", ranks)
                record(f"shift-and-invert on {ranks}: {iterations(output, 'Linear st_')} iterations")
                self.assertGreater(levels(output), 1)
                self.assertLessEqual(max(iterations(output, "Linear st_")), 16)

    def test_shift_and_invert_with_the_solver(self) -> None:
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                output = self.solve("Shift-and-invert with the solver", ranks)
                self.assertGreater(min(iterations(output, "Linear st_")), 1)
                self.assertIn("type: cjm\n", output)
                self.assertNotIn("type: lu", output)

    def test_lobpcg(self) -> None:
        for ranks in (1, 2):
            with self.subTest(ranks=ranks):
                output = self.solve("LOBPCG", ranks)
                steps = int(re.findall(r"(\d+) outer iterations", output)[0])
                record(f"LOBPCG on {ranks}: {steps} iterations")
                self.assertGreater(levels(output), 1)
                # The count depends much on the random start. Jacobi takes over a thousand.
                self.assertLessEqual(steps, 100)


if __name__ == "__main__":
    unittest.main()
