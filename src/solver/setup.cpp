#include "solver/setup.hpp"

#include <tuple>

#include "matrix/digest.hpp"
#include "schedule/controller.hpp"
#include "support/internals.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

PetscErrorCode checkShape(Mat matrix) {
  PetscBool congruent = PETSC_FALSE;
  PetscBool assembled = PETSC_FALSE;
  PetscCall(MatHasCongruentLayouts(matrix, &congruent));
  PetscCheck(
      congruent, commOf(matrix), PETSC_ERR_ARG_SIZ,
      "cjm needs a square matrix whose rows and columns are distributed alike; for least squares use -ksp_type lsqr");
  PetscCall(MatAssembled(matrix, &assembled));
  PetscCheck(assembled, commOf(matrix), PETSC_ERR_ARG_WRONGSTATE,
             "cjm needs an assembled matrix; call MatAssemblyBegin() and MatAssemblyEnd()");
  return PETSC_SUCCESS;
}

/// A vector of the matrix's kind. The plain kind is made without memory, which MatCreateVecs() would clear.
PetscErrorCode createModel(Mat matrix, bool transparent, Handle<Vec> &model) {
  VecType type = nullptr;
  PetscCall(MatGetVecType(matrix, &type));
  if (!transparent || !isAij(matrix) || std::string_view(type) != VECSTANDARD)
    return MatCreateVecs(matrix, model.receive(), nullptr);
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscInt block = 1;
  PetscMPIInt ranks = 0;
  PetscCall(MatGetLocalSize(matrix, &rows, nullptr));
  PetscCall(MatGetSize(matrix, &globalRows, nullptr));
  PetscCall(MatGetBlockSize(matrix, &block));
  PetscCallMPI(MPI_Comm_size(commOf(matrix), &ranks));
  if (ranks == 1) return VecCreateSeqWithArray(commOf(matrix), block, rows, nullptr, model.receive());
  return VecCreateMPIWithArray(commOf(matrix), block, rows, globalRows, nullptr, model.receive());
}

/// The digest of the values, or nothing where this user of the matrix has no need of one.
PetscErrorCode takeDigest(const Problem &problem, const Operator &matrix, std::optional<std::uint64_t> &digest) {
  const bool readable = matrix.obstacleToReading().empty();
  const bool inPlace = readable && isAij(problem.matrix);
  // A solver's residuals tell it when its bounds are wrong, and when to verify() a matrix that it has surveyed.
  const bool surveyed = inPlace && isOneOf(asObject(problem.pc), {PCJACOBI, PCNONE});
  if (problem.role == Role::solver && (surveyed || !readable)) return PETSC_SUCCESS;
  // Sweeps on a shell take no more products than KSPCHEBYSHEV's, and like those rely on the state for their bounds.
  if (problem.role != Role::preconditioner && isOneOf(asObject(problem.matrix), {MATSHELL})) return PETSC_SUCCESS;
  return inPlace ? digestOfValues(problem.matrix, digest.emplace())
                 : digestOfProduct(problem.matrix, problem.model, digest.emplace());
}

} // namespace

PetscErrorCode Setup::Key::read(const Problem &problem, const Settings &chosen, const Key &last) {
  Mat preconditioning = nullptr;
  MatNullSpace nullSpace = nullptr;
  PCJacobiType variant = PC_JACOBI_DIAGONAL;
  PetscBool absolute = PETSC_FALSE;
  PetscBool reused = PETSC_FALSE;
  PetscCall(PCGetOperators(problem.pc, nullptr, &preconditioning));
  PetscCall(PCGetReusePreconditioner(problem.pc, &reused));
  PetscCall(MatGetNullSpace(problem.matrix, &nullSpace));
  if (isOneOf(asObject(problem.pc), {PCJACOBI})) {
    PetscCall(PCJacobiGetType(problem.pc, &variant));
    PetscCall(PCJacobiGetUseAbs(problem.pc, &absolute));
  }
  // PETSc builds a PC afresh when its matrix has a new state, unless it is told to reuse it.
  pcBuiltFrom = reused ? last.pcBuiltFrom : objectState(asObject(preconditioning));
  pcFollows = preconditioning == problem.matrix && (!reused || (last.pcFollows && values == last.values));
  pcType = typeName(asObject(problem.pc));
  objects = {objectId(asObject(problem.pc)),
             objectId(asObject(preconditioning)),
             objectId(asObject(nullSpace)),
             variant,
             absolute,
             static_cast<PetscInt64>(problem.role),
             static_cast<PetscInt64>(chosen.precision)};
  const Interval given = chosen.eigenvalues.value_or(Interval{});
  settings = {given.low, given.high, static_cast<double>(chosen.source), static_cast<double>(chosen.form),
              chosen.stencilTolerance};
  tuning = chosen.tuning;
  return PETSC_SUCCESS;
}

