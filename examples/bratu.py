"""A nonlinear problem: Newton's method on Bratu's -u'' = exp(u) in (0, 1), with cjm for the linear systems.

    PYTHONPATH="$(pkg-config --variable=pythondir petsccjm):$PYTHONPATH" python3 bratu.py -snes_monitor
"""

import sys

import numpy as np
import petsc4py

petsc4py.init(sys.argv)  # hands PETSc the command line, and so must come before the next imports

import petsccjm  # noqa: E402
from petsc4py import PETSc  # noqa: E402

POINTS = 199
SPACING = 1 / (POINTS + 1)
MIDPOINT_VALUE = 2 * np.log(np.cosh(1.5171645990507543 / 4))  # that number solves t = sqrt(2) cosh(t / 4)


def residual(snes: PETSc.SNES, u: PETSc.Vec, f: PETSc.Vec, laplacian: PETSc.Mat) -> None:
    laplacian.mult(u, f)
    f.array -= np.exp(u.array_r)


def jacobian(snes: PETSc.SNES, u: PETSc.Vec, J: PETSc.Mat, P: PETSc.Mat, laplacian: PETSc.Mat) -> None:
    diagonal = laplacian.getDiagonal()
    diagonal.array -= np.exp(u.array_r)
    P.setDiagonal(diagonal)


def main() -> int:
    laplacian = PETSc.Mat().createAIJ(POINTS, nnz=(3, 2))
    for row in range(*laplacian.getOwnershipRange()):
        for column in range(max(row - 1, 0), min(row + 2, POINTS)):
            laplacian[row, column] = (2 if column == row else -1) / SPACING**2
    laplacian.assemble()
    u, f = laplacian.createVecs()

    snes = PETSc.SNES().create()
    snes.setFunction(residual, f, args=(laplacian,))
    snes.setJacobian(jacobian, laplacian.copy(), args=(laplacian,))
    snes.getKSP().setType("cjm")
    snes.setFromOptions()
    snes.solve(None, u)

    error = abs(u.norm(PETSc.NormType.INFINITY) - MIDPOINT_VALUE)
    PETSc.Sys.Print(f"{snes.its} Newton steps, {snes.getLinearSolveIterations()} sweeps, error {error:.1e}")
    low, high, source = petsccjm.get_bounds(snes.getKSP())
    PETSc.Sys.Print(f"The last Jacobian's bounds were [{low:.3g}, {high:.3g}], from {source}")
    solved = snes.reason > 0 and error < 1e-6
    for petsc_object in (snes, laplacian, u, f):
        petsc_object.destroy()
    return 0 if solved else 1


if __name__ == "__main__":
    sys.exit(main())
