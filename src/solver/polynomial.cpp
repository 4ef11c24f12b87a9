#include "solver/polynomial.hpp"

#include <tuple>

#include "bounds/smoothing_edge.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

/// Where a smoother's interval would start if nothing were known of the grid or the lowest eigenvalue.
double usualEdge(const Setup &setup, double high) {
  // A proven bound far above twice the diagonal is usually loose, and the lower edge should not follow it up.
  const System &rows = setup.system().scaledRows() ? *setup.system().scaledRows() : setup.system();
  return std::clamp(setup.bounds.proven() ? 2 * rows.survey().largestCentre : high, high / 2, high) / 10;
}

/// The lowest edge that pays at a degree.
double reachableEdge(double high, Count degree) { return 0.8 * reachablePart(high, std::max<Count>(degree, 1)).low; }

/// `thinEdge` is findSmoothingEdge()'s, or 0.
Interval smoothingInterval(const Setup &setup, double high, Count degree, double thinEdge, const Settings &settings) {
  if (settings.smoothingRange) return {settings.smoothingRange->low * high, settings.smoothingRange->high * high};
  if (settings.eigenvalues) return *settings.eigenvalues;
  const Bounds &bounds = setup.bounds;
  double low =
      bounds.smoothingEdge > 0 ? std::clamp(bounds.smoothingEdge, high / 10, high / 6) : usualEdge(setup, high);
  // On thin cells the coarser grid misses far lower eigenvalues, and the edge follows them as far as the degree reaches.
  const double missed = bounds.smoothingEdge > 0 ? bounds.smoothingEdge : thinEdge;
  if (missed > 0) low = std::min(low, std::max(missed, reachableEdge(high, degree)));
  const double known = std::max(bounds.settled ? bounds.spectrum.low : 0, setup.system().survey().lowerBound);
  return {std::min(std::max(low, known), high), high};
}

Interval chooseInterval(const Setup &setup, const Settings &settings, const Task &task, double thinEdge) {
  const Bounds &bounds = setup.bounds;
  // Nothing solves the decoupled rows first, so the polynomial must not amplify them.
  const double high = settings.eigenvalues ? bounds.spectrum.high
                                           : std::max(bounds.spectrum.high, setup.system().survey().largestDecoupled);
  if (setup.role() == Role::smoother) return smoothingInterval(setup, high, task.limit, thinEdge, settings);
  if (settings.eigenvalues) return *settings.eigenvalues;
  const Count degree = std::max<Count>(task.limit, 1);
  if (bounds.settled || setup.role() == Role::preconditioner)
    return {std::max(bounds.settled ? bounds.spectrum.low : 0, reachablePart(high, degree).low), high};
  // With no lower bound and no residual to learn one from, take the widest interval that the tolerance allows.
  const double root =
      std::tanh(std::acosh(1 / std::clamp(task.tolerance, 1e-16, 0.1)) / (2 * static_cast<double>(degree)));
  return {std::min(bounds.spectrum.low, high * root * root), high};
}

/// The sweeper must not change from one application to the next, so it is chosen once, for this many of them.
constexpr Count likelyApplications = 40;

SweeperRequest requestFor(const Setup &setup, const Settings &settings, Count degree, double delta) {
  const bool inner = setup.role() != Role::untested;
  const bool pairs = setup.role() == Role::preconditioner && !settings.eigenvalues && degree % 2 == 0;
  // A solve without norms that is so short is part of another method too.
  const Count expected =
      inner ? likelyApplications * degree : std::max(degree, likelyApplications * std::min<Count>(degree, 4));
  return {expected, inner && settings.precision == Precision::mixed, pairs, delta};
}

} // namespace

PetscErrorCode sizeForFloat(const System &system, Vec r, Workspace &workspace, double &size) {
  size = 0;
  if (!system.inverseDiagonal()) {
    Loan z;
    PetscCall(workspace.borrow(z));
    PetscCall(system.precondition(r, z));
    PetscCall(VecNorm(z, NORM_INFINITY, &size));
  } else {
    ReadArray values;
    PetscCall(values.open(r));
    system.inverseDiagonal()->forEach(
        [&](PetscInt row, PetscScalar inverse) { size = std::max(size, std::abs(inverse * values[row])); });
    PetscCall(reduceEach(system.comm(), MPI_MAX, size));
  }
  if (!(size > 1e-300 && size < 1e300)) size = 1;
  return PETSC_SUCCESS;
}

