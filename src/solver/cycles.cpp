#include "solver/cycles.hpp"

#include "solver/iterates.hpp"
#include "solver/krylov.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

ControlRules controlRules(const Settings &settings, const System &system, const Task &task) {
  ControlRules rules{planningRules(settings, system)};
  rules.floatUse = settings.precision == Precision::automatic ? FloatUse::wherePays
                   : settings.precision == Precision::mixed   ? FloatUse::whereSafe
                                                              : FloatUse::never;
  rules.givenScheme = !settings.weights.empty();
  rules.givenBounds = settings.eigenvalues.has_value();
  rules.inner = task.inner;
  if (system.survey().taken) rules.meanRowSum = system.survey().meanRowSum;
  return rules;
}

/// Gathers the evidence for a Controller, and does what it decides.
class CycleLoop {
public:
  CycleLoop(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome)
      : setup_(setup), settings_(settings), task_(task), outcome_(outcome), system_(task.side->system),
        meter_(system_, setup.workspace, task.testsPreconditioned), runner_(setup.workspace, settings, task),
        iterates_(setup.workspace, task.x, task.zeroGuess) {}

  PetscErrorCode run(bool continued) {
    PetscCall(start(continued));
    while (running() && outcome_.sweeps < task_.limit) {
      if (norms().natural == 0)
        PetscCall(perform({Action::fail, "the free rows have no residual left", Fault::rounding}));
      else
        PetscCall(controller_->combining() ? combinedStep() : loneCycle());
    }
    return finish();
  }

private:
  [[nodiscard]] bool running() const { return outcome_.reason == KSP_CONVERGED_ITERATING; }
  [[nodiscard]] const Norms &norms() const { return iterates_.latest().norms; }
  [[nodiscard]] Count allowed() const { return task_.limit - outcome_.sweeps; }

  /// A test that is unmoved by its tolerances is the host's own, and gets two decades at a time.
  [[nodiscard]] double need() const {
    return norms().tested > target_ ? std::max(0.9 * target_ / norms().tested, PETSC_MACHINE_EPSILON) : 1e-2;
  }

  PetscErrorCode start(bool continued) {
    if (system_.survey().defect.kind != Defect::none) {
      outcome_.fail(failures::ofDefect(system_.survey().defect));
      return PETSC_SUCCESS;
    }
    PetscCall(setup_.workspace.borrow(r_));
    PetscCall(meter_.open());
    PetscCall(measure(iterates_.unlessZero(), first_));
    iterates_.adopt(first_);
    if (!first_.finite()) {
      bool failed = false;
      PetscCall(hasFailed(system_.pc(), failed));
      outcome_.fail(failed ? failures::ofDefect({Defect::failedPreconditioner}) : failures::notFiniteResidual());
      return continued ? PETSC_SUCCESS : task_.host->monitor(0, first_.tested, task_.x);
    }
    task_.host->offerNormOfB([this](double &norm) { return normOfB(norm); });
    if (!continued || first_.tested <= task_.host->target()) PetscCall(test());
    target_ = task_.host->target();
    if (outcome_.reduction == 0)
      outcome_.reduction = first_.tested > target_ ? std::max(target_ / first_.tested, PETSC_MACHINE_EPSILON) : 1;
    if (!running() || allowed() <= 0) return PETSC_SUCCESS;

    if (first_.testedDecoupled > 0) {
      PetscCall(solveDecoupledRows());
      // It counts as a sweep only if nothing else is left to do.
      if (norms().tested <= target_ || norms().natural == 0) {
        ++outcome_.sweeps;
        PetscCall(test());
      }
    }
    return running() ? startController() : PETSC_SUCCESS;
  }

  PetscErrorCode startController() {
    controller_.emplace(setup_.bounds, controlRules(settings_, system_, task_));
    return follow(controller_->start(norms().natural, need(), allowed()));
  }

  PetscErrorCode normOfB(double &norm) {
    Loan scratch;
    Norms ofB;
    ResidualMeter meter(system_, setup_.workspace, task_.testsPreconditioned);
    PetscCall(setup_.workspace.borrow(scratch));
    PetscCall(meter.open());
    PetscCall(meter.measure(task_.b, nullptr, scratch, ofB));
    norm = ofB.tested;
    return PETSC_SUCCESS;
  }

