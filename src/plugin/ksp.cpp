#include "plugin/ksp.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "solver/cycles.hpp"
#include "support/boundary.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

class KspHost final : public Host {
public:
  explicit KspHost(KSP ksp) : ksp_(ksp) {}

  PetscErrorCode test(Count sweeps, double norm, KSPConvergedReason &reason) override {
    if (sweeps == 0) {
      ksp_->ttol = 0;
      firstNorm_ = norm;
    }
    PetscCall(KSPLogResidualHistory(ksp_, norm));
    PetscCall(monitor(sweeps, norm, ksp_->vec_sol));
    PetscCall((*ksp_->converged)(ksp_, ksp_->its, norm, &ksp_->reason, ksp_->cnvP));
    reason = std::exchange(ksp_->reason, KSP_CONVERGED_ITERATING);
    return PETSC_SUCCESS;
  }

  PetscErrorCode monitor(Count sweeps, double norm, Vec iterate) override {
    ksp_->its = static_cast<PetscInt>(sweeps);
    ksp_->rnorm = norm;
    Vec solution = std::exchange(ksp_->vec_sol, iterate);
    const PetscErrorCode error = KSPMonitor(ksp_, ksp_->its, norm);
    ksp_->vec_sol = solution;
    return error;
  }

  /// PETSc's own test leaves its threshold behind, which for a nonzero guess is relative to b.
  [[nodiscard]] double target() const override {
    return ksp_->ttol > 0 ? ksp_->ttol : std::max(ksp_->rtol * firstNorm_, ksp_->abstol);
  }

private:
  KSP ksp_;
  double firstNorm_ = 0;
};

PetscErrorCode roleOf(KSP ksp, Role &role) {
  bool smoother = false;
  PetscCall(isSmoother(ksp, smoother));
  const bool untested = ksp->normtype == KSP_NORM_NONE || ksp->converged == KSPConvergedSkip;
  role = smoother ? Role::smoother : untested ? Role::untested : Role::solver;
  return PETSC_SUCCESS;
}

Task taskOf(KSP ksp, Side *side, Host *host) {
  return {side,
          ksp->vec_rhs,
          ksp->vec_sol,
          ksp->guess_zero == PETSC_TRUE,
          ksp->max_it,
          ksp->rtol,
          ksp->normtype != KSP_NORM_UNPRECONDITIONED,
          host};
}

/// PETSc sets the PC up after the KSP, and in some versions skips both when the matrix changed in place.
PetscErrorCode update(KSP ksp, bool solving) {
  KspData &data = *dataOf(ksp);
  Problem problem;
  const char *prefix = nullptr;
  PetscCall(KSPGetPC(ksp, &problem.pc));
  PetscCall(data.defaultPc.onSetUp(ksp));
  PetscCall(PCSetErrorIfFailure(problem.pc, ksp->errorifnotconverged));
  PetscCall(PCSetUp(problem.pc));
  PetscCall(PCSetUpOnBlocks(problem.pc));
  PetscCall(PCGetOperators(problem.pc, &problem.matrix, nullptr));
  PetscCall(KSPGetOptionsPrefix(ksp, &prefix));
  PetscCall(roleOf(ksp, problem.role));
  problem.check = solving && problem.role == Role::smoother ? Check::silent : Check::agreed;
  problem.model = ksp->vec_sol;
  problem.dm = ksp->dm;
  problem.prefix = prefix ? prefix : "";
  return data.state->setup.update(problem, data.settings);
}

PetscErrorCode setUp(KSP ksp) {
  KspData &data = *dataOf(ksp);
  auto &[setup, polynomial, outcome] = *data.state;
  Side *side = nullptr;
  PetscCall(update(ksp, false));
  if (setup.role() != Role::smoother || !data.settings.weights.empty()) return PETSC_SUCCESS;
  PetscCall(setup.side(false, side));
  return polynomial.prepare(setup, data.settings, taskOf(ksp, side, nullptr));
}

/// A polynomial whose norms are wanted shows them before and after.
PetscErrorCode showNorm(KspData::State &state, const Task &task, KSPConvergedReason &reason) {
  ResidualMeter meter(task.side->system, state.setup.workspace, task.testsPreconditioned);
  Norms norms;
  PetscCall(meter.open());
  Loan residual;
  PetscCall(state.setup.workspace.borrow(residual));
  PetscCall(meter.measure(task.b, task.x, residual, norms));
  return task.host->test(state.outcome.sweeps, norms.tested, reason);
}

PetscErrorCode applyPolynomial(KSP ksp, const Task &task) {
  KspData &data = *dataOf(ksp);
  auto &[setup, polynomial, outcome] = *data.state;
  const bool hasNorm = ksp->normtype != KSP_NORM_NONE;
  if (hasNorm) PetscCall(showNorm(*data.state, task, outcome.reason));
  if (outcome.reason == KSP_CONVERGED_ITERATING) PetscCall(polynomial.apply(setup, data.settings, task, outcome));
  if (outcome.reason != KSP_CONVERGED_ITERATING) return PETSC_SUCCESS;
  if (hasNorm && outcome.sweeps > 0) PetscCall(showNorm(*data.state, task, outcome.reason));
  if (!hasNorm) outcome.reason = KSP_CONVERGED_ITS;
  if (outcome.reason == KSP_CONVERGED_ITERATING) outcome.fail(failures::iterationLimit(0));
  return PETSC_SUCCESS;
}

