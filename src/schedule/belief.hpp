#pragma once

#include <cmath>

#include "schedule/chebyshev.hpp"

namespace cjm {

/// What is thought of an operator's spectrum. It outlives a solve. Once a source of bounds has filled it in, only the
/// controller changes it.
struct Belief {
  Interval spectrum;
  double secondLowest = 0; ///< about the next eigenvalue above a settled lower bound; 0 if unknown
  double provenLow = 0;
  double provenHigh = INFINITY;
  bool settled = false;     ///< the lower bound is trusted with long cycles
  bool learned = false;     ///< it comes from combined cycles
  bool misled = false;      ///< a learned one was trusted and did not hold, so none is trusted again
  bool floatFailed = false; ///< cycles in float have failed on this operator
  Count combinedLength = 0; ///< of the cycles that were last combined; 0 if none were
  int inherited = 0;        ///< operators since the lower bound was last learned

  [[nodiscard]] bool proven() const { return spectrum.high >= provenHigh; }
};

} // namespace cjm
