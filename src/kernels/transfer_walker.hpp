// The kernels of RowPairs, for the one file that is compiled once per instruction set.
#pragma once

#include "kernels/kernels.hpp"
#include "kernels/vectors.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

/// Asks for the fine rows of a later run, which then arrive during this one's arithmetic.
CJM_INLINE void prefetchRows(const double *y, int rows) {
  constexpr int ahead = 4 * mostPairsInRun;
  for (int i = 0; i < rows; i += blockLanes<double>) __builtin_prefetch(y + ahead + i);
}

/// sum[i] = the terms' values times x[column + i].
CJM_INLINE void sumTerms(const TransferTerm *terms, int termCount, const double *x, double *sum, int count) {
  constexpr int lanes = vectorLanes<double>;
  int i = 0;
  // Four vectors share the reading of each term.
  for (; i + 4 * lanes <= count; i += 4 * lanes) {
    Vector<double> totals[4] = {};
    for (int k = 0; k < termCount; ++k)
      for (int v = 0; v < 4; ++v) totals[v] += terms[k].value * load(x + terms[k].column + i + v * lanes);
    for (int v = 0; v < 4; ++v) store(sum + i + v * lanes, totals[v]);
  }
  for (; i + lanes <= count; i += lanes) {
    Vector<double> total{};
    for (int k = 0; k < termCount; ++k) total += terms[k].value * load(x + terms[k].column + i);
    store(sum + i, total);
  }
  for (; i < count; ++i) {
    double total = 0;
    for (int k = 0; k < termCount; ++k) total += terms[k].value * x[terms[k].column + i];
    sum[i] = total;
  }
}

inline void prolong(const TransferRun *run, const TransferRun *end, const TransferTerm *terms, const double *x,
                    const double *addend, double *y) noexcept {
  for (; run != end; y += run->rows, ++run) {
    prefetchRows(y, run->rows);
    alignas(blockBytes) double sums[2][mostPairsInRun];
    for (int parity = 0; parity < 2; terms += run->terms[parity++])
      sumTerms(terms, run->terms[parity], x, sums[parity], (run->rows + 1 - parity) / 2);
    if (!addend)
      for (int i = 0; i < run->rows; ++i) y[i] = 0;
    else if (addend != y)
      for (int i = 0; i < run->rows; ++i) y[i] = addend[i];
    for (std::ptrdiff_t i = 0; i < run->rows / 2; ++i) {
      y[2 * i] += sums[0][i];
      y[2 * i + 1] += sums[1][i];
    }
    if (run->rows % 2 == 1) y[run->rows - 1] += sums[0][run->rows / 2];
    if (addend) addend += run->rows;
  }
}

inline void restrictTo(const TransferRun *run, const TransferRun *end, const TransferTerm *terms, const double *y,
                       double *x) noexcept {
  constexpr int lanes = vectorLanes<double>;
  for (; run != end; y += run->rows, ++run) {
    prefetchRows(y, run->rows);
    alignas(blockBytes) double rows[2][mostPairsInRun];
    for (std::ptrdiff_t i = 0; i < run->rows / 2; ++i) {
      rows[0][i] = y[2 * i];
      rows[1][i] = y[2 * i + 1];
    }
    if (run->rows % 2 == 1) rows[0][run->rows / 2] = y[run->rows - 1];
    for (int parity = 0; parity < 2; ++parity) {
      const int count = (run->rows + 1 - parity) / 2;
      for (const TransferTerm *last = terms + run->terms[parity]; terms != last; ++terms) {
        const double value = terms->value;
        double *to = x + terms->column;
        int i = 0;
        for (; i + lanes <= count; i += lanes) store(to + i, load(to + i) + value * load(rows[parity] + i));
        for (; i < count; ++i) to[i] += value * rows[parity][i];
      }
    }
  }
}

} // namespace
} // namespace cjm
