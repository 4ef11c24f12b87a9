// The methods of a problem take turns, so that a slow spell of the machine falls on all of them.
#pragma once

#include "report.hpp"

namespace bench {

struct Turns {
  PetscInt repeats = 3;        // of every method, unless it settles sooner on long runs
  PetscReal settleSeconds = 0; // a method whose median has not settled runs again until it has taken this long
  std::string sharedOptions;
};

// Adds runs to each result. Each method has a stage of its own under -log_view.
PetscErrorCode takeTurns(const Turns &turns, Workload &workload, std::vector<Result> &results);

} // namespace bench
