// The solver's loop. On one level it runs the cycles that a Controller plans, gathers the evidence, and does what that decides.
#include "solver/cycles.hpp"

#include "solver/ending.hpp"
#include "solver/level_cycles.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

class CycleLoop {
public:
  PetscErrorCode run() {
    PetscCall(x_.start());
    while (x_.running() && x_.allowed() > 0) {
      Hierarchy *levels = nullptr;
      Decision decision;
      PetscCall(chooseLevels(levels));
      if (levels)
        PetscCall(solveOnLevels(*levels, decision));
      else if (!controller_)
        PetscCall(startController());
      else if (x_.norms().natural == 0)
        decision = {Action::fail, "the free rows have no residual left", Fault::rounding};
      else
        PetscCall(controller_->combining() ? combinedStep(decision) : loneCycle(decision));
      if (x_.running() && decision.action != Action::accept) PetscCall(perform(decision));
    }
    return finish();
  }

  /// The paper's method: a cycle solves A e = r, and x += e.
  PetscErrorCode loneCycle(Decision &decision) {
    Trial trial;
    PetscCall(sweep(x_.residual()));
    PetscCall(tryCorrection(trial));
    PetscCall(x_.test());
    return x_.running() ? judge(trial, decision) : PETSC_SUCCESS;
  }

  /// One step of CG or BiCGStab, with a cycle as the preconditioner.
  PetscErrorCode combinedStep(Decision &decision) {
    Vec source = nullptr;
    StepEvidence seen;
    if (!krylov_) krylov_ = makeKrylovMethod(controller_->symmetric(), system_, setup_.workspace, x_.meter, x_.norms());
    PetscCall(krylov_->input(x_.residual(), source));
    PetscCall(sweep(source));
    PetscCall(stepAlongCorrection(seen));
    decision = controller_->judge(seen);
    return testRecurrence(seen.usable, decision);
  }

  CycleLoop(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome)
      : setup_(setup), settings_(settings), task_(task), outcome_(outcome), system_(task.side->system),
        x_(setup, task, outcome), ending_(x_, setup, task, outcome), runner_(setup.workspace, settings, task) {}

private:
  /// The result of a lone cycle.
  struct Trial {
    Norms norms;
    double reduction = 0;
    bool kept = false;
  };

  /// How far the best residual had fallen after so many sweeps.
  struct Stage {
    double achieved = 1;
    Count sweeps = 0;
  };

  PetscErrorCode chooseLevels(Hierarchy *&levels) {
    if (x_.norms().natural == 0 || x_.meetsTarget(x_.norms())) return PETSC_SUCCESS;
    const double achieved = x_.iterates.best().norms.tested / x_.firstNorms().tested;
    if (achieved < milestone_.achieved / 10) milestone_ = {achieved, outcome_.sweeps};
    // A closed domain that stalls may have a net source, which levels find at once and one level only slowly.
    const bool closed =
        controller_ && controller_->symmetric() && system_.survey().meanRowSum < 1e-14 * system_.centreScale();
    constexpr Count sweepsAheadPerStalled = 4;
    const Count stalled = closed && !system_.survey().anyDecoupled ? outcome_.sweeps - milestone_.sweeps : 0;
    const double asIfAhead = static_cast<double>(sweepsAheadPerStalled * stalled);
    const auto lastCycle = static_cast<double>(std::max<Count>(1, outcome_.sweeps - previous_.sweeps));
    const double latestGain = std::log(previous_.achieved / achieved) / lastCycle;
    const LevelChoice::Prospect prospect{
        x_.need(), achieved,  task_.limit, outcome_.sweeps, outcome_.sweeps - outcome_.onLevels, system_.isTranspose(),
        asIfAhead, latestGain};
    previous_ = {achieved, outcome_.sweeps};
    return setup_.levels.choose(settings_, setup_.bounds, setup_.workspace, task_.owner, prospect, levels);
  }

