#pragma once

#include "solver/task.hpp"

namespace cjm {

/// One polynomial in D^-1 A that depends on the operator and the degree alone: a smoother, a preconditioner, or a
/// solve without norms. Applying it takes no reduction, unless there is a null space, it is in float or the user
/// watches.
class FixedPolynomial {
public:
  /// Builds the schedule and the sweeper for task.limit sweeps, unless they are current. Collective.
  PetscErrorCode prepare(Setup &setup, const Settings &settings, const Task &task);

  /// Collective.
  PetscErrorCode apply(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome);

  /// A preconditioner's degree if the user gives none. It is found once for each set-up. Collective.
  PetscErrorCode defaultDegree(Setup &setup, const Settings &settings, Count &degree);

  /// The part of the spectrum that the prepared polynomial damps.
  [[nodiscard]] Interval interval() const { return interval_; }

  /// Why the polynomial cannot be applied, if there is a reason.
  static Failure obstacle(const Setup &setup);

private:
  PetscErrorCode applyWatched(Setup &setup, const Settings &settings, const Task &task, Count done);
  PetscErrorCode applyToResidual(Workspace &workspace, const Task &task);
  PetscErrorCode lowerDegreeUntilStable(Setup &setup, const Settings &settings, Side &side);

  /// What the schedule depends on.
  struct Key {
    int generation = 0;
    Count length = 0;
    Ordering ordering{};
    Kind kind{};
    Interval interval;
    std::vector<double> weights;
    std::vector<PetscInt> repeats;

    bool operator==(const Key &other) const;
  };

  Interval interval_;
  Schedule schedule_;
  Key key_;
  Sweeper *sweeper_ = nullptr;
  template <typename Value>
  struct PerSetup {
    int generation = 0;
    Value value = 0;
  };
  PerSetup<Count> defaultDegree_;
  PerSetup<double> thinEdge_;
};

/// The largest entry of D^-1 r, by which a sweeper scales it into a float's range. Collective.
PetscErrorCode sizeForFloat(const System &system, Vec r, Workspace &workspace, double &size);

} // namespace cjm