/// PETSc's own report of a failure has no room for its cause.
PetscErrorCode reportCause(KSP ksp, const std::string &cause) {
  PetscObject object = asObject(ksp);
  std::array<char, 8> viewer{};
  PetscBool wanted = PETSC_FALSE;
  // PETSc lets an inner solver run out of iterations, and an indented one may be an inner one.
  const bool excused = ksp->reason == KSP_DIVERGED_ITS && object->tablevel > 0;
  PetscCheck(!ksp->errorifnotconverged || excused, commOf(ksp), PETSC_ERR_NOT_CONVERGED,
             "KSPSolve has not converged, reason %s: %s", KSPConvergedReasons[ksp->reason], cause.c_str());
  PetscCall(PetscOptionsGetString(object->options, object->prefix, "-ksp_converged_reason", viewer.data(),
                                  viewer.size(), &wanted));
  const bool toStdout = viewer[0] == '\0' || std::string_view(viewer.data()).substr(0, 2) == "::";
  if (wanted && toStdout)
    PetscCall(PetscPrintf(commOf(ksp), "%*scjm: %s\n", static_cast<int>(2 * object->tablevel), "", cause.c_str()));
  return PETSC_SUCCESS;
}

PetscErrorCode solve(KSP ksp) {
  KspData &data = *dataOf(ksp);
  auto &[setup, polynomial, outcome] = *data.state;
  KspHost host(ksp);
  Side *side = nullptr;
  outcome = {};
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(update(ksp, true));
  PetscCall(setup.side(ksp->transpose_solve, side));
  const Task task = taskOf(ksp, side, &host);
  PetscCall(setup.role() == Role::solver ? solveInCycles(setup, data.settings, task, outcome)
                                         : applyPolynomial(ksp, task));
  ksp->its = static_cast<PetscInt>(outcome.sweeps);
  ksp->reason = outcome.reason;
  return outcome.cause.empty() ? PETSC_SUCCESS : reportCause(ksp, outcome.cause);
}

PetscErrorCode giveExtremeValues(KSP ksp, PetscReal *max, PetscReal *min) {
  return KSPCJMGetBounds(ksp, min, max, nullptr);
}

PetscErrorCode reset(KSP ksp) {
  dataOf(ksp)->state = std::make_unique<KspData::State>();
  return PETSC_SUCCESS;
}

PetscErrorCode destroy(KSP ksp) {
  const std::unique_ptr<KspData> data(static_cast<KspData *>(std::exchange(ksp->data, nullptr)));
  ksp->setupnewmatrix = PETSC_FALSE;
  return data->defaultPc.onDestroy(ksp);
}

} // namespace

KspData *dataOf(KSP ksp) { return ksp->ops->solve == guarded<solve> ? static_cast<KspData *>(ksp->data) : nullptr; }

PetscErrorCode createKsp(KSP ksp) {
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_PRECONDITIONED, PC_LEFT, 3));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_UNPRECONDITIONED, PC_LEFT, 2));
  PetscCall(KSPSetSupportedNorm(ksp, KSP_NORM_NONE, PC_LEFT, 1));
  ksp->data = new KspData;
  ksp->setupnewmatrix = PETSC_TRUE;
  ksp->ops->setup = guarded<setUp>;
  ksp->ops->solve = guarded<solve>;
  ksp->ops->reset = guarded<reset>;
  ksp->ops->destroy = guarded<destroy>;
  ksp->ops->setfromoptions = guarded<readKspOptions>;
  ksp->ops->view = guarded<viewKsp>;
  ksp->ops->buildsolution = KSPBuildSolutionDefault;
  ksp->ops->buildresidual = KSPBuildResidualDefault;
  ksp->ops->computeextremesingularvalues = guarded<giveExtremeValues>;
  return dataOf(ksp)->defaultPc.onCreate(ksp);
}

PetscErrorCode isSmoother(KSP ksp, bool &smoother) {
  PetscInt level = 0;
  PetscBool known = PETSC_FALSE;
  if (PetscMGLevelId >= 0) PetscCall(PetscObjectComposedDataGetInt(asObject(ksp), PetscMGLevelId, level, known));
  smoother = dataOf(ksp)->settings.smoother.value_or(known && level > 0);
  return PETSC_SUCCESS;
}

PetscErrorCode predictedSweeps(KSP ksp, Count &sweeps) {
  const auto &[setup, polynomial, outcome] = *dataOf(ksp)->state;
  Role role = Role::solver;
  PetscCall(roleOf(ksp, role));
  const Interval spectrum = setup.bounds.spectrum;
  const double reduction = outcome.reduction > 0 ? outcome.reduction : std::max(ksp->rtol, PETSC_MACHINE_EPSILON);
  sweeps = role != Role::solver                 ? ksp->max_it
           : spectrum.high > 0 && reduction < 1 ? cycleLength(spectrum, reduction)
                                                : 0;
  return PETSC_SUCCESS;
}

} // namespace cjm
