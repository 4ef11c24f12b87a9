// What the sweepers that apply their weights in pairs have in common.
#pragma once

#include <functional>
#include <tuple>

#include "sweepers/sweeper.hpp"

namespace cjm {

/// Why this system's weights form no pairs, whatever its graph; empty if they do. The same on every rank.
std::string obstacleToAnyPairs(const System &system);

/// The weights on the black rows that stand for a plain schedule of the first kind: half as many, on [low (2 - low), 1].
class BlackSchedule {
public:
  /// `centre` is the diagonal of the system's D^-1 A. The last answer is kept.
  const Schedule &of(const Schedule &plain, double centre);

private:
  Schedule reduced_;
  std::tuple<double, Count, Ordering> key_{};
};

/// The adjoint of pairs from zero: the same steps on the transpose, each with one of the user's products. Collective.
PetscErrorCode smoothAdjointInPairs(const System &system, const std::function<bool(PetscInt row)> &isRed,
                                    const Schedule &onBlackRows, Vec b, Vec x, Workspace &workspace);

} // namespace cjm