bool Setup::Key::operator==(const Key &other) const {
  const auto members = [](const Key &key) {
    return std::tie(key.values, key.pcBuiltFrom, key.pcFollows, key.raw, key.objects, key.pcType, key.settings,
                    key.tuning);
  };
  return members(*this) == members(other);
}

PetscErrorCode Setup::update(const Problem &problem, const Settings &settings) {
  Key key;
  PetscCall(checkShape(problem.matrix));
  PetscCall(Operator::of(problem.matrix, operator_));
  problem_ = problem;
  PetscCall(updateOperator());
  verified_ = false;
  key.values = operator_->generation().values;
  key.raw = key_.raw;
  PetscCall(key.read(problem, settings, key_));
  // PETSc reads the diagonal again only for a change that raises the matrix's state.
  const bool unannounced = key.values != key_.values && key.pcBuiltFrom == key_.pcBuiltFrom;
  if (unannounced && key.pcFollows && key.pcType == PCJACOBI) PetscCall(setUpAgain(problem.pc));
  PetscCall(fitWorkspace(!valid_ || !(key == key_)));
  key.raw = workspace.raw();
  if (!valid_ || !(key == key_)) {
    key_ = key;
    return redo(settings);
  }
  // A solver takes no residual of a matrix with a defect, so nothing else would show that it has been mended.
  bool mended = false;
  const bool defective = system().survey().defect.kind != Defect::none;
  return defective && problem.role == Role::solver ? verify(settings, mended) : PETSC_SUCCESS;
}

PetscErrorCode Setup::updateOperator() {
  if (problem_.role == Role::smoother) PetscCall(makeAxpyRaiseState(problem_.matrix));
  if (!problem_.inspect) return operator_->update(problem_.check);
  std::optional<std::uint64_t> digest;
  PetscCall(operator_->update(Check::silent));
  PetscCall(takeDigest(problem_, *operator_, digest));
  return operator_->update(Check::agreed, digest);
}

PetscErrorCode Setup::fitWorkspace(bool stale) {
  const bool transparent = System::isTransparent(*operator_, problem_.pc);
  Handle<Vec> model;
  if (problem_.model) return workspace.fit(problem_.model, transparent);
  if (!stale) return PETSC_SUCCESS;
  PetscCall(createModel(problem_.matrix, transparent, model));
  return workspace.fit(model, transparent);
}

PetscErrorCode Setup::verify(const Settings &settings, bool &changed) {
  changed = false;
  if (verified_) return PETSC_SUCCESS;
  PetscCall(system().verifyEntries(changed));
  if (changed) PetscCall(update(problem_, settings));
  verified_ = true;
  return PETSC_SUCCESS;
}

PetscErrorCode Setup::redo(const Settings &settings) {
  const Bounds earlier = bounds;
  const double earlierRowSum = system().isOpen() ? system().survey().meanRowSum : 0;
  PetscInt rows = 0;
  valid_ = false;
  ++generation_;
  bounds = {};
  rules_ = {settings.form, settings.stencilTolerance, settings.tuning,
            problem_.role == Role::preconditioner ? "-pc_cjm_sweeper" : "-ksp_cjm_sweeper"};
  PetscCall(MatGetSize(problem_.matrix, &rows, nullptr));
  PetscCall(System::open({operator_, problem_.pc, key_.pcFollows, problem_.dm, settings.stencilTolerance}, workspace,
                         sides_[0].system));
  PetscCall(openSide(0));
  levels.open(system(), rules_);
  if (sides_[1].sweepers.isOpen()) PetscCall(openSide(1));

  const Survey &survey = system().survey();
  if (survey.defect.kind != Defect::notFinite && survey.defect.kind != Defect::failedPreconditioner) {
    const bool upperOnly = problem_.role == Role::smoother || problem_.role == Role::preconditioner;
    const Source source = survey.defect.kind == Defect::none ? settings.source : Source::automatic;
    PetscCall(findBounds(system(), workspace, {source, settings.eigenvalues, upperOnly, problem_.prefix}, bounds));
    if (rows == rows_ && !settings.eigenvalues) inherit(earlier, survey.meanRowSum - earlierRowSum, bounds);
    if (upperOnly) workspace.trim();
  }
  rows_ = rows;
  valid_ = verified_ = true;
  return PETSC_SUCCESS;
}

Interval Setup::knownSpectrum() const {
  const std::optional<double> lowest = levels.lowestEigenvalue();
  if (bounds.settled || !lowest) return bounds.spectrum;
  return {std::min(*lowest * system().centreScale(), bounds.spectrum.high), bounds.spectrum.high};
}

PetscErrorCode Setup::openSide(int index) {
  if (index == 1) sides_[1].system = system().transpose();
  return sides_[index].sweepers.open(sides_[index].system, rules_, workspace.raw());
}

PetscErrorCode Setup::side(bool transposed, Side *&result) {
  latest_ = transposed ? 1 : 0;
  result = &sides_[latest_];
  return result->sweepers.isOpen() ? PETSC_SUCCESS : openSide(latest_);
}

} // namespace cjm