bool FixedPolynomial::Key::operator==(const Key &other) const {
  const auto members = [](const Key &key) {
    return std::tie(key.generation, key.length, key.ordering, key.kind, key.interval.low, key.interval.high,
                    key.weights, key.repeats);
  };
  return members(*this) == members(other);
}

Failure FixedPolynomial::obstacle(const Setup &setup) {
  const Defect defect = setup.system().survey().defect;
  // Inside another method, a polynomial of an indefinite matrix may still be of use.
  const bool tolerated =
      (defect.kind == Defect::zeroDiagonal || defect.kind == Defect::oppositeSign) && setup.role() != Role::untested;
  return defect.kind == Defect::none || tolerated ? Failure{} : failures::ofDefect(defect);
}

PetscErrorCode FixedPolynomial::prepare(Setup &setup, const Settings &settings, const Task &task) {
  if (obstacle(setup)) return PETSC_SUCCESS;
  const bool edgeMatters = setup.role() == Role::smoother && setup.bounds.smoothingEdge == 0 && !settings.eigenvalues &&
                           !settings.smoothingRange && reachableEdge(10, task.limit) < 1;
  if (edgeMatters && thinEdge_.generation != setup.generation()) {
    PetscCall(findSmoothingEdge(setup.system(), thinEdge_.value));
    thinEdge_.generation = setup.generation();
  }
  interval_ = chooseInterval(setup, settings, task, edgeMatters ? thinEdge_.value : 0);
  const Count length = std::min(task.limit, settings.cycleLength.value_or(task.limit));
  const Ordering ordering = planningRules(settings, setup.system()).orderingFor(interval_, length, 1e-10);
  Key key{setup.generation(), length, ordering, settings.kind, interval_, settings.weights, settings.repeats};
  if (!(key == key_)) {
    key_ = {};
    if (settings.weights.empty())
      schedule_ = Schedule(settings.kind, interval_, length, ordering);
    else
      PetscCall(scheduleOfScheme(settings, setup, task.limit, schedule_));
    key_ = std::move(key);
  }
  const SweeperRequest request = requestFor(setup, settings, task.limit, interval_.low / 1000);
  // Pairs apply another polynomial to the red points, so the transpose must follow the forward choice.
  if (request.pairs && task.side->system.isTranspose()) {
    Side *forward = nullptr;
    PetscCall(setup.side(false, forward));
    PetscCall(forward->sweepers.choose(request, sweeper_));
    if (sweeper_->traits().inPairs()) return PETSC_SUCCESS;
  }
  PetscCall(task.side->sweepers.choose(request, sweeper_));
  return length > 0 ? sweeper_->prepareToSmooth(schedule_.length()) : PETSC_SUCCESS;
}

