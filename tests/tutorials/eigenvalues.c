/* A SLEPc program that knows nothing of the plugin. It fails unless its options lead to the four lowest eigenvalues of
   the five-point Laplacian on a rectangle. */
#include <slepceps.h>

enum { WIDTH = 90, HEIGHT = 70, WANTED = 4 };

static PetscReal Eigenvalue(int wavesAcross, int wavesUp) {
  return 4 - 2 * PetscCosReal(wavesAcross * PETSC_PI / (WIDTH + 1)) -
         2 * PetscCosReal(wavesUp * PETSC_PI / (HEIGHT + 1));
}

int main(int argc, char **argv) {
  const PetscReal lowest[WANTED] = {Eigenvalue(1, 1), Eigenvalue(2, 1), Eigenvalue(1, 2), Eigenvalue(2, 2)};
  const PetscInt rows = (PetscInt)WIDTH * HEIGHT;
  PetscInt first, last, found;
  Mat A;
  EPS eps;

  PetscCall(SlepcInitialize(&argc, &argv, NULL, NULL));
  PetscCall(MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, rows, rows, 5, NULL, 4, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; ++i) {
    const PetscInt columns[] = {i - WIDTH, i % WIDTH > 0 ? i - 1 : -1, i, (i + 1) % WIDTH > 0 ? i + 1 : -1,
                                i + WIDTH < rows ? i + WIDTH : -1};
    const PetscScalar values[] = {-1, -1, 4, -1, -1};
    PetscCall(MatSetValues(A, 1, &i, 5, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));

  PetscCall(EPSCreate(PETSC_COMM_WORLD, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSetProblemType(eps, EPS_HEP));
  PetscCall(EPSSetDimensions(eps, WANTED, PETSC_DECIDE, PETSC_DECIDE));
  PetscCall(EPSSetFromOptions(eps));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &found));
  PetscCheck(found >= WANTED, PETSC_COMM_WORLD, PETSC_ERR_NOT_CONVERGED, "Too few eigenvalues converged");
  for (int k = 0; k < WANTED; ++k) {
    PetscScalar value;
    PetscCall(EPSGetEigenvalue(eps, k, &value, NULL));
    PetscCheck(PetscAbsScalar(value - lowest[k]) < 1e-8 * lowest[k], PETSC_COMM_WORLD, PETSC_ERR_PLIB,
               "Eigenvalue %d is %.12g, not %.12g", k, (double)PetscRealPart(value), (double)lowest[k]);
  }
  PetscCall(EPSGetIterationNumber(eps, &found));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " outer iterations\n", found));
  PetscCall(EPSDestroy(&eps));
  PetscCall(MatDestroy(&A));
  PetscCall(SlepcFinalize());
  return 0;
}
