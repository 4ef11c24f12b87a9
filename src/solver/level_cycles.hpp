#pragma once

#include "solver/approximation.hpp"

namespace cjm {

/// Why cycles on levels stopped before the host's test passed or the limit was reached. Both are empty if they did not.
struct LevelTrouble {
  Fault fault = Fault::none; ///< that no method could mend
  std::string slowness;      ///< what the cycles achieved, if one level would be faster
};

/// Runs cycles from the latest iterate, whose true residual must be at hand, and leaves it so. Collective.
PetscErrorCode cycleOnLevels(Hierarchy &hierarchy, Approximation &x, Setup &setup, const Task &task, Outcome &outcome,
                             ProgressBar &progress, LevelTrouble &trouble);

} // namespace cjm
