/* Conjugate gradients under geometric multigrid, with cjm as the smoother: u - laplace(u) = f on a periodic cube.

     cc multigrid.c $(pkg-config --cflags --libs petsccjm) -o multigrid
     ./multigrid -da_refine 5 -ksp_monitor */
#include <petsccjm.h>
#include <petscdmda.h>

/* PCMG calls this on every level. Each row is an integral over a cell, as PETSc's restriction expects. */
static PetscErrorCode assemble(KSP ksp, Mat A, Mat P, void *context) {
  DM grid;
  DMDALocalInfo info;

  PetscFunctionBeginUser;
  (void)P, (void)context;
  PetscCall(KSPGetDM(ksp, &grid));
  PetscCall(DMDAGetLocalInfo(grid, &info));
  const PetscReal h = 1.0 / info.mx;
  const PetscScalar values[] = {h * h * h + 6 * h, -h, -h, -h, -h, -h, -h};
  for (PetscInt k = info.zs; k < info.zs + info.zm; k++) {
    for (PetscInt j = info.ys; j < info.ys + info.ym; j++) {
      for (PetscInt i = info.xs; i < info.xs + info.xm; i++) {
        const MatStencil points[] = {{k, j, i, 0},     {k, j, i - 1, 0}, {k, j, i + 1, 0}, {k, j - 1, i, 0},
                                     {k, j + 1, i, 0}, {k - 1, j, i, 0}, {k + 1, j, i, 0}};
        PetscCall(MatSetValuesStencil(A, 1, points, 7, points, values, INSERT_VALUES));
      }
    }
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  DM grid;
  Mat A;
  Vec x, b, exact;
  KSP ksp;
  PetscInt cycles;
  PetscReal error;

  /* The smoothers exist only once PCMG has its levels, so options are the simplest way to them. These are defaults,
     which the command line overrides. aijcjm speeds up the residuals and CG's products as well. */
  PetscCall(PetscOptionsSetValue(NULL, "-da_refine", "3"));
  PetscCall(PetscOptionsSetValue(NULL, "-dm_mat_type", "aijcjm"));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_type", "cg"));
  PetscCall(PetscOptionsSetValue(NULL, "-ksp_rtol", "1e-10"));
  PetscCall(PetscOptionsSetValue(NULL, "-pc_type", "mg"));
  PetscCall(PetscOptionsSetValue(NULL, "-mg_levels_ksp_type", "cjm"));
  PetscCall(PetscInitialize(&argc, &argv, NULL, NULL));
  PetscCall(CJMInitializePackage());

  PetscCall(DMDACreate3d(PETSC_COMM_WORLD, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC, DM_BOUNDARY_PERIODIC,
                         DMDA_STENCIL_STAR, 4, 4, 4, PETSC_DECIDE, PETSC_DECIDE, PETSC_DECIDE, 1, 1, NULL, NULL, NULL,
                         &grid));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMCreateGlobalVector(grid, &x));
  PetscCall(VecDuplicate(x, &b));
  PetscCall(VecDuplicate(x, &exact));
  PetscCall(VecSetRandom(exact, NULL));

  PetscCall(KSPCreate(PETSC_COMM_WORLD, &ksp));
  PetscCall(KSPSetDM(ksp, grid));
  PetscCall(KSPSetComputeOperators(ksp, assemble, NULL));
  PetscCall(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSetUp(ksp));
  PetscCall(KSPGetOperators(ksp, &A, NULL));
  PetscCall(MatMult(A, exact, b));
  PetscCall(KSPSolve(ksp, b, x));

  PetscCall(KSPGetIterationNumber(ksp, &cycles));
  PetscCall(VecAXPY(x, -1, exact));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " V-cycles, error %.1e\n", cycles, error));

  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecDestroy(&exact));
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(DMDestroy(&grid));
  PetscCall(PetscFinalize());
  return error < 1e-7 ? 0 : 1;
}
