// A time-dependent problem: the heat equation on a ring, with Crank-Nicolson steps whose systems cjm solves.
//
//   c++ heat.cpp $(pkg-config --cflags --libs petsccjm) -o heat
//   ./heat -ts_monitor -ksp_converged_reason
#include <petsccjm.h>
#include <petscts.h>

#include <array>
#include <cmath>

namespace {

constexpr PetscInt points = 1000;
constexpr PetscReal spacing = 2 * PETSC_PI / points;

// u = sin(x) at first, which decays as exp(-t).
PetscErrorCode assemble(Mat laplacian, Vec u) {
  constexpr PetscReal coupling = 1 / (spacing * spacing);
  const std::array<PetscScalar, 3> values{coupling, -2 * coupling, coupling};
  PetscInt first = 0, last = 0;

  PetscFunctionBeginUser;
  PetscCall(MatGetOwnershipRange(laplacian, &first, &last));
  for (PetscInt i = first; i < last; ++i) {
    const std::array<PetscInt, 3> columns{(i + points - 1) % points, i, (i + 1) % points};
    PetscCall(MatSetValues(laplacian, 1, &i, 3, columns.data(), values.data(), INSERT_VALUES));
    PetscCall(VecSetValue(u, i, std::sin(i * spacing), INSERT_VALUES));
  }
  PetscCall(VecAssemblyBegin(u));
  PetscCall(VecAssemblyEnd(u));
  PetscCall(MatAssemblyBegin(laplacian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(laplacian, MAT_FINAL_ASSEMBLY));
  PetscFunctionReturn(0);
}

} // namespace

int main(int argc, char **argv) {
  PetscCall(PetscInitialize(&argc, &argv, nullptr, nullptr));
  PetscCall(CJMInitializePackage());

  Mat laplacian = nullptr;
  Vec u = nullptr, initial = nullptr;
  PetscCall(
      MatCreateAIJ(PETSC_COMM_WORLD, PETSC_DECIDE, PETSC_DECIDE, points, points, 3, nullptr, 2, nullptr, &laplacian));
  PetscCall(MatCreateVecs(laplacian, &u, &initial));
  PetscCall(assemble(laplacian, initial));
  PetscCall(VecCopy(initial, u));

  TS ts = nullptr;
  PetscCall(TSCreate(PETSC_COMM_WORLD, &ts));
  PetscCall(TSSetProblemType(ts, TS_LINEAR));
  PetscCall(TSSetType(ts, TSCN));
  PetscCall(TSSetRHSFunction(ts, nullptr, TSComputeRHSFunctionLinear, nullptr));
  PetscCall(TSSetRHSJacobian(ts, laplacian, laplacian, TSComputeRHSJacobianConstant, nullptr));
  PetscCall(TSSetTimeStep(ts, 0.01));
  PetscCall(TSSetMaxTime(ts, 0.5));
  PetscCall(TSSetExactFinalTime(ts, TS_EXACTFINALTIME_MATCHSTEP));

  KSP ksp = nullptr;
  PetscCall(TSGetKSP(ts, &ksp));
  PetscCall(KSPSetType(ksp, KSPCJM));
  PetscCall(KSPCJMSetPrecision(ksp, KSP_CJM_PRECISION_MIXED));
  PetscCall(TSSetFromOptions(ts));
  PetscCall(TSSolve(ts, u));

  PetscInt sweeps = 0;
  PetscReal time = 0, error = 0;
  PetscCall(TSGetKSPIterations(ts, &sweeps));
  PetscCall(TSGetSolveTime(ts, &time));
  PetscCall(VecAXPY(u, -std::exp(-time), initial));
  PetscCall(VecNorm(u, NORM_INFINITY, &error));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%" PetscInt_FMT " sweeps to t = %g, error %.1e\n", sweeps, time, error));

  PetscCall(TSDestroy(&ts));
  PetscCall(VecDestroy(&initial));
  PetscCall(VecDestroy(&u));
  PetscCall(MatDestroy(&laplacian));
  PetscCall(PetscFinalize());
  return time > 0 && error < 1e-5 ? 0 : 1;
}
