// Where the bounds on the spectrum of D^-1 A come from. A low upper bound diverges and a high lower one only slows
// down, so the first is proven where possible and the second may be left for combined cycles to find.
#pragma once

#include <optional>
#include <string>

#include "matrix/system.hpp"
#include "schedule/belief.hpp"

namespace cjm {

enum class Source { automatic, vonNeumann, slepc, adaptive, user };

struct Bounds : Belief {
  Source source = Source::automatic;
  double smoothingEdge = 0; ///< the least eigenvalue that a coarser grid cannot represent; 0 if unknown
  PetscInt64 products = 0;  ///< passes over the matrix that finding the bounds took
};

struct BoundsRequest {
  Source source = Source::automatic;
  std::optional<Interval> given;
  bool upperOnly = false;
  std::string prefix; ///< of the solver's options
};

/// Collective.
PetscErrorCode findBounds(const System &system, Workspace &workspace, const BoundsRequest &request, Bounds &bounds);

} // namespace cjm