  /// Removing a null space hides from the preconditioned norm what b has outside the range. For a symmetric matrix
  /// that leaves a least-squares solution, but for any other it would claim a residual that x lacks.
  PetscErrorCode measure(Vec x, Norms &result) {
    PetscCall(meter_.measure(task_.b, x, r_, result));
    if (!task_.testsPreconditioned || task_.inner || result.outOfReach <= 10 * std::max(result.tested, target_))
      return PETSC_SUCCESS;
    bool symmetric = true;
    PetscCall(system_.isSymmetric(setup_.workspace, symmetric));
    if (!symmetric) result.tested = result.outOfReach;
    return PETSC_SUCCESS;
  }

  /// Their eigenvalues are in no bound, so no sweep serves them. This can raise the residual of the other rows.
  PetscErrorCode solveDecoupledRows() {
    Norms after;
    PetscCall(iterates_.keepGuess());
    PetscCall(meter_.solveDecoupledRows(iterates_.latest().x));
    PetscCall(measure(iterates_.latest().x, after));
    iterates_.adopt(after);
    return PETSC_SUCCESS;
  }

  /// Decoupled rows feel the others through a penalty or a transpose, and keep the rounding of a large guess.
  PetscErrorCode measureAndMend(Vec x, Norms &result) {
    PetscCall(measure(x, result));
    if (!(result.testedDecoupled > std::max(target_, result.tested / 100) / 10)) return PETSC_SUCCESS;
    PetscCall(meter_.solveDecoupledRows(x));
    return measure(x, result);
  }

  PetscErrorCode test() {
    PetscCall(PetscInfo(task_.owner, "%.0f sweeps, the last %.0f from %g up, leave %g of the residual\n",
                        static_cast<double>(outcome_.sweeps), static_cast<double>(schedule_.length()),
                        schedule_.spectrum().low, first_.natural > 0 ? norms().natural / first_.natural : 0));
    if (task_.host->readsSolution()) PetscCall(iterates_.show(true));
    lastTested_ = norms().tested;
    PetscCall(task_.host->test(outcome_.sweeps, norms().tested, outcome_.reason));
    if (outcome_.reason < 0) outcome_.fail(failures::ofTest(outcome_.reason, outcome_.sweeps));
    return PETSC_SUCCESS;
  }

  /// The x that a solve ends with may not be the one that was tested last.
  PetscErrorCode testIfOverlooked() {
    return norms().tested <= target_ && norms().tested < lastTested_ ? test() : PETSC_SUCCESS;
  }

  PetscErrorCode choose(Sweeper *&sweeper) {
    const SweeperWish wish = controller_->wish(need(), allowed());
    runner_.progress.expect(outcome_.sweeps + wish.expected);
    return task_.side->sweepers.choose({wish.expected, wish.single, wish.pairs, wish.greatestDelta}, sweeper);
  }

  /// Plans a cycle and runs it on `source`. Its correction is left to collect.
  PetscErrorCode sweep(Vec source, Sweeper *&sweeper) {
    PetscCall(choose(sweeper));
    const SweeperTraits &traits = sweeper->traits();
    const Cycle cycle = controller_->next(
        need(), allowed(), {traits.single, !traits.exact, traits.drift, traits.stride, traits.costPerSweep});
    if (!settings_.weights.empty()) {
      if (schedule_.length() == 0) PetscCall(scheduleOfScheme(settings_, setup_, std::nullopt, schedule_));
      if (schedule_.length() > allowed()) PetscCall(scheduleOfScheme(settings_, setup_, allowed(), schedule_));
    } else {
      const Interval covered{cycle.interval.low, cycle.interval.high + (settings_.eigenvalues ? 0 : traits.delta)};
      schedule_ = Schedule(settings_.kind, covered, cycle.length, cycle.ordering);
    }
    const double size = norms().preconditioned > 0 ? norms().preconditioned : 1;
    PetscCall(runner_.advance(*sweeper, schedule_, {source, size, iterates_.latest().x, outcome_.sweeps}));
    outcome_.add(schedule_);
    return PETSC_SUCCESS;
  }