  /// If the levels disappoint, one level goes on from the best x.
  PetscErrorCode solveOnLevels(Hierarchy &levels, Decision &decision) {
    LevelTrouble trouble;
    krylov_.reset();
    if (controller_) PetscCall(x_.returnToBest());
    controller_.reset();
    PetscCall(cycleOnLevels(levels, x_, setup_, task_, outcome_, runner_.progress, trouble));
    if (trouble.fault != Fault::none) decision = {Action::fail, "cycles on levels can gain no more", trouble.fault};
    if (trouble.slowness.empty()) return PETSC_SUCCESS;
    bool changed = false;
    PetscCall(followChangedEntries(changed));
    if (!changed) setup_.levels.disappoint(trouble.slowness);
    return PetscInfo(task_.owner, "%s\n", trouble.slowness.c_str());
  }

  PetscErrorCode startController() {
    ControlRules rules{planningRules(settings_, system_)};
    rules.floatUse = settings_.precision == Precision::automatic ? FloatUse::wherePays
                     : settings_.precision == Precision::mixed   ? FloatUse::whereSafe
                                                                 : FloatUse::never;
    rules.givenScheme = !settings_.weights.empty();
    rules.givenBounds = settings_.eigenvalues.has_value();
    rules.inner = task_.inner;
    if (system_.survey().taken) rules.meanRowSum = system_.survey().meanRowSum;
    controller_.emplace(setup_.bounds, rules);
    return follow(controller_->start(x_.norms().natural, x_.need(), x_.allowed()));
  }

  PetscErrorCode chooseSweeper() {
    const SweeperRequest wish = controller_->wish(x_.need(), x_.allowed());
    runner_.progress.expect(outcome_.sweeps + wish.expected);
    return task_.side->sweepers.choose(wish, sweeper_);
  }

  /// Plans a cycle and runs it on `source`. Its correction is left in the sweeper.
  PetscErrorCode sweep(Vec source) {
    PetscCall(chooseSweeper());
    const SweeperTraits &traits = sweeper_->traits();
    const Cycle cycle = controller_->next(x_.need(), x_.allowed(), traits);
    if (!settings_.weights.empty()) {
      if (schedule_.length() == 0) PetscCall(scheduleOfScheme(settings_, setup_, std::nullopt, schedule_));
      if (schedule_.length() > x_.allowed()) PetscCall(scheduleOfScheme(settings_, setup_, x_.allowed(), schedule_));
    } else {
      const Interval covered{cycle.interval.low, cycle.interval.high + (settings_.eigenvalues ? 0 : traits.delta)};
      schedule_ = Schedule(settings_.kind, covered, cycle.length, cycle.ordering);
    }
    PetscCall(PetscInfo(task_.owner, "a cycle of %.0f sweeps from %g up\n", static_cast<double>(schedule_.length()),
                        schedule_.spectrum().low));
    const double size = x_.norms().preconditioned > 0 ? x_.norms().preconditioned : 1;
    PetscCall(runner_.advance(*sweeper_, schedule_, {source, size, x_.iterates.latest().x, outcome_.sweeps}));
    outcome_.add(schedule_);
    return PETSC_SUCCESS;
  }

  /// Adds a lone cycle's correction to x, unless that makes it worse. The residual is the trial's either way.
  PetscErrorCode tryCorrection(Trial &trial) {
    Iterates &iterates = x_.iterates;
    const Norms before = x_.norms();
    Vec corrected = nullptr;
    PetscCall(iterates.vacant(corrected));
    PetscCall(runner_.collect(*sweeper_, iterates.unlessZero(), corrected));
    PetscCall(x_.measureAndMend(corrected, trial.norms));
    trial.reduction = trial.norms.finite() ? trial.norms.natural / before.natural : INFINITY;
    trial.kept = controller_->keeps(trial.reduction) || (x_.meetsTarget(trial.norms) && !x_.meetsTarget(before));
    if (trial.kept) {
      if (trial.reduction > 1) PetscCall(iterates.keepGuess());
      iterates.advance(corrected, trial.norms);
      iterates.adopt(trial.norms);
    } else {
      PetscCall(iterates.discard());
    }
    // Pairs have arrays of their own, and the other sweepers can use the spare vector's memory.
    return !sweeper_->traits().inPairs() ? iterates.show(false) : PETSC_SUCCESS;
  }

