#include "solver/polynomial.hpp"

namespace cjm {
namespace {

Interval smoothingInterval(const Setup &setup, double high, const Settings &settings) {
  if (settings.smoothingRange) return {settings.smoothingRange->low * high, settings.smoothingRange->high * high};
  if (settings.eigenvalues) return *settings.eigenvalues;
  if (setup.bounds.smoothingEdge > 0) return {std::clamp(setup.bounds.smoothingEdge, high / 10, high / 6), high};
  // A proven bound far above twice the diagonal is usually loose, and the lower edge should not follow it up.
  const double usual = setup.bounds.proven() ? 2 * setup.system.survey.largestCentre : high;
  return {std::clamp(usual, high / 2, high) / 10, high};
}

Interval chooseInterval(const Setup &setup, const Settings &settings, const Task &task) {
  const Bounds &bounds = setup.bounds;
  // Nothing solves the decoupled rows first, so the polynomial must not amplify them.
  const double high = settings.eigenvalues ? bounds.spectrum.high
                                           : std::max(bounds.spectrum.high, setup.system.survey.largestDecoupled);
  if (setup.role() == Role::smoother) return smoothingInterval(setup, high, settings);
  if (settings.eigenvalues) return *settings.eigenvalues;
  const Count degree = std::max<Count>(task.limit, 1);
  if (bounds.settled || setup.role() == Role::preconditioner)
    return {std::max(bounds.settled ? bounds.spectrum.low : 0, reachablePart(high, degree).low), high};
  // With no lower bound and no residual to learn one from, take the widest interval that the tolerance allows.
  const double root =
      std::tanh(std::acosh(1 / std::clamp(task.tolerance, 1e-16, 0.1)) / (2 * static_cast<double>(degree)));
  return {std::min(bounds.spectrum.low, high * root * root), high};
}

} // namespace

Failure FixedPolynomial::obstacle(const Setup &setup) {
  const Defect defect = setup.system.survey.defect;
  // Inside another method, a polynomial of an indefinite matrix may still be of use.
  const bool tolerated =
      (defect.kind == Defect::zeroDiagonal || defect.kind == Defect::oppositeSign) && setup.role() != Role::untested;
  return defect.kind == Defect::none || tolerated ? Failure{} : failures::ofDefect(defect);
}

PetscErrorCode FixedPolynomial::prepare(Setup &setup, const Settings &settings, const Task &task) {
  if (obstacle(setup)) return PETSC_SUCCESS;
  interval_ = chooseInterval(setup, settings, task);
  const Count length = std::min(task.limit, settings.cycleLength.value_or(task.limit));
  const Ordering ordering = planningRules(settings, setup.system).orderingFor(interval_, length, 1e-10);
  std::vector<double> key{static_cast<double>(setup.version()),
                          static_cast<double>(length),
                          static_cast<double>(ordering),
                          static_cast<double>(settings.kind),
                          interval_.low,
                          interval_.high};
  key.insert(key.end(), settings.weights.begin(), settings.weights.end());
  key.insert(key.end(), settings.repeats.begin(), settings.repeats.end());
  const bool current = key == key_;
  if (!current) {
    key_.clear();
    residual_ = {};
    correction_ = {};
    PetscCall(setup.sweepers.tighten(interval_.low / 1000));
    if (settings.weights.empty())
      schedule_ = Schedule(settings.kind, interval_, length, ordering);
    else
      PetscCall(scheduleOfScheme(settings, setup, task.limit, schedule_));
    key_ = std::move(key);
  }
  // Smoothers and preconditioners are applied many times, and keep one sweeper throughout.
  const Count expected = setup.role() == Role::untested ? task.limit : std::numeric_limits<int>::max();
  PetscCall(setup.sweepers.choose(expected, false, sweeper_));
  if (!current && length > 0) PetscCall(sweeper_->prepareToSmooth(schedule_.length()));
  return PETSC_SUCCESS;
}

PetscErrorCode FixedPolynomial::apply(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome) {
  if (const Failure failure = obstacle(setup)) {
    outcome.fail(failure);
    return PETSC_SUCCESS;
  }
  MatNullSpace nullSpace = nullptr;
  PetscCall(setup.system.nullSpace(nullSpace));
  Task cycle = task;
  Count done = 0;
  while (done < task.limit) {
    cycle.limit =
        settings.weights.empty() ? std::min(task.limit - done, settings.cycleLength.value_or(task.limit)) : task.limit;
    PetscCall(prepare(setup, settings, cycle));
    const bool inexact = setup.sweepers.delta() > 0 && !setup.sweepers.grid()->exact();
    if (settings.monitorSweeps || settings.progress) {
      PetscCall(applyWatched(setup, settings, cycle, done));
    } else if (!cycle.zeroGuess && (inexact || (nullSpace && setup.role() == Role::untested))) {
      PetscCall(applyToResidual(setup, cycle));
    } else {
      PetscCall(sweeper_->smooth(task.b, task.x, schedule_, cycle.zeroGuess));
      PetscCall(setup.system.removeNullSpace(task.x));
    }
    setup.sweepers.count(schedule_.length());
    outcome.add(schedule_);
    done += schedule_.length();
    cycle.zeroGuess = false;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode FixedPolynomial::defaultDegree(Setup &setup, const Settings &settings, Count &degree) {
  if (defaultDegreeVersion_ != setup.version()) {
    // A higher degree saves outer iterations but takes more products in all, so it pays as far as sweeps are cheap.
    PetscCall(setup.sweepers.choose(std::numeric_limits<int>::max(), false, sweeper_));
    const Form form = setup.sweepers.form();
    defaultDegree_ = form == Form::stencil ? 32 : form == Form::variable ? 16 : form == Form::sparse ? 8 : 4;
    if (setup.bounds.settled) defaultDegree_ = std::min(defaultDegree_, cycleLength(setup.bounds.spectrum, 1e-2));
    if (setup.bounds.source != Source::vonNeumann) PetscCall(lowerDegreeUntilStable(setup, settings));
    defaultDegreeVersion_ = setup.version();
  }
  degree = defaultDegree_;
  return PETSC_SUCCESS;
}

/// With advection or negative eigenvalues a long polynomial amplifies some residuals enormously, which stalls the
/// outer method and makes its preconditioned norm meaningless.
PetscErrorCode FixedPolynomial::lowerDegreeUntilStable(Setup &setup, const Settings &settings) {
  WorkVector b;
  WorkVector x;
  ResidualMeter meter(setup.system, setup.workspace, true);
  Norms before;
  PetscCall(b.create(setup.system.model()));
  PetscCall(x.create(setup.system.model()));
  PetscCall(System::fillWithNoise(b, 0));
  PetscCall(setup.system.zeroDecoupledRows(b));
  PetscCall(meter.open());
  PetscCall(meter.measure(b, nullptr, before));
  for (; defaultDegree_ > 2; defaultDegree_ = (defaultDegree_ + 1) / 2) {
    Outcome outcome;
    Norms after;
    PetscCall(apply(setup, settings, {b, x, true, defaultDegree_}, outcome));
    PetscCall(meter.measure(b, x, after));
    if (after.natural() <= before.natural()) break;
  }
  return PETSC_SUCCESS;
}

/// A sweeper that differs from the matrix may act only on a correction.
PetscErrorCode FixedPolynomial::applyToResidual(Setup &setup, const Task &task) {
  PetscCall(residual_.create(setup.system.model()));
  PetscCall(correction_.create(setup.system.model()));
  PetscCall(setup.system.residual(task.b, task.x, residual_));
  PetscCall(sweeper_->smooth(residual_, correction_, schedule_, true));
  PetscCall(setup.system.removeNullSpace(correction_));
  return VecAXPY(task.x, 1, correction_);
}

PetscErrorCode FixedPolynomial::applyWatched(Setup &setup, const Settings &settings, const Task &task, Count done) {
  Workspace &workspace = setup.workspace;
  CycleRunner runner(setup, settings, task);
  runner.progress.expect(done + schedule_.length());
  if (task.zeroGuess) PetscCall(VecSet(task.x, 0));
  PetscCall(setup.system.residual(task.b, task.x, workspace.residual));
  PetscCall(setup.system.precondition(workspace.residual, workspace.preconditioned));
  PetscCall(runner.run(*sweeper_, schedule_, 1, done));
  PetscCall(VecCopy(workspace.correction, task.x));
  if (!settings.monitorSweeps) return PETSC_SUCCESS;
  ResidualMeter meter(setup.system, workspace, task.testsPreconditioned);
  Norms norms;
  PetscCall(meter.open());
  PetscCall(meter.measure(task.b, task.x, norms));
  return task.host->monitor(done + schedule_.length(), norms.tested, task.x);
}

} // namespace cjm
