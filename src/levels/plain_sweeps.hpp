// A level's sweeps and transfers on PETSc's vectors, with any sweeper. The sweepers' own are tested against these.
#pragma once

#include "sweepers/sweeper.hpp"

namespace cjm {

/// sums = the sum of v over each aggregate.
PetscErrorCode sumOverAggregates(const Aggregates &aggregates, Vec v, Vec sums);
/// v += each aggregate's value, on its rows.
PetscErrorCode addToAggregates(const Aggregates &aggregates, Vec values, Vec v);

/// All arguments must outlive the result. On a transposed system it is the adjoint, with the forward sweeper if that
/// sweeps in pairs, and else with one for the transpose.
std::unique_ptr<LevelSweeps> makePlainSweeps(const System &system, Sweeper &sweeper, const Schedule &schedule,
                                             const Aggregates &aggregates, Workspace &workspace);

} // namespace cjm
