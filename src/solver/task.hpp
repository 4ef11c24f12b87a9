#pragma once

#include "solver/outcome.hpp"
#include "solver/progress.hpp"
#include "solver/residual.hpp"
#include "solver/setup.hpp"

namespace cjm {

/// The KSP, as a solve sees it.
class Host {
public:
  virtual ~Host() = default;

  /// Shows the solution's norm to the monitors and the convergence test.
  virtual PetscErrorCode test(Count sweeps, double norm, KSPConvergedReason &reason) = 0;
  /// Shows an iterate from the middle of a cycle to the monitors alone.
  virtual PetscErrorCode monitor(Count sweeps, double norm, Vec iterate) = 0;
  /// The norm that is expected to pass the test, known after the first one.
  [[nodiscard]] virtual double target() const = 0;
};

/// One solve, or one application of a polynomial.
struct Task {
  Vec b = nullptr;
  Vec x = nullptr;
  bool zeroGuess = true;
  Count limit = 0;
  double tolerance = 0; ///< relative
  bool testsPreconditioned = true;
  Host *host = nullptr;
};

/// Runs schedules on A e = r, pausing where the user wants to watch.
class CycleRunner {
public:
  CycleRunner(Setup &setup, const Settings &settings, const Task &task)
      : progress(setup.system.comm(), settings.progress), setup_(setup), task_(task),
        monitors_(settings.monitorSweeps) {}

  /// Takes D^-1 r, of about this norm, from the workspace's `preconditioned`, and leaves x + e in its `correction`.
  /// Collective.
  PetscErrorCode run(Sweeper &sweeper, const Schedule &schedule, double norm, Count sweepsBefore);

  ProgressBar progress;

private:
  PetscErrorCode formIterate(Sweeper &sweeper, Vec iterate);
  PetscErrorCode advanceMonitored(Sweeper &sweeper, const Schedule &schedule, Count sweepsBefore);

  Setup &setup_;
  const Task &task_;
  const bool monitors_;
};

/// The user's scheme with each weight repeated, in the order that the settings ask for: one cycle, or `length` sweeps.
PetscErrorCode scheduleOfScheme(const Settings &settings, const Setup &setup, std::optional<Count> length,
                                Schedule &schedule);

/// The rules that the settings and the system give.
PlanningRules planningRules(const Settings &settings, const System &system);

} // namespace cjm
