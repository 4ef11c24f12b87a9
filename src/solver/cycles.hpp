#pragma once

#include "solver/task.hpp"

namespace cjm {

/// Runs cycles, alone or combined, until the host's test passes. A failure leaves x no worse than it was. Collective.
PetscErrorCode solveInCycles(Setup &setup, const Settings &settings, const Task &task, Outcome &outcome);

} // namespace cjm
