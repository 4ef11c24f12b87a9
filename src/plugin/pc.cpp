// PCCJM, a fixed polynomial in D^-1 A, and PCCJMMG, a cycle on levels or else that polynomial.
#include "plugin/pc.hpp"

#include <petsc/private/pcimpl.h>

#include "plugin/default_pc.hpp"
#include "plugin/ksp.hpp"
#include "plugin/names.hpp"
#include "plugin/options.hpp"
#include "plugin/view.hpp"
#include "solver/fixed_cycle.hpp"
#include "solver/polynomial.hpp"
#include "support/boundary.hpp"
#include "support/internals.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

struct PcData {
  /// What PCReset() discards.
  struct State {
    Handle<PC> jacobi;
    Setup setup;
    FixedPolynomial polynomial;
    FixedCycle cycle;
    Count degree = 0;
  };

  bool wantsLevels = false;
  Settings settings;
  std::optional<Count> degree;
  Inspections inspections;
  std::array<int, 2> copiedIn{}; ///< the set-up for which each side's sweeper was made
  std::unique_ptr<State> state = std::make_unique<State>();
};

PcData &dataOf(PC pc) { return *static_cast<PcData *>(pc->data); }

/// A PC that PETSc reuses goes on with its copy of the matrix. A polynomial with no copy follows the matrix, since an
/// old bound could make it indefinite.
bool keepsOldMatrix(PC pc) {
  const Setup &setup = dataOf(pc).state->setup;
  if (!pc->reusepreconditioner || !pc->setupcalled || setup.generation() == 0 || pc->failedreason) return false;
  if (dataOf(pc).state->cycle.serves()) return true;
  const SweeperTraits *traits = setup.latestSweepers().traits();
  return traits && traits->form != Form::generic;
}

PetscErrorCode update(PC pc, Vec model, Check check, bool inspect, bool transposed = false) {
  PcData &data = dataOf(pc);
  auto &[jacobi, setup, polynomial, cycle, degree] = *data.state;
  const char *prefix = nullptr;
  const bool fresh = !jacobi.get();
  if (fresh) PetscCall(PCCreate(commOf(pc), jacobi.receive()));
  PetscCall(PCSetOperators(jacobi, pc->pmat, pc->pmat));
  if (fresh) PetscCall(useDiagonalPreconditioner(jacobi));
  PetscCall(PCSetUp(jacobi));
  PetscCall(PCGetOptionsPrefix(pc, &prefix));
  Problem problem{pc->pmat, jacobi, pc->dm, model, Role::preconditioner, check, prefix ? prefix : ""};
  problem.inspect = data.inspections.due(inspect);
  PetscCall(setup.update(problem, data.settings));
  if (data.wantsLevels) PetscCall(cycle.prepare(setup, data.settings, asObject(pc), transposed));
  if (const Failure failure = FixedPolynomial::obstacle(setup)) {
    PetscCheck(!pc->erroriffailure, commOf(pc), PETSC_ERR_NOT_CONVERGED, "%s cannot be set up: %s",
               data.wantsLevels ? "PCCJMMG" : "PCCJM", failure.cause.c_str());
    pc->failedreason = PC_SETUP_ERROR;
    return PETSC_SUCCESS;
  }
  pc->failedreason = PC_NOERROR;
  if (cycle.serves()) return PETSC_SUCCESS;
  if (data.degree)
    degree = *data.degree;
  else
    PetscCall(polynomial.defaultDegree(setup, data.settings, degree));
  return PETSC_SUCCESS;
}

PetscErrorCode setUpPc(PC pc) {
  PcData &data = dataOf(pc);
  Side *side = nullptr;
  PetscCall(update(pc, nullptr, Check::agreed, true));
  PetscCall(data.state->setup.side(false, side));
  data.copiedIn[0] = data.state->setup.generation();
  if (data.state->cycle.serves()) return PETSC_SUCCESS;
  return data.state->polynomial.prepare(data.state->setup, data.settings,
                                        {side, nullptr, nullptr, true, data.state->degree});
}

