#include "solver/cycles.hpp"

#include "solver/diagnosis.hpp"

namespace cjm {
namespace {

/// Beyond this ratio of the bounds, a float cannot resolve the smallest eigenvalue.
constexpr double worstConditionInFloat = 5e6;

class CycleLoop {
public:
  CycleLoop(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome)
      : setup_(setup), system_(task.side->system), sweepers_(task.side->sweepers), settings_(settings), task_(task),
        outcome_(outcome), meter_(system_, setup.workspace, task.testsPreconditioned),
        runner_(setup.workspace, settings, task), planner_(setup.bounds, planningRules(settings, system_)),
        diagnosis_(setup, *task.side, settings, meter_, planner_) {}

  PetscErrorCode run() {
    const Bounds initial = setup_.bounds;
    const int version = setup_.generation();
    PetscCall(start());
    if (running() && system_.survey().anyDecoupled && task_.limit > 0) PetscCall(solveDecoupledRows());
    while (running()) {
      if (outcome_.sweeps >= task_.limit)
        outcome_.fail(
            failures::iterationLimit(schemeIsGiven() ? 0 : cycleLength(setup_.bounds.spectrum, outcome_.reduction)));
      else
        PetscCall(cycle());
    }
    if (outcome_.reason > 0) return PETSC_SUCCESS;
    // What a failure taught would only mislead the next solve.
    if (outcome_.reason != KSP_DIVERGED_ITS && version == setup_.generation()) setup_.bounds = initial;
    norms_.yardstick = startNorms_.yardstick;
    if (!(norms_.whole() > startNorms_.whole())) return PETSC_SUCCESS;
    // Solving the decoupled rows can raise the residual of the others, and another yardstick lets this one grow.
    return guess_.get() ? VecCopy(guess_, task_.x) : task_.zeroGuess ? VecSet(task_.x, 0) : PETSC_SUCCESS;
  }

private:
  [[nodiscard]] bool running() const { return outcome_.reason == KSP_CONVERGED_ITERATING; }
  [[nodiscard]] bool schemeIsGiven() const { return !settings_.weights.empty(); }

  PetscErrorCode start() {
    if (system_.survey().defect.kind != Defect::none) {
      outcome_.fail(failures::ofDefect(system_.survey().defect));
      return PETSC_SUCCESS;
    }
    PetscCall(meter_.open());
    PetscCall(setup_.workspace.borrow(residual_));
    PetscCall(meter_.measure(task_.b, task_.zeroGuess ? nullptr : task_.x, residual_, norms_));
    startNorms_ = norms_;
    if (!norms_.finite()) {
      bool failed = false;
      PetscCall(hasFailed(system_.pc(), failed));
      outcome_.fail(failed ? failures::ofDefect({Defect::failedPreconditioner}) : failures::notFiniteResidual());
      return task_.host->monitor(0, norms_.tested, task_.x);
    }
    PetscCall(task_.host->test(0, norms_.tested, outcome_.reason));
    target_ = task_.host->target();
    outcome_.reduction = std::clamp(target_ / norms_.tested, std::numeric_limits<double>::epsilon(), 1.0);
    if (schemeIsGiven()) PetscCall(scheduleOfScheme(settings_, setup_, std::nullopt, scheme_));
    return PETSC_SUCCESS;
  }

  /// Before x may become worse than it was at the start.
  PetscErrorCode keepGuess() {
    if (task_.zeroGuess || guess_.get()) return PETSC_SUCCESS;
    PetscCall(setup_.workspace.borrow(guess_));
    return VecCopy(task_.x, guess_);
  }

  /// Their eigenvalues are in no bound. It counts as a sweep only if nothing else is left to do.
  PetscErrorCode solveDecoupledRows() {
    if (norms_.decoupled() == 0) return PETSC_SUCCESS;
    PetscCall(keepGuess());
    PetscCall(meter_.solveDecoupledRows(task_.x));
    PetscCall(meter_.measure(task_.b, task_.x, residual_, norms_));
    if (norms_.tested > target_ && norms_.natural() > 0) return PETSC_SUCCESS;
    outcome_.sweeps = 1;
    return test();
  }

  PetscErrorCode test() {
    PetscCall(task_.host->test(outcome_.sweeps, norms_.tested, outcome_.reason));
    // A good cycle can raise the tested norm ten-thousandfold, and bad ones never get here.
    if (outcome_.reason == KSP_DIVERGED_DTOL) outcome_.reason = KSP_CONVERGED_ITERATING;
    return PETSC_SUCCESS;
  }

  /// A test that is unmoved by its tolerances is the host's own, and gets two decades at a time.
  [[nodiscard]] double need() const { return norms_.tested > target_ ? 0.9 * target_ / norms_.tested : 1e-2; }

