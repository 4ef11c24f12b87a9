// What planning asks of a sweeper, and must know of the one that it gets.
#pragma once

#include <cmath>

#include "schedule/costs.hpp"

namespace cjm {

struct SweeperRequest {
  Count expected = 0;      ///< sweeps that lie ahead
  bool single = false;     ///< float, if a fast sweeper serves
  bool pairs = false;      ///< the first kind from a zero guess, in a polynomial that the user has not named
  double delta = INFINITY; ///< the most by which its eigenvalues may differ from the matrix's
};

struct SweepTraits {
  bool single = false;     ///< it sweeps in float
  bool rounded = false;    ///< its rows differ from the matrix's by more than its arithmetic would
  double drift = 0;        ///< how far its smallest eigenvalue may be from the matrix's
  int stride = 1;          ///< 2 if it applies weights in pairs
  double costPerSweep = 1; ///< in products with the user's matrix

  [[nodiscard]] bool inPairs() const { return stride == 2; }
  /// Pairs leave the whole residual on one colour, which can raise its norm by this much.
  [[nodiscard]] double slack() const { return inPairs() ? M_SQRT2 : 1; }
  /// What ending one cycle and starting the next costs, in sweeps.
  [[nodiscard]] double overhead() const { return costs::productsPerOverhead / costPerSweep; }
};

} // namespace cjm
