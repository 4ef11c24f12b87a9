#include "kernels/sliced_matrix.hpp"

#include <algorithm>
#include <array>

namespace cjm {
namespace {

constexpr std::size_t slicesInChunk = 32;

template <std::size_t Lanes>
using SliceRows = std::array<std::vector<SparseEntry>, Lanes>;

/// Calls visit(entry, k) for each entry of a row, where k is the diagonal that it lies on, or -1. A diagonal is named
/// by its column in the slice's first row.
template <typename Visit>
void matchDiagonals(const std::vector<SparseEntry> &row, int lane, const std::vector<std::int32_t> &diagonals,
                    Visit visit) {
  std::size_t k = 0;
  for (const SparseEntry &entry : row) {
    while (k < diagonals.size() && diagonals[k] < entry.column - lane) ++k;
    visit(entry, k < diagonals.size() && diagonals[k] == entry.column - lane ? static_cast<int>(k) : -1);
  }
}

/// Chooses among the diagonals of the longest row, and returns the shape of the slice, which is never wider than it.
template <std::size_t Lanes>
Slice chooseDiagonals(const SliceRows<Lanes> &rows, std::size_t columns, std::vector<std::int32_t> &diagonals,
                      std::vector<std::size_t> &hits) {
  const auto longest =
      std::max_element(rows.begin(), rows.end(), [](const auto &a, const auto &b) { return a.size() < b.size(); });
  const auto width = static_cast<std::int32_t>(longest->size());
  diagonals.clear();
  for (const SparseEntry &entry : *longest) {
    const auto first = static_cast<std::int32_t>(entry.column - (longest - rows.begin()));
    if (first >= 0 && first + Lanes <= columns) diagonals.push_back(first);
  }
  hits.assign(diagonals.size() + 1, 0);
  for (std::size_t lane = 0; lane < Lanes; ++lane)
    matchDiagonals(rows[lane], static_cast<int>(lane), diagonals, [&](const SparseEntry &, int k) { ++hits[k + 1]; });

  // Diagonals with gaps can leave some row more to gather than fits. Full ones cannot.
  for (const std::size_t least : {Lanes / 2, Lanes}) {
    std::size_t kept = 0;
    for (std::size_t k = 0; k < diagonals.size(); ++k)
      if (hits[k + 1] >= least) {
        hits[kept + 1] = hits[k + 1];
        diagonals[kept++] = diagonals[k];
      }
    diagonals.resize(kept);
    const auto contiguous = static_cast<std::int32_t>(kept);
    const bool full = std::all_of(&hits[1], &hits[1] + kept, [](std::size_t count) { return count == Lanes; });
    std::int32_t gathered = full ? width - contiguous : 0;
    for (std::size_t lane = 0; lane < Lanes && !full; ++lane) {
      std::int32_t rest = 0;
      matchDiagonals(rows[lane], static_cast<int>(lane), diagonals, [&](const SparseEntry &, int k) { rest += k < 0; });
      gathered = std::max(gathered, rest);
    }
    if (contiguous + gathered <= width) return {contiguous, 0, gathered};
  }
  return {0, 0, width};
}

/// Lists the columns that any row has, padded to an even number, unless there are more than `most`.
template <std::size_t Lanes>
bool uniteColumns(const SliceRows<Lanes> &rows, std::size_t most, std::vector<std::int32_t> &united,
                  std::vector<std::int32_t> &scratch) {
  united.clear();
  for (const std::vector<SparseEntry> &row : rows) {
    scratch.clear();
    auto known = united.begin();
    for (const SparseEntry &entry : row) {
      for (; known != united.end() && *known <= entry.column; ++known)
        if (*known < entry.column) scratch.push_back(*known);
      scratch.push_back(entry.column);
    }
    scratch.insert(scratch.end(), known, united.end());
    united.swap(scratch);
    if (roundUp(united.size(), 2) > most) return false;
  }
  if (united.size() % 2 == 1) united.push_back(united.back());
  return true;
}

/// How much wider a slice may grow by sharing its columns. A gather costs many loads, but out of cache only the
/// bytes count.
double widening(std::size_t paddedEntries) {
  return paddedEntries * sizeof(double) < 2 * cacheSizes().second ? 3 : 1.4;
}

} // namespace

template <typename T>
SlicedMatrix<T>::SlicedMatrix(std::size_t rows, std::size_t columns, std::size_t paddedEntries,
                              const RowReader &readRow, const Kernels<T> &kernels)
    : kernel_(kernels.sparse), columns_(paddedEntries * sizeof(std::int32_t)),
      values_(static_cast<std::size_t>(widening(paddedEntries) * static_cast<double>(paddedEntries) + 1) * sizeof(T)) {
  constexpr std::size_t lanes = blockLanes<T>;
  auto *indices = columns_.as<std::int32_t>();
  T *values = values_.as<T>();
  SliceRows<lanes> slice;
  std::vector<std::int32_t> diagonals;
  std::vector<std::int32_t> united;
  std::vector<std::int32_t> scratch;
  std::vector<std::size_t> hits;
  std::ptrdiff_t band = 0;
  for (std::size_t first = 0; first < rows; first += lanes) {
    if (slices_.size() % slicesInChunk == 0) chunks_.push_back({indices, values});
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      slice[lane].clear();
      if (first + lane < rows) readRow(first + lane, slice[lane]);
      if (slice[lane].empty()) continue;
      const auto row = static_cast<std::ptrdiff_t>(first + lane);
      band = std::max({band, row - slice[lane].front().column, slice[lane].back().column - row});
    }
    const Slice shape = chooseDiagonals(slice, columns, diagonals, hits);
    const auto widest = static_cast<std::size_t>(shape.contiguous + widening(paddedEntries) * shape.gathered);
    if (shape.gathered > 0 && uniteColumns(slice, widest, united, scratch)) {
      slices_.push_back({0, static_cast<std::int32_t>(united.size()), 0});
      indices = std::copy(united.begin(), united.end(), indices);
      std::fill_n(values, united.size() * lanes, T{0});
      for (std::size_t lane = 0; lane < lanes; ++lane)
        matchDiagonals(slice[lane], 0, united, [&](const SparseEntry &entry, int k) {
          values[k * lanes + lane] = static_cast<T>(entry.value);
        });
      values += united.size() * lanes;
      continue;
    }
    slices_.push_back(shape);
    indices = std::copy(diagonals.begin(), diagonals.end(), indices);
    std::fill_n(indices, shape.gathered * lanes, static_cast<std::int32_t>(first));
    std::fill_n(values, (shape.contiguous + shape.gathered) * lanes, T{0});
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      std::size_t gathered = 0;
      matchDiagonals(slice[lane], static_cast<int>(lane), diagonals, [&](const SparseEntry &entry, int k) {
        if (k < 0) indices[gathered * lanes + lane] = entry.column;
        const std::size_t column = k < 0 ? shape.contiguous + gathered++ : k;
        values[column * lanes + lane] = static_cast<T>(entry.value);
      });
    }
    indices += shape.gathered * lanes;
    values += (shape.contiguous + shape.gathered) * lanes;
  }

  // A slice reads a little beyond its rows' own columns.
  lag_ = static_cast<std::ptrdiff_t>((band + lanes) / (slicesInChunk * lanes)) + 1;
  const std::size_t chunkBytes = (values - values_.as<T>() + 3 * rows) * sizeof(T) / (chunks_.size() + 1) + 1;
  depth_ = static_cast<int>(std::clamp<std::size_t>(10 * cacheSizes().second / (lag_ * chunkBytes), 1, 16));
}

template <typename T>
void SlicedMatrix<T>::sweep(const T *rhs, T *&x, T *&spare, const T *weights, int count) const {
  const auto chunks = static_cast<std::ptrdiff_t>(chunks_.size());
  for (int done = 0; done < count; done += depth_) {
    const int depth = std::min(depth_, count - done);
    for (std::ptrdiff_t front = 0; front < chunks + (depth - 1) * lag_; ++front)
      for (int s = 0; s < depth; ++s) {
        const std::ptrdiff_t chunk = front - s * lag_;
        if (chunk < 0 || chunk >= chunks) continue;
        const std::size_t first = chunk * slicesInChunk;
        kernel_({s % 2 == 0 ? x : spare, rhs, s % 2 == 0 ? spare : x, first,
                 std::min(first + slicesInChunk, slices_.size()), slices_.data(), chunks_[chunk].columns,
                 chunks_[chunk].values, weights[done + s]});
      }
    if (depth % 2 == 1) std::swap(x, spare);
  }
}

template class SlicedMatrix<double>;
template class SlicedMatrix<float>;

} // namespace cjm
