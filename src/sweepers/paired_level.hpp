#pragma once

#include <memory>

#include "schedule/schedule.hpp"
#include "sweepers/level_sweeps.hpp"
#include "sweepers/pair_plan.hpp"

namespace cjm {

/// A level's sweeps on a packed plan, which must outlive them. `weights` are those of the black points' operator.
template <typename T>
std::unique_ptr<LevelSweeps> makePairedLevel(PairPlan<T> &plan, const System &system, const Schedule &weights,
                                             const Aggregates &aggregates);

} // namespace cjm
