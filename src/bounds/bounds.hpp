// Where the bounds on the spectrum of D^-1 A come from. A low upper bound diverges and a high lower one only slows
// down, so the first is proven where possible and the second may be a guess that the cycles correct.
#pragma once

#include <optional>
#include <string>

#include "matrix/system.hpp"
#include "schedule/planner.hpp"

namespace cjm {

enum class Source { automatic, vonNeumann, slepc, adaptive, user };

struct Bounds : Belief {
  Source source = Source::automatic;
  double provenHigh = INFINITY;
  double gridLow = 0;       ///< the lower bound that the grid's stencil suggests; 0 if there is none
  double smoothingEdge = 0; ///< the least eigenvalue that a coarser grid cannot represent; 0 if unknown
  PetscInt64 products = 0;  ///< passes over the matrix that finding the bounds took
  int inherited = 0;        ///< operators since the lower bound was last learned

  [[nodiscard]] bool proven() const { return spectrum.high >= provenHigh; }
};

struct BoundsRequest {
  Source source = Source::automatic;
  std::optional<Interval> given;
  bool upperOnly = false;
  std::string prefix; ///< of the solver's options
};

/// Collective.
PetscErrorCode findBounds(const System &system, Workspace &workspace, const BoundsRequest &request, Bounds &bounds);

/// Starts from the lower bound that was learned on an earlier operator, unless the new one looks much easier. `shift`
/// is the change in the mean row sum of D^-1 A.
void inheritLowerBound(const Bounds &earlier, double shift, Bounds &bounds);

} // namespace cjm
