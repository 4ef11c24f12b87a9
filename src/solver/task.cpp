#include "solver/task.hpp"

#include <numeric>

namespace cjm {

PetscErrorCode CycleRunner::advance(Sweeper &sweeper, const Schedule &schedule, const Start &start) {
  PetscCall(sweeper.begin(start.r, start.size, workspace_));
  if (monitors_) {
    PetscCall(advanceMonitored(sweeper, schedule, start));
  } else {
    const Count chunk = progress.wanted() ? 64 : schedule.length();
    for (Count from = 0; from < schedule.length(); from += chunk) {
      const Count to = std::min(schedule.length(), from + chunk);
      PetscCall(sweeper.advance(schedule, from, to));
      progress.show(start.sweeps + to);
    }
  }
  task_.side->sweepers.count(schedule.length());
  return PETSC_SUCCESS;
}

/// The addend keeps whatever it has in the null space.
PetscErrorCode CycleRunner::collect(Sweeper &sweeper, Vec addend, Vec out) {
  const System &system = task_.side->system;
  MatNullSpace nullSpace = nullptr;
  PetscCall(system.nullSpace(nullSpace));
  if (!nullSpace) return sweeper.collect(addend, out);
  Loan spare;
  if (addend == out) PetscCall(workspace_.borrow(spare));
  Vec correction = addend == out ? spare.get() : out;
  PetscCall(sweeper.collect(nullptr, correction));
  PetscCall(system.removeNullSpace(correction));
  return addend ? VecAXPY(out, 1, addend == out ? correction : addend) : PETSC_SUCCESS;
}

PetscErrorCode CycleRunner::advanceMonitored(Sweeper &sweeper, const Schedule &schedule, const Start &start) {
  Loan iterate;
  Loan residual;
  ResidualMeter meter(task_.side->system, workspace_, task_.testsPreconditioned);
  PetscCall(workspace_.borrow(iterate, residual));
  PetscCall(meter.open());
  for (Count done = 1; done <= schedule.length(); ++done) {
    PetscCall(sweeper.advance(schedule, done - 1, done));
    progress.show(start.sweeps + done);
    if (done == schedule.length()) break;
    Norms norms;
    PetscCall(collect(sweeper, start.iterate, iterate));
    PetscCall(meter.measure(task_.b, iterate, residual, norms));
    PetscCall(task_.host->monitor(start.sweeps + done, norms.tested, iterate));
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
  PetscInt rows = 0;
  static_cast<void>(MatGetSize(system.matrix(), &rows, nullptr));
  PlanningRules rules;
  rules.rows = system.survey().anyFree ? system.survey().freeRows : rows;
  rules.watched = settings.monitorSweeps;
  rules.kind = settings.kind;
  rules.ordering = settings.ordering;
  rules.fixedLength = settings.cycleLength.value_or(0);
  rules.entriesPerRank = system.survey().storedEntries / ranks;
  return rules;
}

} // namespace cjm