  PetscErrorCode plan(Sweeper *&sweeper, Cycle &cycle, Schedule &schedule) {
    const Interval spectrum = setup_.bounds.spectrum;
    const Count allowed = task_.limit - outcome_.sweeps;
    const Count expected = std::min(allowed, cycleLength(spectrum, std::max(need(), 1e-16)));
    const bool single = settings_.precision == Precision::mixed && !diagnosis_.floatFailed() && !schemeIsGiven() &&
                        spectrum.high < worstConditionInFloat * spectrum.low;
    PetscCall(sweepers_.choose({expected, single, false, std::min(diagnosis_.greatestDelta(), spectrum.low / 1000)},
                               sweeper));
    runner_.progress.expect(outcome_.sweeps + expected);
    if (schemeIsGiven()) {
      schedule = scheme_;
      if (scheme_.length() > allowed) PetscCall(scheduleOfScheme(settings_, setup_, allowed, schedule));
      cycle = {spectrum, schedule.length(), schedule.ordering()};
      return PETSC_SUCCESS;
    }
    planner_.rules.single = sweeper->traits().single;
    planner_.rules.drift = sweeper->traits().drift;
    cycle = planner_.next(need(), allowed);
    const Interval covered{cycle.interval.low,
                           cycle.interval.high + (settings_.eigenvalues ? 0 : sweeper->traits().delta)};
    schedule = Schedule(settings_.kind, covered, cycle.length, cycle.ordering);
    return PETSC_SUCCESS;
  }

  PetscErrorCode cycle() {
    if (norms_.natural() == 0 && norms_.tested == lastIdleNorm_) return stopAtAttainableAccuracy();
    if (norms_.natural() == 0) lastIdleNorm_ = norms_.tested;
    Sweeper *sweeper = nullptr;
    Observation seen{{}, norms_, {}};
    Schedule schedule;
    Loan trial;
    PetscCall(plan(sweeper, seen.cycle, schedule));
    const double size = norms_.by(Yardstick::preconditioned);
    PetscCall(runner_.run(*sweeper, schedule, residual_, size > 0 ? size : 1, outcome_.sweeps, trial));
    outcome_.add(schedule);
    PetscCall(meter_.measure(task_.b, trial, residual_, seen.after));
    if (system_.survey().anyPenalty || (system_.survey().anyDecoupled && system_.isTranspose())) {
      // These rows feel the others.
      PetscCall(meter_.solveDecoupledRows(trial));
      PetscCall(meter_.measure(task_.b, trial, residual_, seen.after));
    }

    PetscCall(diagnosis_.reconsiderYardstick(seen));
    if (seen.after.yardstick != startNorms_.yardstick) PetscCall(keepGuess());
    const bool reached = seen.after.finite() && seen.after.tested <= target_ && norms_.tested > target_;
    const bool kept = reached || !seen.grew();
    if (kept) {
      PetscCall(VecCopy(trial, task_.x));
      norms_ = seen.after;
    }
    trial.end();
    PetscCall(test());
    if (!running() || (!seen.grew() && planner_.accept(seen.cycle, seen.achieved()))) return PETSC_SUCCESS;

    // A cycle that the limit cut short is not to blame.
    if (seen.grew() && outcome_.sweeps >= task_.limit && schemeIsGiven()) return PETSC_SUCCESS;
    Verdict verdict;
    PetscCall(diagnosis_.examine(seen, residual_, task_.x, verdict));
    if (verdict.failure) outcome_.fail(verdict.failure);
    if (running() && (!kept || verdict.workspaceOverwritten))
      PetscCall(meter_.measure(task_.b, task_.x, residual_, norms_));
    return PETSC_SUCCESS;
  }

  PetscErrorCode stopAtAttainableAccuracy() {
    MatNullSpace nullSpace = nullptr;
    PetscCall(system_.nullSpace(nullSpace));
    outcome_.fail(failures::attainableAccuracy(norms_.tested, nullSpace != nullptr));
    return PETSC_SUCCESS;
  }

  Setup &setup_;
  const System &system_;
  SweeperChoice &sweepers_;
  const Settings &settings_;
  const Task &task_;
  Outcome &outcome_;
  ResidualMeter meter_;
  CycleRunner runner_;
  Planner planner_;
  Diagnosis diagnosis_;
  Schedule scheme_;
  Loan residual_;
  Loan guess_;
  Norms startNorms_;
  Norms norms_; ///< of x
  double target_ = 0;
  double lastIdleNorm_ = -1; ///< the tested norm when the free rows last had no residual at all
};

} // namespace

PetscErrorCode solveInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  return CycleLoop(setup, settings, task, outcome).run();
}

} // namespace cjm