  PetscErrorCode loneCycle() {
    const Norms before = norms();
    Norms after;
    Vec trial = nullptr;
    Sweeper *sweeper = nullptr;
    PetscCall(sweep(r_, sweeper));
    PetscCall(iterates_.vacant(trial));
    PetscCall(runner_.collect(*sweeper, iterates_.unlessZero(), trial));
    PetscCall(measureAndMend(trial, after));
    CycleEvidence seen{after.finite() ? after.natural / before.natural : INFINITY};
    const bool kept = controller_->keeps(seen.achieved) || (after.tested <= target_ && before.tested > target_);
    if (kept && seen.achieved > 1) PetscCall(iterates_.keepGuess());
    if (kept) iterates_.advance(trial, after);
    if (kept) iterates_.adopt(after);
    if (!kept) PetscCall(iterates_.discard());
    // Pairs have arrays of their own, and the other sweepers can use the spare vector's memory.
    if (sweeper->traits().stride == 1) PetscCall(iterates_.show(false));
    PetscCall(test());
    if (!running()) return PETSC_SUCCESS;

    Decision decision;
    if (!controller_->accept(seen.achieved) && (allowed() > 0 || (!kept && settings_.weights.empty()))) {
      PetscCall(askSymmetry());
      if (!kept && after.finite() && symmetric_) PetscCall(meter_.rayleighQuotient(r_, after, seen.quotient));
      decision = controller_->judge(seen);
    }
    if (!kept) PetscCall(measure(iterates_.unlessZero(), after));
    return perform(decision.action == Action::accept ? inconsistency() : decision);
  }

  PetscErrorCode combinedStep() {
    Loan z;
    Vec source = nullptr;
    Sweeper *sweeper = nullptr;
    Step step;
    if (!krylov_) krylov_ = makeKrylovMethod(symmetric_, system_, setup_.workspace, meter_, norms());
    PetscCall(krylov_->input(r_, source));
    PetscCall(sweep(source, sweeper));
    PetscCall(setup_.workspace.borrow(z));
    PetscCall(runner_.collect(*sweeper, nullptr, z));
    PetscCall(system_.zeroDecoupledRows(z));
    const auto multiply = [this, sweeper](Vec x, Vec y) {
      if (!controller_->allowsQuickProducts()) return system_.multiply(x, y);
      return task_.side->product.apply(system_, sweeper->traits().form == Form::stencil, x, y);
    };
    PetscCall(krylov_->step(multiply, r_, z, step));
    ++outcome_.combined;
    if (step.evidence.usable) PetscCall(take(step));
    z.end();
    Decision decision = controller_->judge(step.evidence);

    const bool due = step.evidence.usable && (norms().tested <= target_ ||
                                              controller_->wantsCheck(norms().natural, norms().tested / first_.tested));
    if (due) PetscCall(check(decision));
    if (norms().finite()) PetscCall(test());
    if (outcome_.reason > 0 && !due) {
      // The host's own test is content with less than the tolerances ask, but it has not seen the true residual.
      PetscCall(check(decision));
      PetscCall(test());
    }
    return running() ? perform(decision) : PETSC_SUCCESS;
  }

  PetscErrorCode take(Step &step) {
    const double alpha = step.evidence.alpha;
    Norms after;
    Vec from = iterates_.latest().x;
    Vec to = from;
    PetscCall(meter_.subtract(alpha, step.image, r_, after));
    step.evidence.residual = after.natural;
    if (iterates_.latestIsBest() && !(after.natural <= norms().natural)) PetscCall(iterates_.vacant(to));
    PetscCall(to == from ? VecAXPY(to, alpha, step.direction) : VecWAXPY(to, alpha, step.direction, from));
    iterates_.advance(to, after);
    return PETSC_SUCCESS;
  }

