#include "plugin/ksp.hpp"

#include <petsc/private/kspimpl.h>
#include <petsc/private/pcimpl.h>

#include "plugin/host.hpp"
#include "solver/cycles.hpp"
#include "support/boundary.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

PetscErrorCode roleOf(KSP ksp, Role &role) {
  bool smoother = false;
  PetscInt level = 0;
  PetscCall(isSmoother(ksp, smoother));
  PetscCall(multigridLevel(ksp, level));
  // GAMG turns its coarse solver's test off, for the sake of a direct solver that needs no limit either.
  const bool unlimitedCoarse = level == 0 && dataOf(ksp)->defaultLimit.isInForce(ksp);
  role = smoother ? Role::smoother : hasNoTest(ksp) && !unlimitedCoarse ? Role::untested : Role::solver;
  return PETSC_SUCCESS;
}

PetscErrorCode taskOf(KSP ksp, Side *side, Host *host, Task &task) {
  PetscInt level = 0;
  PetscCall(multigridLevel(ksp, level));
  task = {side,
          ksp->vec_rhs,
          ksp->vec_sol,
          ksp->guess_zero == PETSC_TRUE,
          ksp->max_it,
          ksp->rtol,
          ksp->normtype != KSP_NORM_UNPRECONDITIONED,
          host};
  task.owner = asObject(ksp);
  task.leastSweeps = leastIterations(*ksp);
  task.inner = isInner(ksp);
  task.coarse = level == 0;
  return PETSC_SUCCESS;
}

/// Whether this solve cannot leave the values to a later inspection.
bool demandsInspection(KSP ksp, Role role) {
  KspData &data = *dataOf(ksp);
  const System &system = data.state->setup.system();
  const bool afterPreSmoothing = std::exchange(data.lastGuessWasZero, ksp->guess_zero) && !ksp->guess_zero;
  if (role == Role::solver || !isInner(ksp) || data.state->setup.generation() == 0) return true;
  return !afterPreSmoothing && system.isOpen() && system.isExposed();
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
  data.defaultLimit.onSetUp(ksp, problem.role == Role::solver);
  problem.check = solving && problem.role == Role::smoother ? Check::silent : Check::agreed;
  problem.inspect = data.inspections.due(!solving || demandsInspection(ksp, problem.role));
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
  Task task;
  PetscCall(taskOf(ksp, side, nullptr, task));
  return polynomial.prepare(setup, data.settings, task);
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

/// Stands in for the post-solve function once. By then KSPSolve() has unlocked b and put its scalings back.
PetscErrorCode raiseFailure(KSP ksp, Vec b, Vec x, void *context) {
  const std::string cause = dataOf(ksp)->state->outcome.cause;
  ksp->postsolve = dataOf(ksp)->postSolve;
  if (ksp->postsolve) PetscCall(ksp->postsolve(ksp, b, x, context));
  PetscCheck(ksp->reason >= 0, commOf(ksp), PETSC_ERR_NOT_CONVERGED, "KSPSolve has not converged, reason %s: %s",
             KSPConvergedReasons[ksp->reason], cause.c_str());
  return PETSC_SUCCESS;
}

/// PETSc's own report of a failure has no room for its cause.
PetscErrorCode reportCause(KSP ksp, const std::string &cause) {
  PetscObject object = asObject(ksp);
  std::array<char, 8> viewer{};
  PetscBool wanted = PETSC_FALSE;
  // PETSc lets an inner solver run out of iterations, and an indented one may be an inner one.
  const bool excused = ksp->reason == KSP_DIVERGED_ITS && object->tablevel > 0;
  if (ksp->errorifnotconverged && !excused && ksp->postsolve != guarded<raiseFailure>)
    dataOf(ksp)->postSolve = std::exchange(ksp->postsolve, guarded<raiseFailure>);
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
  Side *side = nullptr;
  outcome = {};
  ksp->its = 0;
  ksp->reason = KSP_CONVERGED_ITERATING;
  PetscCall(update(ksp, true));
  PetscCall(setup.side(ksp->transpose_solve, side));
  KspHost host(ksp, setup.role() == Role::solver && hasNoTest(ksp));
  Task task;
  PetscCall(taskOf(ksp, side, &host, task));
  PetscCall(setup.role() == Role::solver ? solveInCycles(setup, data.settings, task, outcome)
                                         : applyPolynomial(ksp, task));
  ksp->its = static_cast<PetscInt>(outcome.sweeps);
  ksp->reason = outcome.reason;
  if (outcome.residual) ksp->rnorm = *outcome.residual;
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
  data->defaultLimit.onDestroy(ksp);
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
  PetscCall(dataOf(ksp)->defaultLimit.onCreate(ksp));
  return dataOf(ksp)->defaultPc.onCreate(ksp);
}

// PETSc's preconditioners indent their solvers and give them a prefix. SNES only indents.
bool isInner(KSP ksp) { return asObject(ksp)->tablevel > 0 && asObject(ksp)->prefix; }

PetscErrorCode isSmoother(KSP ksp, bool &smoother) {
  PetscInt level = 0;
  PetscCall(multigridLevel(ksp, level));
  smoother = dataOf(ksp)->settings.smoother.value_or(level > 0);
  return PETSC_SUCCESS;
}

PetscErrorCode predictedSweeps(KSP ksp, Count &sweeps) {
  const auto &[setup, polynomial, outcome] = *dataOf(ksp)->state;
  Role role = Role::solver;
  PetscCall(roleOf(ksp, role));
  const Interval spectrum = setup.knownSpectrum();
  const double reduction = outcome.reduction > 0 ? outcome.reduction : std::max(ksp->rtol, PETSC_MACHINE_EPSILON);
  sweeps = role != Role::solver ? ksp->max_it
           : spectrum.high > 0 && reduction < 1
               ? setup.levels.predictedSweeps(reduction).value_or(cycleLength(spectrum, reduction))
               : 0;
  // Bounds say little of a spectrum that is not real.
  if (outcome.reason < 0) sweeps = std::max(sweeps, outcome.sweeps);
  return PETSC_SUCCESS;
}

} // namespace cjm
