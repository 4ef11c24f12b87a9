"""How well the pores of a voxel image conduct: Laplace's equation on the open voxels alone, by CG with cjmmg.

    PYTHONPATH="$(pkg-config --variable=pythondir petsccjm):$PYTHONPATH" python3 pores.py -ksp_view
"""

import sys

import numpy as np
import petsc4py
from numpy.typing import NDArray

petsc4py.init(sys.argv)  # hands PETSc the command line, and so must come before the next imports

import petsccjm  # noqa: E402, F401
from petsc4py import PETSc  # noqa: E402

SIDE = 40


def image() -> NDArray[np.bool_]:
    """True in the pores between overlapping round grains. Some pores are sealed."""
    x, y, z = np.ogrid[:SIDE, :SIDE, :SIDE]
    pores = np.ones((SIDE, SIDE, SIDE), dtype=bool)
    for a, b, c in np.random.default_rng(1).uniform(0, SIDE, (SIDE**3 // 250, 3)):
        pores &= (x - a)**2 + (y - b)**2 + (z - c)**2 > 4**2
    return pores


def main() -> int:
    pores = image()
    count = int(pores.sum())
    number = np.full(pores.shape, -1, dtype=PETSc.IntType)  # PETSc ignores a negative column
    number[pores] = np.arange(count)
    padded = np.pad(number, 1, constant_values=-1)
    neighbours = np.stack([np.roll(padded, step, axis)[1:-1, 1:-1, 1:-1][pores]
                           for axis in range(3) for step in (-1, 1)], axis=1)
    # The potential is 1 and 0 on two opposite faces of the image, each half a voxel from the nearest centres.
    layer = np.nonzero(pores)[0]
    inlet, outlet = 2.0 * (layer == 0), 2.0 * (layer == SIDE - 1)
    diagonal = np.maximum((neighbours >= 0).sum(axis=1) + inlet + outlet, 1)  # a lone voxel gets an identity row

    A = PETSc.Mat().createAIJ(count, nnz=(7, 6))
    first, end = A.getOwnershipRange()
    for row in range(first, end):
        A.setValues(row, [row, *neighbours[row]], [diagonal[row]] + 6 * [-1])
    A.assemble()
    u, b = A.createVecs()
    b.array = inlet[first:end]

    ksp = PETSc.KSP().create()
    ksp.setOperators(A)
    ksp.setType("cg")
    ksp.getPC().setType("cjmmg")
    ksp.setTolerances(rtol=1e-9)
    ksp.setFromOptions()
    ksp.solve(b, u)

    inflow = inlet.sum() - b.dot(u).real
    b.array = outlet[first:end]
    outflow = b.dot(u).real
    PETSc.Sys.Print(f"{count} open voxels, {ksp.its} iterations, {outflow / SIDE:.4f} of the fluid's conductivity")
    # What flows in flows out, and no pores conduct better than straight tubes of the same volume.
    solved = ksp.reason > 0 and abs(inflow - outflow) < 1e-6 * outflow and outflow / SIDE < pores.mean()
    for petsc_object in (ksp, A, u, b):
        petsc_object.destroy()
    return 0 if solved else 1


if __name__ == "__main__":
    sys.exit(main())
