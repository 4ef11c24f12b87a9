#pragma once

#include <functional>

#include "schedule/planner.hpp"
#include "solver/outcome.hpp"
#include "solver/progress.hpp"
#include "solver/residual.hpp"
#include "solver/setup.hpp"

namespace cjm {

/// The KSP, as a solve sees it.
class Host {
public:
  virtual ~Host() = default;

  /// Gives the first test another way to the norm of b, in case its own overflows.
  virtual void offerNormOfB(std::function<PetscErrorCode(double &)> norm) = 0;
  /// Whether test() may look at x.
  [[nodiscard]] virtual bool readsSolution() const = 0;
  /// Shows the solution's norm to the monitors and the convergence test.
  virtual PetscErrorCode test(Count sweeps, double norm, KSPConvergedReason &reason) = 0;
  /// Shows an iterate from the middle of a cycle to the monitors alone.
  virtual PetscErrorCode monitor(Count sweeps, double norm, Vec iterate) = 0;
  /// The norm that is expected to pass the test, known after the first one.
  [[nodiscard]] virtual double target() const = 0;
};

/// One solve, or one application of a polynomial.
struct Task {
  Side *side = nullptr;
  Vec b = nullptr;
  Vec x = nullptr;
  bool zeroGuess = true;
  Count limit = 0;
  double tolerance = 0; ///< relative
  bool testsPreconditioned = true;
  Host *host = nullptr;
  PetscObject owner = nullptr; ///< under which -info logs
  Count leastSweeps = 0;       ///< that the test demands
  bool inner = false;          ///< it is part of another solver's preconditioner
  bool coarse = false;         ///< of multigrid's coarsest level, in particular
};

/// Runs schedules on A e = r, stopping where the user wants to watch.
class CycleRunner {
public:
  CycleRunner(Workspace &workspace, const Settings &settings, const Task &task)
      : progress(task.side->system.comm(), settings.progress), workspace_(workspace), task_(task),
        monitors_(settings.monitorSweeps) {}

  struct Start {
    Vec r;
    double size; ///< roughly the norm of D^-1 r
    Vec iterate; ///< that the monitors see the correction added to
    Count sweeps;
  };

  /// Applies the whole schedule. Collective.
  PetscErrorCode advance(Sweeper &sweeper, const Schedule &schedule, const Start &start);
  /// out = addend + e, where the addend may be null or out. A loan for `out` that waits until now shares the sweeper's
  /// memory. Collective.
  PetscErrorCode collect(Sweeper &sweeper, Vec addend, Vec out);

  ProgressBar progress;

private:
  PetscErrorCode advanceMonitored(Sweeper &sweeper, const Schedule &schedule, const Start &start);

  Workspace &workspace_;
  const Task &task_;
  const bool monitors_;
};

/// The user's scheme with each weight repeated, in the order that the settings ask for: one cycle, or `length` sweeps.
PetscErrorCode scheduleOfScheme(const Settings &settings, const Setup &setup, std::optional<Count> length,
                                Schedule &schedule);

/// The rules that the settings and the system give.
PlanningRules planningRules(const Settings &settings, const System &system);

} // namespace cjm
