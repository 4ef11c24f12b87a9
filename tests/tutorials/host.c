/* A host that starts and ends PETSc twice, and solves on one rank alone before it solves on all. With HOST_USES_SLEPC
   it starts SLEPc itself, and still needs it after the solves. */
#if defined(HOST_USES_SLEPC)
#include <slepceps.h>
#define Initialize SlepcInitialize
#define Finalize SlepcFinalize
#else
#include <petscksp.h>
#define Initialize PetscInitialize
#define Finalize PetscFinalize
#endif

static PetscErrorCode SolveLaplacian(MPI_Comm comm) {
  const PetscInt n = 40;
  PetscInt first, last;
  PetscReal error;
  Mat A;
  Vec b, x;
  KSP ksp;

  PetscFunctionBeginUser;
  PetscCall(MatCreateAIJ(comm, PETSC_DECIDE, PETSC_DECIDE, n, n, 3, NULL, 2, NULL, &A));
  PetscCall(MatGetOwnershipRange(A, &first, &last));
  for (PetscInt i = first; i < last; ++i) {
    const PetscInt columns[] = {i - 1, i, i + 1 < n ? i + 1 : -1};
    const PetscScalar values[] = {-1, 2, -1};
    PetscCall(MatSetValues(A, 1, &i, 3, columns, values, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatCreateVecs(A, &x, &b));
  PetscCall(VecSet(x, 1));
  PetscCall(MatMult(A, x, b));

  PetscCall(KSPCreate(comm, &ksp));
  PetscCall(KSPSetOperators(ksp, A, A));
  PetscCall(KSPSetTolerances(ksp, 1e-10, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT));
  PetscCall(KSPSetFromOptions(ksp));
  PetscCall(KSPSolve(ksp, b, x));
  PetscCall(KSPDestroy(&ksp));
  PetscCall(VecShift(x, -1));
  PetscCall(VecNorm(x, NORM_INFINITY, &error));
  PetscCheck(error < 1e-7, comm, PETSC_ERR_PLIB, "The solution is wrong by %g", (double)error);

#if defined(HOST_USES_SLEPC)
  EPS eps;
  PetscInt found;
  PetscCall(EPSCreate(comm, &eps));
  PetscCall(EPSSetOperators(eps, A, NULL));
  PetscCall(EPSSolve(eps));
  PetscCall(EPSGetConverged(eps, &found));
  PetscCheck(found > 0, comm, PETSC_ERR_PLIB, "The host's own eigensolver found nothing");
  PetscCall(EPSDestroy(&eps));
#endif
  PetscCall(VecDestroy(&b));
  PetscCall(VecDestroy(&x));
  PetscCall(MatDestroy(&A));
  PetscFunctionReturn(0);
}

int main(int argc, char **argv) {
  int rank;
  MPI_Init(&argc, &argv);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int lifetime = 0; lifetime < 2; ++lifetime) {
    PetscCall(Initialize(&argc, &argv, NULL, NULL));
    if (rank == 1) PetscCall(SolveLaplacian(PETSC_COMM_SELF));
    if (lifetime == 1) PetscCall(SolveLaplacian(PETSC_COMM_WORLD));
    PetscCall(Finalize());
  }
  return MPI_Finalize();
}
