// A level's sweeps and transfers on PETSc's vectors, with any sweeper. The sweepers' own are tested against these.
#pragma once

#include "levels/packed_aggregates.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {

/// All arguments must outlive the result. On a transposed system it is the adjoint, with the forward sweeper if that
/// sweeps in pairs, and else with one for the transpose.
std::unique_ptr<LevelSweeps> makePlainSweeps(const System &system, Sweeper &sweeper, const Schedule &schedule,
                                             const PackedAggregates &aggregates, Workspace &workspace);

} // namespace cjm