  /// Also makes the residual that of x again.
  PetscErrorCode judge(const Trial &trial, Decision &decision) {
    const bool missed = !controller_->accept(trial.reduction);
    if (missed && (x_.allowed() > 0 || (!trial.kept && settings_.weights.empty()))) {
      CycleEvidence seen{trial.reduction};
      PetscCall(askSymmetry());
      if (!trial.kept && trial.norms.finite() && controller_->symmetric())
        PetscCall(x_.meter.rayleighQuotient(x_.residual(), trial.norms, seen.quotient));
      decision = controller_->judge(seen);
    }
    Norms unchanged;
    if (!trial.kept) PetscCall(x_.measure(x_.iterates.unlessZero(), unchanged));
    if (decision.action == Action::accept) decision = inconsistency();
    return PETSC_SUCCESS;
  }

  PetscErrorCode stepAlongCorrection(StepEvidence &seen) {
    const auto multiply = [this](Vec x, Vec y) {
      if (!controller_->allowsQuickProducts()) return system_.multiply(x, y);
      return task_.side->product.apply(system_, sweeper_->traits().form == Form::stencil, x, y);
    };
    Loan z;
    Step step;
    PetscCall(setup_.workspace.borrow(z));
    PetscCall(runner_.collect(*sweeper_, nullptr, z));
    PetscCall(system_.zeroDecoupledRows(z));
    PetscCall(krylov_->step(multiply, x_.residual(), z, step));
    ++outcome_.combined;
    if (step.evidence.usable) PetscCall(x_.take(step));
    seen = step.evidence;
    return PETSC_SUCCESS;
  }

  /// Shows the host the residual that the Krylov method carries, but lets only the true one end the solve.
  PetscErrorCode testRecurrence(bool moved, Decision &decision) {
    const Norms recurred = x_.norms();
    const bool due = moved && (x_.meetsTarget(recurred) ||
                               controller_->wantsCheck(recurred.natural, recurred.tested / x_.firstNorms().tested));
    if (due) PetscCall(checkRecurrence(decision));
    if (x_.norms().finite()) PetscCall(x_.test());
    if (outcome_.reason <= 0 || due) return PETSC_SUCCESS;
    // The host's own test is content with less than the tolerances ask.
    PetscCall(checkRecurrence(decision));
    return x_.test();
  }

  /// Replaces the recurrence's residual by the true one.
  PetscErrorCode checkRecurrence(Decision &decision) {
    Norms actual;
    Vec latest = x_.iterates.latest().x;
    CheckEvidence seen{x_.norms().natural};
    PetscCall(x_.measureAndMend(latest, actual));
    x_.iterates.advance(latest, actual);
    if (x_.meetsTarget(actual) && !task_.host->readsSolution() && outcome_.sweeps >= task_.leastSweeps)
      return PETSC_SUCCESS;
    seen.actual = actual.natural;
    seen.tested = actual.tested / x_.firstNorms().tested;
    if (seen.parted() && !controller_->symmetric()) PetscCall(x_.meter.roundingNoise(latest, seen.noise));
    for (const Decision &other : {controller_->judge(seen), inconsistency()})
      if (other.action != Action::accept) decision = other;
    return PETSC_SUCCESS;
  }

  [[nodiscard]] Decision inconsistency() const {
    if (!x_.onlyOutOfReachIsLeft()) return {};
    return {Action::fail, "all that is left of the residual lies outside the range", Fault::singular};
  }

