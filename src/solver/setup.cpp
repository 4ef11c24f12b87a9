#include "solver/setup.hpp"

#include "support/collective.hpp"
#include "support/object.hpp"

namespace cjm {

PetscErrorCode hasFailed(PC pc, bool &failed) {
  PCFailedReason reason = PC_NOERROR;
  PetscCall(PCGetFailedReason(pc, &reason));
  failed = reason != PC_NOERROR;
  return reduceEach(commOf(pc), MPI_MAX, failed);
}

PetscErrorCode Setup::Key::read(const Problem &problem, const Settings &chosen) {
  Mat preconditioning = nullptr;
  MatNullSpace nullSpace = nullptr;
  PCJacobiType variant = PC_JACOBI_DIAGONAL;
  PetscBool absolute = PETSC_FALSE;
  PetscCall(PCGetOperators(problem.pc, nullptr, &preconditioning));
  PetscCall(MatGetNullSpace(problem.matrix, &nullSpace));
  if (isOneOf(asObject(problem.pc), {PCJACOBI})) {
    PetscCall(PCJacobiGetType(problem.pc, &variant));
    PetscCall(PCJacobiGetUseAbs(problem.pc, &absolute));
  }
  objects = {objectId(asObject(problem.pc)),
             objectId(asObject(preconditioning)),
             objectId(asObject(nullSpace)),
             variant,
             absolute,
             static_cast<PetscInt64>(problem.role)};
  pc = problem.pcState;
  pc += typeName(asObject(problem.pc));
  const Interval given = chosen.eigenvalues.value_or(Interval{});
  settings = {given.low,
              given.high,
              static_cast<double>(chosen.source),
              static_cast<double>(chosen.form),
              chosen.stencilTolerance,
              chosen.weights.empty() ? 0.0 : 1.0};
  return PETSC_SUCCESS;
}

PetscErrorCode Setup::update(const Problem &problem, const Settings &settings) {
  Key key;
  Stamp stamp;
  PetscCall(key.read(problem, settings));
  PetscCall(stamp.read(problem.matrix));
  PetscCall(watchRetrievedValues(problem.matrix));
  bool stale = !valid_ || !(key == key_) || stamp.differsOnAllRanks(stamp_);
  if (problem.role == Role::solver) {
    stale = stale || stamp.differs(stamp_);
    PetscCall(reduceEach(commOf(problem.matrix), MPI_MAX, stale));
  }
  problem_ = problem;
  verified_ = false;
  if (!stale) return PETSC_SUCCESS;
  key_ = key;
  stamp_ = stamp;
  return redo(settings, false);
}

PetscErrorCode Setup::verify(const Settings &settings, bool &changed) {
  changed = false;
  if (verified_ || !system.survey.taken || !isAij(problem_.matrix)) return PETSC_SUCCESS;
  Survey again;
  PetscCall(system.takeSurvey(problem_.matrix, again));
  system.forgetInverseDiagonal();
  verified_ = true;
  changed = again.checksum != system.survey.checksum;
  return changed ? redo(settings, true) : PETSC_SUCCESS;
}

PetscErrorCode Setup::redo(const Settings &settings, bool distrustCache) {
  const Bounds earlier = bounds;
  const double earlierRowSum = system.survey.meanRowSum;
  const bool transposed = system.transposed;
  PetscInt rows = 0;
  valid_ = false;
  ++version_;
  bounds = {};
  PetscCall(system.open(problem_.matrix, problem_.pc));
  PetscCall(MatGetSize(problem_.matrix, &rows, nullptr));
  PetscCall(workspace.fit(system.model()));

  Handle<Mat> aij;
  if (system.hasDiagonalPreconditioner()) PetscCall(aijForm(problem_.matrix, aij));
  PetscCall(inspect(aij));
  PetscCall(sweepers.open(settings, problem_.dm, distrustCache));
  const Defect::Kind defect = system.survey.defect.kind;
  if (defect != Defect::notFinite && defect != Defect::failedPreconditioner) {
    const bool upperOnly = problem_.role == Role::smoother || problem_.role == Role::preconditioner;
    const Source source = defect == Defect::none ? settings.source : Source::automatic;
    PetscCall(
        findBounds(system, {source, settings.eigenvalues, upperOnly, problem_.prefix, aij, sweepers.grid()}, bounds));
    if (rows == rows_) inheritLowerBound(earlier, system.survey.meanRowSum - earlierRowSum, bounds);
  }
  system.transposed = transposed;
  rows_ = rows;
  valid_ = verified_ = true;
  return PETSC_SUCCESS;
}

PetscErrorCode Setup::inspect(Mat aij) {
  Survey &survey = system.survey;
  bool failed = false;
  PetscCall(hasFailed(problem_.pc, failed));
  if (failed) {
    survey.defect = {Defect::failedPreconditioner};
    return PETSC_SUCCESS;
  }
  // A solver's workspace is idle until its first cycle.
  if (aij && problem_.role == Role::solver)
    PetscCall(system.placeInverseDiagonal(workspace.correction, workspace.residual));
  PetscCall(system.takeSurvey(aij, survey));
  // Jacobi hides a diagonal of mixed signs. It is harmless if some rows were merely negated.
  bool symmetric = false;
  if (survey.defect.kind == Defect::none && survey.oddSignRow >= 0) PetscCall(system.isSymmetric(symmetric));
  if (symmetric) survey.defect = {Defect::oppositeSign, survey.oddSignRow};
  return PETSC_SUCCESS;
}

} // namespace cjm
