// What the machine offers, and the choices that follow from it.
#pragma once

#include <type_traits>
#include <vector>

#include "kernels/kernels.hpp"

namespace cjm {

/// The instruction sets that this processor runs, widest first.
std::vector<const InstructionSet *> availableInstructionSets();

struct CacheSizes {
  std::size_t first;
  std::size_t second;
};
CacheSizes cacheSizes();

/// Choices that change the speed, and the result only by rounding. Zero lets the machine decide; tests set them.
struct Tuning {
  const InstructionSet *instructions = availableInstructionSets().front();
  int tileLines = 0;
  int tileDepth = 0;
  int haloSweeps = 0;
  int longestTrip = 0; ///< the sweeps after which an exchange must come anyway

  bool operator==(const Tuning &other) const {
    return instructions == other.instructions && tileLines == other.tileLines && tileDepth == other.tileDepth &&
           haloSweeps == other.haloSweeps && longestTrip == other.longestTrip;
  }

  template <typename T>
  [[nodiscard]] const Kernels<T> &kernels() const {
    if constexpr (std::is_same_v<T, float>)
      return instructions->single;
    else
      return instructions->full;
  }
};

/// Treats subnormal floats as zero while it lives. A decaying correction is full of them, and some processors take a
/// hundred times longer over each. Doubles are left alone, since their scale is the user's.
class FlushSubnormals {
public:
  explicit FlushSubnormals(bool enable);
  ~FlushSubnormals();
  FlushSubnormals(const FlushSubnormals &) = delete;
  FlushSubnormals &operator=(const FlushSubnormals &) = delete;

private:
  [[maybe_unused]] unsigned saved_ = 0;
};

} // namespace cjm