  /// Replaces the recurrence's residual by the true one.
  PetscErrorCode check(Decision &decision) {
    Norms actual;
    Vec x = iterates_.latest().x;
    CheckEvidence seen{norms().natural};
    PetscCall(measureAndMend(x, actual));
    iterates_.advance(x, actual);
    if (actual.tested <= target_ && !task_.host->readsSolution() && outcome_.sweeps >= task_.leastSweeps)
      return PETSC_SUCCESS;
    seen.actual = actual.natural;
    seen.tested = actual.tested / first_.tested;
    if (seen.parted() && !symmetric_) PetscCall(meter_.roundingNoise(x, seen.noise));
    for (const Decision &other : {controller_->judge(seen), inconsistency()})
      if (other.action != Action::accept) decision = other;
    return PETSC_SUCCESS;
  }

  [[nodiscard]] Decision inconsistency() const {
    const double within = task_.testsPreconditioned ? norms().preconditioned : norms().plain;
    if (norms().outOfReach <= target_ || norms().tested <= target_ || within > 1e-4 * norms().outOfReach) return {};
    return {Action::fail, "all that is left of the residual lies outside the range", Fault::singular};
  }

  /// The sweeper may know already, which saves two products.
  PetscErrorCode askSymmetry() {
    const SweeperTraits *traits = task_.side->sweepers.traits();
    symmetric_ = traits && traits->symmetric;
    if (!symmetric_) PetscCall(system_.isSymmetric(setup_.workspace, symmetric_));
    controller_->setSymmetric(symmetric_);
    return PETSC_SUCCESS;
  }

  PetscErrorCode perform(const Decision &decision) {
    if (decision.action == Action::accept) return PETSC_SUCCESS;
    // Any surprise may come from entries that were changed unannounced.
    bool changed = false;
    if (decision.action != Action::lengthen && decision.action != Action::saveBest)
      PetscCall(setup_.verify(settings_, changed));
    if (!changed) return follow(decision);
    PetscCall(PetscInfo(task_.owner, "the matrix was changed unannounced, so the set-up is redone\n"));
    krylov_.reset();
    if (system_.survey().defect.kind != Defect::none) {
      controller_.reset();
      outcome_.fail(failures::ofDefect(system_.survey().defect));
      return PETSC_SUCCESS;
    }
    PetscCall(meter_.open());
    PetscCall(returnToBest());
    return startController();
  }

  PetscErrorCode follow(const Decision &decision) {
    const Interval spectrum = setup_.bounds.spectrum;
    PetscCall(PetscInfo(task_.owner, "with the bounds [%g, %g]: %s, because %s\n", spectrum.low, spectrum.high,
                        nameOf(decision.action), decision.why));
    if (decision.action == Action::saveBest) return iterates_.saveBest();
    krylov_.reset();
    if (decision.action == Action::fail) return fail(decision.fault);
    if (decision.action == Action::combine) {
      Sweeper *sweeper = nullptr;
      PetscCall(choose(sweeper));
      PetscCall(askSymmetry());
      // A recurrence can mistake a bad iterate for the best.
      PetscCall(iterates_.keepGuess());
      outcome_.combination = text(symmetric_ ? "conjugate gradients" : "BiCGStab", ", because ", decision.why);
    }
    // Every step of conjugate gradients lowers the error, whereas BiCGStab may have gone astray.
    const bool astray = !symmetric_ && decision.action != Action::lengthen && decision.action != Action::refresh;
    return astray && !iterates_.latestIsBest() ? returnToBest() : PETSC_SUCCESS;
  }

  PetscErrorCode returnToBest() {
    Norms actual;
    iterates_.returnToBest();
    PetscCall(measure(iterates_.unlessZero(), actual));
    iterates_.adopt(actual);
    return PETSC_SUCCESS;
  }

  /// Steps along a direction with next to no curvature must have gained, or else that was a null vector.
  PetscErrorCode returnToSavedUnlessBeaten(Fault &fault) {
    const double after = norms().tested;
    PetscCall(iterates_.exchangeWithSaved());
    PetscCall(returnToBest());
    if (after < norms().tested / 10) {
      PetscCall(iterates_.exchangeWithSaved());
      return returnToBest();
    }
    if (fault == Fault::rounding) fault = Fault::singular;
    return PETSC_SUCCESS;
  }

