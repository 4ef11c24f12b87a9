#include "solver/task.hpp"

#include <numeric>

namespace cjm {

PetscErrorCode CycleRunner::run(Sweeper &sweeper, const Schedule &schedule, Vec r, double size, Count sweepsBefore,
                                Loan &trial) {
  PetscCall(sweeper.begin(r, size, workspace_));
  if (monitors_) {
    PetscCall(advanceMonitored(sweeper, schedule, sweepsBefore));
  } else {
    const Count chunk = progress.wanted() ? 64 : schedule.length();
    for (Count from = 0; from < schedule.length(); from += chunk) {
      const Count to = std::min(schedule.length(), from + chunk);
      PetscCall(sweeper.advance(schedule, from, to));
      progress.show(sweepsBefore + to);
    }
  }
  task_.side->sweepers.count(schedule.length());
  PetscCall(workspace_.borrow(trial));
  return formIterate(sweeper, trial);
}

PetscErrorCode CycleRunner::formIterate(Sweeper &sweeper, Vec iterate) {
  const System &system = task_.side->system;
  MatNullSpace nullSpace = nullptr;
  PetscCall(system.nullSpace(nullSpace));
  if (!nullSpace) return sweeper.collect(task_.x, iterate);
  PetscCall(sweeper.collect(nullptr, iterate));
  PetscCall(system.removeNullSpace(iterate));
  return VecAXPY(iterate, 1, task_.x);
}

PetscErrorCode CycleRunner::advanceMonitored(Sweeper &sweeper, const Schedule &schedule, Count sweepsBefore) {
  Loan iterate;
  Loan residual;
  ResidualMeter meter(task_.side->system, workspace_, task_.testsPreconditioned);
  PetscCall(workspace_.borrow(iterate, residual));
  PetscCall(meter.open());
  for (Count done = 1; done <= schedule.length(); ++done) {
    PetscCall(sweeper.advance(schedule, done - 1, done));
    progress.show(sweepsBefore + done);
    if (done == schedule.length()) break;
    Norms norms;
    PetscCall(formIterate(sweeper, iterate));
    PetscCall(meter.measure(task_.b, iterate, residual, norms));
    PetscCall(task_.host->monitor(sweepsBefore + done, norms.tested, iterate));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode scheduleOfScheme(const Settings &settings, const Setup &setup, std::optional<Count> length,
                                Schedule &schedule) {
  const Count total = std::accumulate(settings.repeats.begin(), settings.repeats.end(), Count{0});
  const Count most = longestCycle(Ordering::srj);
  PetscCheck(total <= most, setup.system().comm(), PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_cjm_repeats adds up to %" PetscInt64_FMT " sweeps, and a scheme may have %" PetscInt64_FMT,
             static_cast<PetscInt64>(total), static_cast<PetscInt64>(most));
  std::vector<double> scheme;
  for (std::size_t i = 0; i < settings.weights.size(); ++i)
    scheme.insert(scheme.end(), settings.repeats[i], settings.weights[i]);
  // Lebedev's order is one of Chebyshev's roots, so a scheme gets SRJ's unless it is to stand as given.
  const Ordering ordering = settings.ordering == Ordering::natural ? Ordering::natural : Ordering::srj;
  schedule = Schedule(scheme, setup.bounds.spectrum, length.value_or(total), ordering);
  return PETSC_SUCCESS;
}

PlanningRules planningRules(const Settings &settings, const System &system) {
  int ranks = 1;
  MPI_Comm_size(system.comm(), &ranks);
  PlanningRules rules;
  rules.kind = settings.kind;
  rules.ordering = settings.ordering;
  rules.fixedLength = settings.cycleLength.value_or(0);
  rules.entriesPerRank = system.survey().storedEntries / ranks;
  return rules;
}

} // namespace cjm
