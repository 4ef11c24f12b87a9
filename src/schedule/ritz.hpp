#pragma once

#include <optional>
#include <vector>

namespace cjm {

/// The eigenvalues of the tridiagonal matrix that the coefficients of CG or BiCG define. They approach the operator's
/// lowest eigenvalues from above. Small ones keep their relative accuracy.
class RitzValues {
public:
  /// Adds a step of length `alpha` along a direction that kept `beta` times the one before.
  void add(double alpha, double beta) { steps_.push_back({alpha, beta}); }
  void clear() { steps_.clear(); }
  [[nodiscard]] std::size_t size() const { return steps_.size(); }

  /// The value with `index` others below it, if it lies below `ceiling`. All coefficients must be positive.
  [[nodiscard]] std::optional<double> ofIndex(std::size_t index, double ceiling) const;

  /// The least positive value, if it lies below `ceiling`. The coefficients may have any sign.
  [[nodiscard]] std::optional<double> leastPositive(double ceiling) const;

private:
  struct Step {
    double alpha;
    double beta;
  };

  [[nodiscard]] std::size_t negativePivots(double shift) const;

  std::vector<Step> steps_;
};

} // namespace cjm
