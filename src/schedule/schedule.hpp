#pragma once

#include <vector>

#include "schedule/ordering.hpp"

namespace cjm {

enum class Kind { first, fourth, optimisedFourth, given };

/// The weights of one cycle, in the order of their use. Only SRJ's order and given schemes take storage, so a cycle
/// may be of any length.
class Schedule {
public:
  Schedule() = default;

  /// The reciprocal roots of a polynomial of degree `length`. The fourth kinds use only the upper bound. A cycle too
  /// long for SRJ's order gets Lebedev's.
  Schedule(Kind kind, Interval spectrum, Count length, Ordering ordering);

  /// A given scheme, as it stands or in SRJ's order, continued periodically up to `length`.
  Schedule(const std::vector<double> &scheme, Interval spectrum, Count length, Ordering ordering);

  [[nodiscard]] Kind kind() const { return kind_; }
  [[nodiscard]] Interval spectrum() const { return spectrum_; }
  [[nodiscard]] Count length() const { return length_; }
  [[nodiscard]] Ordering ordering() const { return ordering_; }
  [[nodiscard]] double weight(Count position) const;

private:
  [[nodiscard]] double root(Count index) const;
  void storeInSrjOrder(std::vector<double> weights);

  Kind kind_ = Kind::first;
  Interval spectrum_;
  Count length_ = 0;
  Ordering ordering_ = Ordering::lebedev;
  std::vector<double> stored_;
};

} // namespace cjm
