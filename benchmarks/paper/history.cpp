#include "history.hpp"

#include "program.hpp"

#include <petsccjm.h>

#include <cmath>

namespace paper {
namespace {

PetscErrorCode compareWithPrevious(const History &history, Vec iterate, PetscReal &change, PetscReal &weight) {
  PetscFunctionBeginUser;
  PetscScalar projection = 0;
  PetscReal squaredLength = 0;
  PetscCall(VecAYPX(history.previous, -1, iterate));
  PetscCall(VecNorm(history.previous, NORM_INFINITY, &change));
  PetscCall(VecDotNorm2(history.previous, history.direction, &projection, &squaredLength));
  weight = PetscRealPart(projection) / squaredLength;
  PetscFunctionReturn(0);
}

PetscErrorCode remember(KSP ksp, Vec iterate, const History &history) {
  PetscFunctionBeginUser;
  Mat A = nullptr;
  Vec b = nullptr;
  PC pc = nullptr;
  PetscCall(KSPGetOperators(ksp, &A, nullptr));
  PetscCall(KSPGetRhs(ksp, &b));
  PetscCall(KSPGetPC(ksp, &pc));
  PetscCall(VecCopy(iterate, history.previous));
  PetscCall(MatResidual(A, b, history.previous, history.work));
  PetscCall(PCApply(pc, history.work, history.direction));
  PetscFunctionReturn(0);
}

PetscErrorCode monitor(KSP ksp, PetscInt sweep, PetscReal norm, void *context) {
  PetscFunctionBeginUser;
  History &history = *static_cast<History *>(context);
  PetscReal change = NAN;
  PetscReal weight = NAN;
  if (sweep == 0) history.firstNorm = norm;
  if (history.previous != nullptr) {
    PetscCall(KSPBuildSolution(ksp, history.work, nullptr));
    if (sweep > 0) PetscCall(compareWithPrevious(history, history.work, change, weight));
    PetscCall(remember(ksp, history.work, history));
  }
  history.csv += model::format("%" PetscInt_FMT ",%.6e,%.6e,%.15g\n", sweep, norm / history.firstNorm, change, weight);
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode recordHistory(KSP ksp, bool followIterates, History &history) {
  PetscFunctionBeginUser;
  if (followIterates) {
    Mat A = nullptr;
    PetscCall(KSPGetOperators(ksp, &A, nullptr));
    PetscCall(MatCreateVecs(A, &history.previous, &history.direction));
    PetscCall(VecDuplicate(history.previous, &history.work));
  }
  PetscCall(KSPCJMSetMonitorSweeps(ksp, PETSC_TRUE));
  PetscCall(KSPMonitorSet(ksp, monitor, &history, nullptr));
  PetscFunctionReturn(0);
}

PetscErrorCode destroyHistory(History &history) {
  PetscFunctionBeginUser;
  for (Vec *vector : {&history.previous, &history.direction, &history.work}) PetscCall(VecDestroy(vector));
  PetscFunctionReturn(0);
}

} // namespace paper