  /// The sweeper may know already, which saves two products.
  PetscErrorCode askSymmetry() {
    bool symmetric = sweeper_->traits().symmetric;
    if (!symmetric) PetscCall(system_.isSymmetric(setup_.workspace, symmetric));
    controller_->setSymmetric(symmetric);
    return PETSC_SUCCESS;
  }

  /// Any surprise may come from entries that were changed unannounced. If so, the solve starts again from the best x.
  PetscErrorCode followChangedEntries(bool &changed) {
    PetscCall(setup_.verify(settings_, changed));
    if (!changed) return PETSC_SUCCESS;
    PetscCall(PetscInfo(task_.owner, "the matrix was changed unannounced, so the set-up is redone\n"));
    krylov_.reset();
    controller_.reset();
    if (system_.survey().defect.kind != Defect::none) {
      outcome_.fail(failures::ofDefect(system_.survey().defect));
      return PETSC_SUCCESS;
    }
    PetscCall(x_.meter.open());
    return x_.returnToBest();
  }

  PetscErrorCode perform(const Decision &decision) {
    bool changed = false;
    if (decision.action != Action::lengthen && decision.action != Action::saveBest)
      PetscCall(followChangedEntries(changed));
    return changed ? PETSC_SUCCESS : follow(decision);
  }

  PetscErrorCode follow(const Decision &decision) {
    const Interval spectrum = setup_.bounds.spectrum;
    PetscCall(PetscInfo(task_.owner, "with the bounds [%g, %g]: %s, because %s\n", spectrum.low, spectrum.high,
                        nameOf(decision.action), decision.why));
    if (decision.action == Action::saveBest) return x_.iterates.saveBest();
    krylov_.reset();
    if (decision.action == Action::fail) return ending_.fail(decision.fault);
    if (decision.action == Action::combine) {
      PetscCall(chooseSweeper());
      PetscCall(askSymmetry());
      // A recurrence can mistake a bad iterate for the best.
      PetscCall(x_.iterates.keepGuess());
      outcome_.combination =
          text(controller_->symmetric() ? "conjugate gradients" : "BiCGStab", ", because ", decision.why);
    }
    // Every step of conjugate gradients lowers the error, whereas BiCGStab may have diverged.
    const bool sound =
        controller_->symmetric() || decision.action == Action::lengthen || decision.action == Action::restart;
    return sound || x_.iterates.latestIsBest() ? PETSC_SUCCESS : x_.returnToBest();
  }

  PetscErrorCode finish() {
    using Result = Controller::Result;
    const bool atLimit = x_.running() || outcome_.reason == KSP_DIVERGED_ITS;
    if (controller_)
      controller_->conclude(outcome_.reason > 0 ? Result::converged : atLimit ? Result::limit : Result::failed);
    krylov_.reset();
    if (outcome_.reason > 0 && outcome_.onLevels == 0) setup_.levels.countOneLevel(outcome_.sweeps, outcome_.reduction);
    const bool symmetric = controller_ ? controller_->symmetric() : !setup_.levels.wasNonsymmetric;
    return ending_.finish(symmetric, settings_.weights.empty() && outcome_.onLevels == 0);
  }

  Setup &setup_;
  const Settings &settings_;
  const Task &task_;
  Outcome &outcome_;
  const System &system_;
  Approximation x_;
  Ending ending_;
  CycleRunner runner_;
  std::optional<Controller> controller_;
  std::unique_ptr<KrylovMethod> krylov_;
  Sweeper *sweeper_ = nullptr; ///< of the last cycle
  Schedule schedule_;
  Stage milestone_; ///< where the best residual last fell tenfold
  Stage previous_;  ///< before the last cycle
};

} // namespace

PetscErrorCode solveInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  return CycleLoop(setup, settings, task, outcome).run();
}

} // namespace cjm
