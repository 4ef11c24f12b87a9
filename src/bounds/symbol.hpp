#pragma once

#include <cmath>
#include <vector>

#include "kernels/layout.hpp"

namespace cjm {

/// A symmetric stencil's effect on the wave with angles t: centre + sum of value * cos(offset . t).
struct Symbol {
  using Angles = std::array<double, 3>;

  /// The least value, averaged over the signs of the angles, on every combination of these angles. With `skipConstant`
  /// the combination of zeros is left out, and values up to `above` always are.
  [[nodiscard]] double least(const std::array<std::vector<double>, 3> &angles, bool skipConstant,
                             double above = -INFINITY) const;

  /// The least such value over the waves that a grid of twice the spacing cannot represent.
  [[nodiscard]] double leastOfRough() const;

  /// No less than the greatest value over all waves, and within 0.2% of it unless `evaluations` run out.
  [[nodiscard]] double greatest(int evaluations) const;

  /// Whether negating these axes of every offset changes the values by no more than `tolerance`.
  [[nodiscard]] bool isInvariant(Triple signs, double tolerance) const;
  /// Whether it has no cross derivatives.
  [[nodiscard]] bool mirrorsInEveryAxis(double tolerance) const;

  [[nodiscard]] double rowSum() const { return averaged({}); }
  [[nodiscard]] int reach(int axis) const;

  double centre = 0;
  std::vector<Triple> offsets;
  std::vector<double> values;

private:
  [[nodiscard]] double averaged(Angles angles) const;
};

} // namespace cjm
