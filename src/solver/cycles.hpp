#pragma once

#include "solver/task.hpp"

namespace cjm {

/// Plans a cycle, sweeps, tests the true residual, and repeats. x changes only by cycles that improve it. Collective.
PetscErrorCode solveInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome);

} // namespace cjm