  /// At rounding level the evidence for any other fault is noise.
  PetscErrorCode fail(Fault fault) {
    double noise = 0;
    double ofB = 0;
    PetscCall(returnToBest());
    if (iterates_.hasSaved()) PetscCall(returnToSavedUnlessBeaten(fault));
    PetscCall(testIfOverlooked());
    if (!running()) return PETSC_SUCCESS;
    PetscCall(normOfB(ofB));
    if (fault != Fault::rounding) {
      PetscCall(meter_.roundingNoise(iterates_.latest().x, noise));
      if (norms().natural < 10 * noise && norms().tested < 1e-4 * ofB && inconsistency().fault == Fault::none)
        fault = Fault::rounding;
    }
    if (fault == Fault::rounding && norms().tested <= target_) {
      // The host wants more iterations, which would change nothing.
      constexpr Count mostIdleSweeps = 32;
      const Count last = std::min(task_.limit, std::max(task_.leastSweeps, outcome_.sweeps + mostIdleSweeps));
      for (++outcome_.sweeps; outcome_.sweeps <= last; ++outcome_.sweeps) {
        PetscCall(test());
        if (!running()) return PETSC_SUCCESS;
      }
      outcome_.sweeps = last;
    }
    MatNullSpace nullSpace = nullptr;
    PetscCall(system_.nullSpace(nullSpace));
    outcome_.fail(failures::ofFault(fault, setup_.bounds, norms().tested, ofB, nullSpace != nullptr));
    // PETSc lets an inner solver run out of iterations, as any other would have here, and fails the outer one else.
    // A coarse level is often singular unannounced, and the best x serves all the same.
    if (task_.inner && (fault == Fault::rounding || task_.coarse)) outcome_.reason = KSP_DIVERGED_ITS;
    return PETSC_SUCCESS;
  }

  PetscErrorCode finish() {
    using Ending = Controller::Ending;
    const bool atLimit = running();
    if (controller_)
      controller_->conclude(outcome_.reason > 0                              ? Ending::converged
                            : atLimit || outcome_.reason == KSP_DIVERGED_ITS ? Ending::limit
                                                                             : Ending::failed);
    krylov_.reset();
    // An outer method is best served by the least error.
    const bool keepsLatest = outcome_.reason > 0 || (atLimit && task_.inner && symmetric_ && norms().finite());
    if (!keepsLatest && r_.get()) {
      if (atLimit && !iterates_.latestIsBest()) PetscCall(iterates_.blendWithBest(meter_, task_.b, r_));
      if (outcome_.combined > 0) PetscCall(returnToBest());
      if (!(norms().whole() <= first_.whole()) && first_.finite()) PetscCall(iterates_.returnToGuess(first_));
    }
    if (atLimit && !keepsLatest && r_.get()) PetscCall(testIfOverlooked());
    if (running()) {
      // Only a symmetric spectrum's bounds predict anything.
      if (r_.get() && !task_.inner) PetscCall(system_.isSymmetric(setup_.workspace, symmetric_));
      const bool predictable = settings_.weights.empty() && symmetric_ && outcome_.reduction < 1 &&
                               (setup_.bounds.settled || setup_.bounds.learned);
      const Count predicted = predictable ? cycleLength(setup_.bounds.spectrum, outcome_.reduction) : 0;
      outcome_.fail(failures::iterationLimit(predicted > outcome_.sweeps ? predicted : 0));
    }
    if (r_.get()) outcome_.residual = norms().tested;
    return iterates_.show(false);
  }

  Setup &setup_;
  const Settings &settings_;
  const Task &task_;
  Outcome &outcome_;
  const System &system_;
  ResidualMeter meter_;
  CycleRunner runner_;
  Iterates iterates_;
  std::optional<Controller> controller_;
  std::unique_ptr<KrylovMethod> krylov_;
  Schedule schedule_;
  Loan r_; ///< the latest iterate's residual
  Norms first_;
  double target_ = 0;
  double lastTested_ = INFINITY; ///< the norm that the host saw last
  bool symmetric_ = true;
};

} // namespace

PetscErrorCode solveInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  return CycleLoop(setup, settings, task, outcome).run(false);
}

PetscErrorCode continueInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  Task rest = task;
  rest.zeroGuess = false;
  return CycleLoop(setup, settings, rest, outcome).run(true);
}

} // namespace cjm
