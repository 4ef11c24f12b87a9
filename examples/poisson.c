/* A stand-alone solve: -laplace(u) = f on the unit square, with u = 0 around it.

     cc poisson.c $(pkg-config --cflags --libs petsccjm) -o poisson
     ./poisson -da_grid_x 511 -da_grid_y 511 -ksp_view */
#include <petsccjm.h>
#include <petscdmda.h>

/* The five-point stencil is exact for u = bump(x) bump(y), so the error is the solver's alone. */
static PetscReal bump(PetscReal x) { return x * (1 - x); }

static PetscErrorCode assemble(DM grid, Mat A, Vec b, Vec exact) {
  DMDALocalInfo info;
  PetscScalar **f, **u;

  PetscFunctionBeginUser;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  PetscCall(DMDAVecGetArray(grid, b, &f));
  PetscCall(DMDAVecGetArray(grid, exact, &u));
  const PetscReal hx = 1.0 / (info.mx + 1), hy = 1.0 / (info.my + 1), cx = 1 / (hx * hx), cy = 1 / (hy * hy);
  for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
    for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
      /* PETSc drops the entries with a negative index: the neighbours that lie on the boundary. */
      const PetscInt east = i + 1 < info.mx ? i + 1 : -1, north = j + 1 < info.my ? j + 1 : -1;
      const MatStencil points[] = {
          {.i = i, .j = j}, {.i = i - 1, .j = j}, {.i = east, .j = j}, {.i = i, .j = j - 1}, {.i = i, .j = north}};
      const PetscScalar values[] = {2 * (cx + cy), -cx, -cx, -cy, -cy};
      PetscCall(MatSetValuesStencil(A, 1, points, 5, points, values, INSERT_VALUES));
      u[j][i] = bump((i + 1) * hx) * bump((j + 1) * hy);
      f[j][i] = 2 * (bump((i + 1) * hx) + bump((j + 1) * hy));
    }
  }
  PetscCall(DMDAVecRestoreArray(grid, b, &f));
  PetscCall(DMDAVecRestoreArray(grid, exact, &u));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  DM grid;
  Mat A;
  Vec x, b, exact;
  KSP ksp;
  PetscInt sweeps;
  PetscReal error;

  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CJMInitializePackage());

  PetscCall(DMDACreate2d(PETSC_COMM_WORLD, DM_BOUNDARY_NONE, DM_BOUNDARY_NONE, DMDA_STENCIL_STAR, 127, 127,
                         PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateMatrix(grid, &A));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(assemble(grid, A, b, exact));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetType(ksp, KSPCJM));
  PetscCall(KSPSetTolerances(ksp, 1e-8, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));

  PetscCall(KSPGetIterationNumber(ksp, &sweeps));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " iterations, error %.1e\n", sweeps, error));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return error < 1e-7 ? 0 : 1;
}