PetscErrorCode FixedPolynomial::apply(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  if (const Failure failure = obstacle(setup)) {
    outcome.fail(failure);
    return PETSC_SUCCESS;
  }
  const System &system = task.side->system;
  MatNullSpace nullSpace = nullptr;
  PetscCall(system.nullSpace(nullSpace));
  Task cycle = task;
  Count done = 0;
  while (done < task.limit) {
    cycle.limit =
        settings.weights.empty() ? std::min(task.limit - done, settings.cycleLength.value_or(task.limit)) : task.limit;
    PetscCall(prepare(setup, settings, cycle));
    const SweeperTraits &traits = sweeper_->traits();
    if (traits.inPairs() && system.isTranspose()) {
      PetscCall(sweeper_->smoothAdjoint(task.b, task.x, schedule_, setup.workspace));
      PetscCall(system.removeNullSpace(task.x));
    } else if (settings.monitorSweeps || settings.progress) {
      PetscCall(applyWatched(setup, settings, cycle, done));
    } else if (traits.single ||
               (!cycle.zeroGuess && (traits.rounded || (nullSpace && setup.role() == Role::untested)))) {
      PetscCall(applyToResidual(setup.workspace, cycle));
    } else {
      PetscCall(sweeper_->smooth(task.b, task.x, schedule_, cycle.zeroGuess, setup.workspace));
      PetscCall(system.removeNullSpace(task.x));
    }
    outcome.add(schedule_);
    done += schedule_.length();
    cycle.zeroGuess = false;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FixedPolynomial::defaultDegree(Setup &setup, const Settings &settings, Count &degree) {
  if (defaultDegree_.generation != setup.generation()) {
    constexpr Count typicalDegree = 32;
    Side *side = nullptr;
    PetscCall(setup.side(false, side));
    PetscCall(side->sweepers.choose(requestFor(setup, settings, typicalDegree, INFINITY), sweeper_));
    Count &value = defaultDegree_.value = sweeper_->traits().goodDegree;
    const Count stride = sweeper_->traits().stride;
    if (setup.bounds.settled)
      value = std::min(value, (cycleLength(setup.bounds.spectrum, 1e-2) + stride - 1) / stride * stride);
    PetscCall(lowerDegreeUntilStable(setup, settings, *side));
    setup.workspace.trim();
    defaultDegree_.generation = setup.generation();
  }
  degree = defaultDegree_.value;
  return PETSC_SUCCESS;
}

/// With advection or negative eigenvalues a long polynomial amplifies some residuals enormously, which stalls the
/// outer method and makes its preconditioned norm meaningless.
PetscErrorCode FixedPolynomial::lowerDegreeUntilStable(Setup &setup, const Settings &settings, Side &side) {
  Loan b;
  Loan x;
  Loan r;
  ResidualMeter meter(side.system, setup.workspace, true);
  Norms before;
  PetscCall(setup.workspace.borrow(b, x, r));
  PetscCall(System::fillWithNoise(b, 0));
  PetscCall(side.system.zeroDecoupledRows(b));
  PetscCall(meter.open());
  PetscCall(meter.measure(b, nullptr, r, before));
  for (Count &degree = defaultDegree_.value; degree > 2; degree = (degree + 1) / 2) {
    Outcome outcome;
    Norms after;
    PetscCall(apply(setup, settings, {&side, b, x, true, degree}, outcome));
    PetscCall(meter.measure(b, x, r, after));
    if (!(after.natural <= before.natural)) continue;
    // Noise holds little of any one mode, so a growth may show only the second time.
    Loan next;
    PetscCall(setup.workspace.borrow(next));
    PetscCall(apply(setup, settings, {&side, r, x, true, degree}, outcome));
    PetscCall(meter.measure(r, x, next, after));
    if (after.natural <= before.natural) break;
  }
  return PETSC_SUCCESS;
}

/// A sweeper that differs from the matrix, by rounded rows or by float, may act only on a correction.
PetscErrorCode FixedPolynomial::applyToResidual(Workspace &workspace, const Task &task) {
  const System &system = task.side->system;
  Loan residual;
  Loan correction;
  if (!task.zeroGuess) {
    PetscCall(workspace.borrow(residual, correction));
    PetscCall(system.residualToSmooth(task.b, task.x, residual));
  }
  Vec r = task.zeroGuess ? task.b : residual.get();
  Vec e = task.zeroGuess ? task.x : correction.get();
  if (sweeper_->traits().single) {
    double size = 0;
    PetscCall(sizeForFloat(system, r, workspace, size));
    PetscCall(sweeper_->begin(r, size, workspace));
    PetscCall(sweeper_->advance(schedule_, 0, schedule_.length()));
    PetscCall(sweeper_->collect(nullptr, e));
  } else {
    PetscCall(sweeper_->smooth(r, e, schedule_, true, workspace));
  }
  PetscCall(system.removeNullSpace(e));
  return task.zeroGuess ? PETSC_SUCCESS : VecAXPY(task.x, 1, e);
}

PetscErrorCode FixedPolynomial::applyWatched(Setup &setup, const Settings &settings, const Task &task, Count done) {
  const System &system = task.side->system;
  CycleRunner runner(setup.workspace, settings, task);
  Loan residual;
  double size = 1;
  runner.progress.expect(done + schedule_.length());
  if (task.zeroGuess) PetscCall(VecSet(task.x, 0));
  PetscCall(setup.workspace.borrow(residual));
  PetscCall(system.residual(task.b, task.x, residual));
  if (sweeper_->traits().single) PetscCall(sizeForFloat(system, residual, setup.workspace, size));
  PetscCall(runner.advance(*sweeper_, schedule_, {residual, size, task.x, done}));
  PetscCall(runner.collect(*sweeper_, task.x, task.x));
  if (!settings.monitorSweeps) return PETSC_SUCCESS;
  ResidualMeter meter(system, setup.workspace, task.testsPreconditioned);
  Norms norms;
  PetscCall(meter.open());
  PetscCall(meter.measure(task.b, task.x, residual, norms));
  return task.host->monitor(done + schedule_.length(), norms.tested, task.x);
}

} // namespace cjm
