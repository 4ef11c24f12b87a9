#include "sweepers/row_order.hpp"

namespace cjm {

double scatterOf(const Entries &entries) {
  constexpr PetscInt nearby = 8;
  constexpr PetscInt mostEntriesOfRow = 128;
  const Csr own = entries.own;
  const PetscInt samples = std::min<PetscInt>(entries.rows / 16, 256);
  double seen = 0;
  double strays = 0;
  for (PetscInt i = 0; i < samples; ++i) {
    // The golden ratio keeps the sample out of step with any grid.
    const double fraction = std::fmod(0.45 + 0.6180339887498949 * static_cast<double>(i), 1);
    const PetscInt row = 1 + static_cast<PetscInt>(fraction * static_cast<double>(entries.rows - 1));
    const PetscInt *const before = own.columns + own.begin(row - 1);
    const PetscInt *const first = own.columns + own.begin(row);
    for (PetscInt k = 0; k < std::min(own.length(row), mostEntriesOfRow); ++k) {
      if (first[k] == row) continue;
      const PetscInt *const match = std::lower_bound(before, first, first[k] - nearby);
      ++seen;
      if (match == first || *match > first[k] + nearby) ++strays;
    }
  }
  return seen > 0 ? strays / seen : 0;
}

bool needsReordering(const Entries &entries) { return scatterOf(entries) > 0.6; }

LargeVector<std::int32_t> breadthFirstOrder(const Entries &entries) {
  const Csr own = entries.own;
  // A hub would bring in rows from all over the graph.
  const auto hub = static_cast<PetscInt>(64 + 8 * entries.stored() / static_cast<double>(entries.rows + 1));
  LargeVector<std::int32_t> order(entries.rows + 1);
  LargeVector<std::uint8_t> found(entries.rows);
  PetscInt count = 0;
  for (PetscInt head = 0, seed = 0; head < entries.rows; ++head) {
    if (head == count) {
      while (found[seed]) ++seed;
      found[seed] = 1;
      order[count++] = static_cast<std::int32_t>(seed);
    }
    if (head + 16 < count) __builtin_prefetch(own.starts + order[head + 16]);
    if (head + 8 < count) __builtin_prefetch(own.columns + own.starts[order[head + 8]]);
    const PetscInt row = order[head];
    if (own.length(row) > hub) continue;
    for (PetscInt k = own.starts[row], end = own.starts[row + 1]; k < end; ++k) {
      order[count] = static_cast<std::int32_t>(own.columns[k]);
      count += 1 - std::exchange(found[own.columns[k]], 1);
    }
  }
  order.pop_back();
  return order;
}

} // namespace cjm
