// The solver's loop on levels: a Krylov method around the hierarchy's cycle, with a judge of its progress.
#include "solver/level_cycles.hpp"

#include "solver/level_steps.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

/// Whether the last few cycles have gained enough. The first may raise the residual while it lowers the error.
class Judge {
public:
  Judge(double natural, double leastGain) : leastGain_(leastGain), best_{natural} {}

  void note(double natural) {
    if (best_.size() == 1) best_[0] = std::max(best_[0], natural);
    best_.push_back(std::min(best_.back(), natural));
  }

  [[nodiscard]] bool isContent() const {
    // The less is asked of a cycle, the longer a Krylov method may dwell before its gain shows.
    const auto window = static_cast<std::size_t>(std::clamp(1 / leastGain_, 4.0, 10.0));
    if (best_.size() <= window) return true;
    return best_.back() <= best_[best_.size() - 1 - window] * std::exp(-leastGain_ * static_cast<double>(window));
  }

  [[nodiscard]] bool lastWasSlow() const { return best_.size() > 3 && best_.back() > best_[best_.size() - 3] / 4; }

private:
  double leastGain_;
  std::vector<double> best_; ///< the least residual up to each cycle
};

class LevelLoop {
public:
  PetscErrorCode run(LevelTrouble &trouble) {
    PetscCall(start());
    while (x_.running() && hasRoom() && !stopped_) PetscCall(cycle());
    steps_.reset();
    const double reduction = x_.norms().natural / first_.natural;
    if (!stopped_ || !x_.running()) {
      choice_.countCycles(cycles_, reduction);
      return PETSC_SUCCESS;
    }
    trouble.fault = fault_;
    if (fault_ == Fault::none)
      trouble.slowness = text(cycles_, " cycles on levels left ", reduction, " of the residual");
    return returnToBest();
  }

  PetscErrorCode cycle() {
    LevelSteps::Result step;
    PetscCall(steps_->step(step));
    ++cycles_;
    outcome_.addCycleOnLevels(Level::sweepsPerCycle);
    progress_.show(outcome_.sweeps);
    if (step.usable) judge_.note(step.natural);

    // Conjugate gradients serve until there is a doubt, which spares most matrices the products of a test.
    const bool doubtful = !step.usable || step.alpha < 0.2 || step.alpha > 5 || judge_.lastWasSlow();
    const bool asked = doubtful && !symmetric_;
    if (asked) PetscCall(askSymmetry());
    const bool failing = !step.usable || !judge_.isContent();
    const bool changesMethod = (asked && !*symmetric_) || (failing && inSweeper_);
    stopped_ = failing && !changesMethod;

    // A recurrence goes on falling where the true residual cannot.
    const bool arrived = step.usable && (step.tested <= x_.target() || step.natural < 1e-12 * measured_);
    if (!arrived && !stopped_ && !changesMethod && hasRoom() && !task_.host->readsSolution())
      return x_.testRecurrence(step.natural, step.tested);
    PetscCall(settle());
    if (x_.norms().finite()) PetscCall(x_.test());
    if (!x_.running()) return PETSC_SUCCESS;
    if (!changesMethod) return goOn(arrived);
    steps_.reset();
    PetscCall(returnToBest());
    return beginRun();
  }

  LevelLoop(Hierarchy &hierarchy, Approximation &x, Setup &setup, const Task &task, Outcome &outcome,
            ProgressBar &progress)
      : hierarchy_(hierarchy), x_(x), workspace_(setup.workspace), choice_(setup.levels), task_(task),
        system_(task.side->system), outcome_(outcome), progress_(progress), first_(x.norms()),
        judge_(first_.natural, choice_.leastGain()) {}

private:
  [[nodiscard]] bool hasRoom() const { return x_.allowed() >= Level::sweepsPerCycle; }

  PetscErrorCode start() {
    if (hierarchy_.eliminatesGuards())
      symmetric_ = false;
    else if (hierarchy_.finest().traits().symmetric)
      symmetric_ = true;
    if (choice_.wasNonsymmetric && !symmetric_) PetscCall(askSymmetry());
    PetscCall(system_.nullSpace(nullSpace_));
    if (Vec guess = x_.iterates.unlessZero(); guess && (nullSpace_ || hierarchy_.anySealed())) {
      PetscCall(workspace_.borrow(nullPart_));
      PetscCall(VecCopy(guess, nullPart_));
      PetscCall(removeNullPart(nullPart_));
      PetscCall(VecAYPX(nullPart_, -1, guess));
    }
    progress_.expect(outcome_.sweeps + choice_.predictedSweeps(x_.need()).value_or(0));
    return beginRun();
  }

  /// Starts a Krylov method on the latest iterate.
  PetscErrorCode beginRun() {
    Norms reachable = x_.norms();
    PetscCall(lookForSources());
    if (hasSources_) PetscCall(removeSources(reachable));
    const bool symmetric = symmetric_.value_or(true);
    const LevelOperands operands{hierarchy_, task_, workspace_, x_.meter, x_.residual(), x_.target()};
    // In the sweeper's arrays a residual is renewed without a look at what lies outside the range.
    const bool consistent = !hasSources_ && x_.norms().outOfReach <= 0.01 * x_.target();
    // Their products are in float, so a run that has failed there is tried again in double.
    steps_ = symmetric && consistent && !inSweeper_ ? makeSweeperSteps(operands) : nullptr;
    inSweeper_ = steps_ != nullptr;
    outcome_.combination =
        text(symmetric ? "conjugate gradients" : "BiCGStab", steps_ ? " in the sweeper's arrays" : "");
    if (!steps_) steps_ = makeWholeSteps(operands, symmetric);
    judge_ = Judge(measured_ = reachable.natural, choice_.leastGain());
    if (reachable.natural > 1e-14 * x_.norms().natural) return resume(reachable);
    fault_ = Fault::singular;
    stopped_ = true;
    return PETSC_SUCCESS;
  }

