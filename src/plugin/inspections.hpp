#pragma once

namespace cjm {

/// When a solver has all of a matrix's values inspected for changes that no state shows. A part of another method is
/// not told where an outer solve begins, so it counts its own applications.
class Inspections {
public:
  /// Call it once an application, with the same argument on every rank.
  bool due(bool demanded) {
    sinceLast_ = demanded ? 0 : (sinceLast_ + 1) % period;
    return sinceLast_ == 0;
  }

private:
  /// The smoothings of eight V-cycles, which is about one solve.
  static constexpr int period = 16;

  int sinceLast_ = 0;
};

} // namespace cjm
