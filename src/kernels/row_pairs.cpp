#include "kernels/row_pairs.hpp"

#include <algorithm>

namespace cjm {

template <typename Index>
bool RowPairs::compress(Index rows, const Index *starts, const Index *columns, const double *values) {
  const auto repeats = [&](Index row) {
    const Index back = starts[row] - starts[row - 2];
    bool same = starts[row + 1] - starts[row - 1] == back;
    for (Index k = starts[row]; same && k < starts[row + 1]; ++k)
      same = columns[k] == columns[k - back] + 1 && values[k] == values[k - back];
    return same;
  };
  runs_.clear();
  terms_.clear();
  for (Index first = 0; first < rows;) {
    Index end = std::min<Index>(rows, first + 2);
    while (end < rows && end - first < 2 * mostPairsInRun && repeats(end)) ++end;
    const Index stored = std::min<Index>(first + 2, end);
    runs_.push_back({static_cast<std::int32_t>(end - first),
                     {static_cast<std::int32_t>(starts[first + 1] - starts[first]),
                      static_cast<std::int32_t>(starts[stored] - starts[first + 1])}});
    for (Index k = starts[first]; k < starts[stored]; ++k) terms_.push_back({columns[k], values[k]});
    first = end;
    if (runs_.size() > static_cast<std::size_t>(first) / 8 + 64) return false;
  }
  return true;
}

template bool RowPairs::compress(int, const int *, const int *, const double *);
template bool RowPairs::compress(long, const long *, const long *, const double *);
template bool RowPairs::compress(long long, const long long *, const long long *, const double *);

void RowPairs::multiplyAdd(const double *x, const double *addend, double *y) const noexcept {
  instructions_->prolong(runs_.data(), runs_.data() + runs_.size(), terms_.data(), x, addend, y);
}

void RowPairs::addTransposed(const double *y, double *x) const noexcept {
  instructions_->restrictTo(runs_.data(), runs_.data() + runs_.size(), terms_.data(), y, x);
}

} // namespace cjm