  PetscErrorCode resume(const Norms &reachable) {
    Vec from = x_.iterates.unlessZero();
    to_ = x_.iterates.latest().x;
    if (x_.iterates.latestIsBest()) PetscCall(x_.iterates.vacant(to_));
    return steps_->resume({from, to_}, reachable);
  }

  /// Makes the run's result the latest iterate, with its true residual.
  PetscErrorCode settle() {
    Norms actual;
    PetscCall(steps_->arrive());
    PetscCall(removeNullPart(to_));
    if (nullPart_.get()) PetscCall(VecAXPY(to_, 1, nullPart_));
    PetscCall(x_.measureAndMend(to_, actual));
    x_.iterates.advance(to_, actual);
    return PETSC_SUCCESS;
  }

  /// After a true residual that has not passed the test.
  PetscErrorCode goOn(bool arrived) {
    Norms reachable = x_.norms();
    if (!reachable.finite()) stopped_ = true;
    if (!reachable.finite()) return PETSC_SUCCESS;
    if (hasSources_) PetscCall(removeSources(reachable));
    const double within = task_.testsPreconditioned ? reachable.preconditioned : reachable.plain;
    const bool outsideRange = hasSources_ || x_.norms().outOfReach > x_.target();
    if (outsideRange && !x_.meetsTarget(x_.norms()) && within <= std::max(x_.target() / 10, 1e-4 * x_.norms().tested))
      fault_ = Fault::singular;
    stopped_ = stopped_ || fault_ != Fault::none || (arrived && !(reachable.natural < measured_ / 2));
    // The rounding of rows with a penalty would drown all the others in the natural norm.
    const bool evenScales = system_.survey().largestScale < 1e16 * system_.survey().smallestScale;
    if (stopped_ && fault_ == Fault::none && evenScales) {
      double noise = 0;
      PetscCall(x_.meter.roundingNoise(x_.iterates.latest().x, noise));
      if (reachable.natural < 10 * noise && reachable.tested < 1e-4 * x_.firstNorms().tested) fault_ = Fault::rounding;
    }
    if (stopped_ || !hasRoom()) return hasSources_ ? x_.measure(x_.iterates.latest().x, reachable) : PETSC_SUCCESS;
    if (arrived) judge_ = Judge(measured_ = reachable.natural, choice_.leastGain());
    return resume(reachable);
  }

  PetscErrorCode askSymmetry() {
    PetscCall(system_.isSymmetric(workspace_, symmetric_.emplace()));
    choice_.wasNonsymmetric = !*symmetric_;
    if (!*symmetric_) hierarchy_.finest().makeLinear();
    return PETSC_SUCCESS;
  }

  /// Only a symmetric matrix is known to keep the sum of the residual in each sealed region.
  PetscErrorCode lookForSources() {
    const double negligible = 0.01 * x_.norms().natural * std::max(x_.need(), 1e-12);
    double sources = 0;
    if (hierarchy_.anySealed() && symmetric_ != false) PetscCall(hierarchy_.measureSources(x_.residual(), sources));
    sources *= std::sqrt(system_.centreScale());
    if (sources > negligible && !symmetric_) PetscCall(askSymmetry());
    hasSources_ = sources > negligible && *symmetric_;
    return PETSC_SUCCESS;
  }

  PetscErrorCode removeSources(Norms &reachable) {
    Loan sources;
    PetscCall(workspace_.borrow(sources));
    PetscCall(hierarchy_.findSources(x_.residual(), sources));
    return x_.meter.subtract(1, sources, x_.residual(), reachable);
  }

  /// As sweeps on one level do, the cycles leave x what it had in the null space.
  PetscErrorCode removeNullPart(Vec x) {
    if (nullSpace_) return system_.removeNullSpace(x);
    return hierarchy_.anySealed() ? hierarchy_.removeMeans(x) : PETSC_SUCCESS;
  }

  PetscErrorCode returnToBest() {
    if (x_.iterates.latestIsBest() && x_.norms().natural <= first_.natural) return PETSC_SUCCESS;
    x_.iterates.returnToBest();
    // Only a zero guess is ever written over.
    if (!(x_.norms().natural <= first_.natural)) PetscCall(x_.iterates.returnToGuess(first_));
    return x_.returnToBest();
  }

  Hierarchy &hierarchy_;
  Approximation &x_;
  Workspace &workspace_;
  LevelChoice &choice_;
  const Task &task_;
  const System &system_;
  Outcome &outcome_;
  ProgressBar &progress_;
  const Norms first_;
  Judge judge_;
  std::unique_ptr<LevelSteps> steps_;
  Vec to_ = nullptr; ///< where the run's result goes
  MatNullSpace nullSpace_ = nullptr;
  Loan nullPart_;                 ///< of the guess
  std::optional<bool> symmetric_; ///< nothing until it is asked
  bool hasSources_ = false;       ///< in sealed regions, of which every residual must be rid
  double measured_ = 0;           ///< the true natural norm when the run began, or when its recurrence last arrived
  bool inSweeper_ = false;
  Count cycles_ = 0;
  bool stopped_ = false;
  Fault fault_ = Fault::none;
};

} // namespace

PetscErrorCode cycleOnLevels(Hierarchy &hierarchy, Approximation &x, Setup &setup, const Task &task, Outcome &outcome,
                             ProgressBar &progress, LevelTrouble &trouble) {
  return LevelLoop(hierarchy, x, setup, task, outcome, progress).run(trouble);
}

} // namespace cjm
