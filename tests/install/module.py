"""Solves with cjm from Python, given nothing but the two imports, and checks what the module reports against theory."""
import math
import unittest

from petsc4py import PETSc  # first, as in a notebook

import petsccjm

POINTS = 50
ANGLE = math.pi / (POINTS + 1)


class Module(unittest.TestCase):
    def setUp(self) -> None:
        self.matrix = PETSc.Mat().createAIJ(POINTS, nnz=3)
        for row in range(*self.matrix.getOwnershipRange()):
            for column in range(max(row - 1, 0), min(row + 2, POINTS)):
                self.matrix[row, column] = 2 if column == row else -1
        self.matrix.assemble()
        self.ksp = PETSc.KSP().create()
        self.ksp.setOperators(self.matrix)
        self.ksp.setType("cjm")
        self.ksp.setTolerances(rtol=1e-10)

    def test_solve(self) -> None:
        x, b = self.matrix.createVecs()
        b.set(2)
        self.ksp.solve(b, x)
        for i, value in enumerate(x.array_r, x.getOwnershipRange()[0] + 1):
            self.assertAlmostEqual(value, i * (POINTS + 1 - i), delta=1e-5)

        low, high, source = petsccjm.get_bounds(self.ksp)
        self.assertEqual(source, "vonneumann")
        self.assertAlmostEqual(low / (1 - math.cos(ANGLE)), 1, delta=0.01)
        self.assertAlmostEqual(high, 1 + math.cos(ANGLE), delta=0.01)
        self.assertAlmostEqual(petsccjm.get_sor_weight(self.ksp), 2 / (1 + math.sin(ANGLE)), delta=1e-3)
        self.assertAlmostEqual(petsccjm.get_predicted_sweeps(self.ksp),
                               math.acosh(1e10) / math.acosh((high + low) / (high - low)), delta=2)

    def test_given_bounds(self) -> None:
        self.assertEqual(petsccjm.get_bounds(self.ksp), (0, 0, "auto"))
        self.ksp.setOptionsPrefix("given_")
        PETSc.Options()["given_ksp_cjm_eigenvalues"] = "0.001,2.5"
        self.ksp.setFromOptions()
        self.ksp.setUp()
        self.assertEqual(petsccjm.get_bounds(self.ksp), petsccjm.Bounds(min=0.001, max=2.5, source="user"))

    def test_misuse(self) -> None:
        self.assertRaises(PETSc.Error, petsccjm.get_sor_weight, self.ksp)
        self.assertRaisesRegex(TypeError, "not Mat", petsccjm.get_bounds, self.matrix)
        self.assertRaisesRegex(ValueError, "not been created", petsccjm.get_bounds, PETSc.KSP())
        self.ksp.setType("cg")
        self.assertRaisesRegex(ValueError, "'cg'", petsccjm.get_predicted_sweeps, self.ksp)


if __name__ == "__main__":
    unittest.main()
