#include "schedule/schedule.hpp"

#include <algorithm>
#include <cmath>
#include <functional>

namespace cjm {
namespace {

double square(double value) { return value * value; }

} // namespace

Schedule::Schedule(Kind kind, Interval spectrum, Count length, Ordering ordering)
    : kind_(kind), spectrum_(spectrum), length_(length), ordering_(ordering) {
  if (ordering_ == Ordering::srj && length_ > longestCycle(Ordering::srj)) ordering_ = Ordering::lebedev;
  if (ordering_ != Ordering::srj || length_ == 0) return;
  if (kind_ != Kind::first) spectrum_.low = root(0) / 4;
  std::vector<double> weights(length_);
  for (Count i = 0; i < length_; ++i) weights[i] = 1 / root(i);
  storeInSrjOrder(std::move(weights));
}

Schedule::Schedule(const std::vector<double> &scheme, Interval spectrum, Count length, Ordering ordering)
    : kind_(Kind::given), spectrum_(spectrum), length_(length), ordering_(ordering), stored_(scheme) {
  if (ordering_ != Ordering::srj) return;
  // The samples must reach the mode that the largest weight is aimed at.
  spectrum_.low = std::min(spectrum_.low, 1 / *std::max_element(scheme.begin(), scheme.end()));
  storeInSrjOrder(scheme);
}

double Schedule::weight(Count position) const {
  if (!stored_.empty()) return stored_[static_cast<std::size_t>(position) % stored_.size()];
  return 1 / root(ordering_ == Ordering::lebedev ? lebedevIndex(length_, position) : position);
}

double Schedule::root(Count index) const {
  const auto i = static_cast<double>(index);
  const auto degree = static_cast<double>(length_);
  if (kind_ == Kind::first)
    return spectrum_.low + (spectrum_.high - spectrum_.low) * square(std::sin(M_PI * (2 * i + 1) / (4 * degree)));

  const double fourth = square(std::sin(M_PI * (i + 1) / (2 * degree + 1)));
  if (kind_ == Kind::fourth) return spectrum_.high * fourth;

  // Lottes (arXiv 2202.08830) asks for the least g with p(t)^2 (t + g) <= g on [0, 1]. Then s p(s^2 - g) is odd and
  // equioscillates, so it is Chebyshev's T_{2k+1}(s / sqrt(1 + g)) with its first extremum at t = 0.
  const double g = square(std::tan(M_PI / (4 * degree + 2)));
  return spectrum_.high * ((1 + g) * fourth - g);
}

void Schedule::storeInSrjOrder(std::vector<double> weights) {
  std::sort(weights.begin(), weights.end(), std::greater<>());
  stored_.clear();
  for (const Count index : srjOrder(weights, srjSamples(spectrum_, static_cast<Count>(weights.size()))))
    stored_.push_back(weights[index]);
}

} // namespace cjm