/// Once a solve the ranks agree on changes that only some of them can see, so that an application need not.
PetscErrorCode startSolve(PC pc, KSP ksp, Vec /*b*/, Vec x) {
  PetscErrorCode error = callPreSolveHook(pc, ksp);
  if (!error && !keepsOldMatrix(pc)) error = update(pc, x, Check::agreed, !isInner(ksp));
  // No PCPostSolve() follows an error, and PETSc would take the next solves for nested ones.
  if (error) --pc->presolvedone;
  return error;
}

template <bool Transposed>
PetscErrorCode apply(PC pc, Vec b, Vec x) {
  PcData &data = dataOf(pc);
  auto &[jacobi, setup, polynomial, cycle, degree] = *data.state;
  Outcome outcome;
  Side *side = nullptr;
  // Each side makes its copy when it is first applied.
  int &copiedIn = data.copiedIn[Transposed ? 1 : 0];
  if (!keepsOldMatrix(pc) || copiedIn != setup.generation()) PetscCall(update(pc, x, Check::silent, false, Transposed));
  copiedIn = setup.generation();
  if (cycle.serves()) return cycle.apply(setup, b, x, Transposed);
  PetscCall(setup.side(Transposed, side));
  PetscCall(polynomial.apply(setup, data.settings, {side, b, x, true, degree}, outcome));
  // An infinite result is how a PC tells its KSP that it failed.
  return outcome.reason < 0 ? VecSet(x, INFINITY) : PETSC_SUCCESS;
}

PetscErrorCode readOptions(PC pc, OptionItems PetscOptionsObject) {
  Settings &settings = dataOf(pc).settings;
  const OptionReader read(PetscOptionsObject);
  PetscOptionsHeadBegin(PetscOptionsObject, "PC Chebyshev-Jacobi options");
  PetscCall(read.count(degreeOption, "Sweeps from zero in one application", dataOf(pc).degree));
  PetscCall(read.interval(pcEigenvaluesOption, "The polynomial's interval", settings.eigenvalues));
  PetscCall(read.enumeration("-pc_cjm_precision", "The precision of the sweeps", precisionNames, settings.precision));
  PetscCall(read.enumeration("-pc_cjm_sweeper", "The form in which the matrix is swept", formNames, settings.form));
  PetscOptionsHeadEnd();
  return PETSC_SUCCESS;
}

PetscErrorCode view(PC pc, PetscViewer viewer) {
  const PcData &data = dataOf(pc);
  const auto &[jacobi, setup, polynomial, cycle, degree] = *data.state;
  if (setup.generation() == 0)
    return print(viewer, {text("not set up yet; degree ", data.degree ? text(*data.degree) : "automatic")});
  if (const Failure failure = FixedPolynomial::obstacle(setup)) return print(viewer, {"cause: " + failure.cause});
  Lines lines = data.wantsLevels ? cycle.describe() : Lines{};
  if (cycle.serves()) return print(viewer, lines);
  describeBounds(setup, lines);
  lines.push_back(text("polynomial: first kind, degree ", degree, " on [", polynomial.interval().low, ", ",
                       polynomial.interval().high, "]"));
  describeSweeper(setup, lines);
  return print(viewer, lines);
}

PetscErrorCode resetPc(PC pc) {
  dataOf(pc).copiedIn = {};
  dataOf(pc).state = std::make_unique<PcData::State>();
  return PETSC_SUCCESS;
}

PetscErrorCode destroyPc(PC pc) {
  delete static_cast<PcData *>(std::exchange(pc->data, nullptr));
  return PETSC_SUCCESS;
}

