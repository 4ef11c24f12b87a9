#include "schedule/ritz.hpp"

#include <cmath>

namespace cjm {
namespace {

constexpr double smallestRitzValue = 1e-18;

/// Where in (low, high] a predicate turns true, to four digits.
template <typename Predicate>
double bisectInLogarithm(double low, double high, Predicate isAbove) {
  while (high > 1.0001 * low) {
    const double middle = std::sqrt(low * high);
    (isAbove(middle) ? high : low) = middle;
  }
  return high;
}

} // namespace

/// The coefficients are the matrix's LU factors, which the stationary qd transform shifts without cancellation.
std::size_t RitzValues::negativePivots(double shift) const {
  std::size_t count = 0;
  double carried = -shift;
  for (std::size_t i = 0; i < steps_.size(); ++i) {
    const double unshifted = 1 / steps_[i].alpha;
    const double pivot = unshifted + carried != 0 ? unshifted + carried : -1e-30;
    if (pivot < 0) ++count;
    if (i + 1 < steps_.size()) carried = carried / pivot * unshifted * steps_[i + 1].beta - shift;
  }
  return count;
}

std::optional<double> RitzValues::ofIndex(std::size_t index, double ceiling) const {
  const auto isAbove = [&](double shift) { return negativePivots(shift) > index; };
  if (!(ceiling > smallestRitzValue) || !isAbove(ceiling)) return std::nullopt;
  return bisectInLogarithm(smallestRitzValue, ceiling, isAbove);
}

std::optional<double> RitzValues::leastPositive(double ceiling) const {
  // The pivots no longer count the values, but they still give the determinant's sign.
  constexpr double ratio = 1.25;
  const std::size_t parity = negativePivots(0) % 2;
  const auto isAbove = [&](double shift) { return negativePivots(shift) % 2 != parity; };
  for (int i = static_cast<int>(std::log(ceiling / smallestRitzValue) / std::log(ratio)); i >= 0; --i) {
    const double shift = ceiling / std::pow(ratio, i);
    if (isAbove(shift)) return bisectInLogarithm(shift / ratio, shift, isAbove);
  }
  return std::nullopt;
}

} // namespace cjm
