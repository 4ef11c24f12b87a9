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
    while (end < rows && end - first < 2 * mostPairs && repeats(end)) ++end;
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
  const Term *term = terms_.data();
  for (const Run &run : runs_) {
    double sums[2][mostPairs];
    for (int parity = 0; parity < 2; ++parity) {
      const int count = (run.rows + 1 - parity) / 2;
      double *__restrict sum = sums[parity];
      std::fill_n(sum, count, 0.0);
      const Term *end = term + run.terms[parity];
      for (; end - term >= 2; term += 2) {
        const double *first = x + term[0].column;
        const double *second = x + term[1].column;
        for (int i = 0; i < count; ++i) sum[i] += term[0].value * first[i] + term[1].value * second[i];
      }
      for (; term != end; ++term)
        for (int i = 0; i < count; ++i) sum[i] += term->value * x[term->column + i];
    }
    if (addend != y) addend ? std::copy_n(addend, run.rows, y) : std::fill_n(y, run.rows, 0.0);
    for (std::ptrdiff_t i = 0; i < run.rows / 2; ++i) {
      y[2 * i] += sums[0][i];
      y[2 * i + 1] += sums[1][i];
    }
    if (run.rows % 2 == 1) y[run.rows - 1] += sums[0][run.rows / 2];
    y += run.rows;
    if (addend) addend += run.rows;
  }
}

void RowPairs::addTransposed(const double *y, double *x) const noexcept {
  const Term *term = terms_.data();
  for (const Run &run : runs_) {
    for (int parity = 0; parity < 2; ++parity) {
      const int count = (run.rows + 1 - parity) / 2;
      double rows[mostPairs];
      for (std::ptrdiff_t i = 0; i < count; ++i) rows[i] = y[2 * i + parity];
      for (const Term *end = term + run.terms[parity]; term != end; ++term) {
        const double value = term->value;
        double *to = x + term->column;
        for (int i = 0; i < count; ++i) to[i] += value * rows[i];
      }
    }
    y += run.rows;
  }
}

} // namespace cjm