/// Calls use(data). On a PC of another type that is an error if `required`, and otherwise nothing.
template <typename Use>
PetscErrorCode withData(PC pc, bool required, Use use) noexcept {
  return boundary([&]() -> PetscErrorCode {
    PetscCheck(pc, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "the PC is null");
    PetscValidHeaderSpecific(pc, PC_CLASSID, 1);
    const bool ours = pc->ops->setup == guarded<setUpPc>;
    PetscCheck(ours || !required, commOf(pc), PETSC_ERR_ARG_WRONG,
               "the PC is not of type cjm; call PCSetType(pc, PCCJM) first");
    return ours ? use(dataOf(pc)) : PETSC_SUCCESS;
  });
}

/// Stores the index, if it is one of the first `count` values of a public enumeration.
template <typename Value>
PetscErrorCode setPcChoice(PC pc, const char *option, int index, int count, Value Settings::*member) {
  return withData(pc, false, [&](PcData &data) -> PetscErrorCode {
    PetscCall(acceptChoice(asObject(pc), option, index, count));
    data.settings.*member = static_cast<Value>(index);
    return PETSC_SUCCESS;
  });
}

template <typename Value, typename Output>
PetscErrorCode getPcSetting(PC pc, Value Settings::*member, Output *output) {
  return withData(pc, true, [&](const PcData &data) -> PetscErrorCode {
    give(output, data.settings.*member);
    return PETSC_SUCCESS;
  });
}

} // namespace

PetscErrorCode createPc(PC pc) {
  pc->data = new PcData;
  pc->ops->setup = guarded<setUpPc>;
  pc->ops->presolve = guarded<startSolve>;
  pc->ops->apply = guarded<apply<false>>;
  pc->ops->applytranspose = guarded<apply<true>>;
  pc->ops->setfromoptions = guarded<readOptions>;
  pc->ops->view = guarded<view>;
  pc->ops->reset = guarded<resetPc>;
  pc->ops->destroy = guarded<destroyPc>;
  return PETSC_SUCCESS;
}

PetscErrorCode createMultilevelPc(PC pc) {
  PetscCall(createPc(pc));
  dataOf(pc).wantsLevels = true;
  return PETSC_SUCCESS;
}

} // namespace cjm

using namespace cjm;

PetscErrorCode PCCJMSetDegree(PC pc, PetscInt degree) {
  return withData(pc, false,
                  [&](PcData &data) { return acceptCount(asObject(pc), degreeOption, degree, data.degree); });
}

PetscErrorCode PCCJMGetDegree(PC pc, PetscInt *degree) {
  return withData(pc, true, [&](const PcData &data) -> PetscErrorCode {
    give(degree, data.degree.value_or(data.state->degree > 0 ? data.state->degree : PETSC_DECIDE));
    return PETSC_SUCCESS;
  });
}

PetscErrorCode PCCJMSetEigenvalues(PC pc, PetscReal min, PetscReal max) {
  return withData(pc, false, [&](PcData &data) {
    return acceptInterval(asObject(pc), pcEigenvaluesOption, {min, max}, data.settings.eigenvalues);
  });
}

PetscErrorCode PCCJMGetEigenvalues(PC pc, PetscReal *min, PetscReal *max) {
  return withData(pc, true, [&](const PcData &data) -> PetscErrorCode {
    const Interval interval = data.settings.eigenvalues.value_or(data.state->polynomial.interval());
    give(min, interval.low);
    give(max, interval.high);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode PCCJMSetPrecision(PC pc, KSPCJMPrecision precision) {
  return setPcChoice(pc, "-pc_cjm_precision", precision, KSP_CJM_PRECISION_AUTO + 1, &Settings::precision);
}

PetscErrorCode PCCJMGetPrecision(PC pc, KSPCJMPrecision *precision) {
  return getPcSetting(pc, &Settings::precision, precision);
}

PetscErrorCode PCCJMSetSweeper(PC pc, KSPCJMSweeper sweeper) {
  return setPcChoice(pc, "-pc_cjm_sweeper", sweeper, KSP_CJM_SWEEPER_GENERIC + 1, &Settings::form);
}

PetscErrorCode PCCJMGetSweeper(PC pc, KSPCJMSweeper *sweeper) { return getPcSetting(pc, &Settings::form, sweeper); }
