#include "kernels/sliced_matrix.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace cjm {
namespace {

constexpr std::size_t slicesInChunk = 32;

/// The pattern of one slice, and the cheapest layout that holds it.
struct SlicePlan {
  void read(std::size_t firstRow, std::size_t lanes, std::size_t rows,
            const SlicedMatrix<double>::ColumnReader &readColumns) {
    first = static_cast<std::int32_t>(firstRow);
    columns.clear();
    starts.assign(1, 0);
    for (std::size_t row = firstRow; row < firstRow + lanes; ++row) {
      if (row < rows) readColumns(row, columns);
      starts.push_back(static_cast<std::int32_t>(columns.size()));
    }
  }

  /// Whether this is another's pattern moved down the diagonal, as on a grid, and its layout stays in the vectors.
  [[nodiscard]] bool repeats(const SlicePlan &other, std::size_t columnCount) const {
    if (starts != other.starts) return false;
    const std::int32_t shift = first - other.first;
    std::int32_t different = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) different |= columns[k] - other.columns[k] - shift;
    const int last = other.shape.contiguous - 1;
    return different == 0 &&
           (last < 0 || other.indices[last] + shift + lanes() <= static_cast<std::ptrdiff_t>(columnCount));
  }

  void layOut(std::size_t columnCount) {
    std::vector<std::int32_t> united = columns;
    std::sort(united.begin(), united.end());
    united.erase(std::unique(united.begin(), united.end()), united.end());
    if (united.size() % 2 == 1) united.push_back(united.back());
    shape = {0, static_cast<std::int32_t>(united.size()), 0};
    indices = united;

    // A diagonal is named by its column in the slice's first row.
    std::vector<std::int32_t> all;
    forEachEntry([&](int lane, std::int32_t column) {
      if (column >= lane && column - lane + lanes() <= static_cast<std::ptrdiff_t>(columnCount))
        all.push_back(column - lane);
    });
    std::sort(all.begin(), all.end());
    std::int32_t lastCount = -1;
    for (const int least : {lanes() + 1, lanes(), lanes() / 2, lanes() / 5, 1}) {
      std::vector<std::int32_t> diagonals;
      for (std::size_t k = 0; k + least <= all.size(); ++k)
        if (all[k] == all[k + least - 1] && (k == 0 || all[k - 1] != all[k])) diagonals.push_back(all[k]);
      const auto count = static_cast<std::int32_t>(diagonals.size());
      if (std::exchange(lastCount, count) == count || workOf({count, 0, 0}, lanes()) >= workOf(shape, lanes()))
        continue;
      std::vector<std::int32_t> rest(lanes(), 0);
      forEachEntry([&](int lane, std::int32_t column) {
        if (!std::binary_search(diagonals.begin(), diagonals.end(), column - lane)) ++rest[lane];
      });
      const Slice candidate{count, 0, *std::max_element(rest.begin(), rest.end())};
      if (workOf(candidate, lanes()) >= workOf(shape, lanes())) continue;
      shape = candidate;
      indices = diagonals;
      if (shape.gathered == 0) break;
    }
    placeEntries();
  }

  std::int32_t first = 0;
  std::vector<std::int32_t> columns;
  std::vector<std::int32_t> starts;
  Slice shape{};
  std::vector<std::int32_t> indices; ///< as the kernel reads them
  std::vector<std::int32_t> places;
  std::size_t firstPlace = 0;

private:
  [[nodiscard]] int lanes() const { return static_cast<int>(starts.size()) - 1; }

  template <typename Visit>
  void forEachEntry(Visit visit) const {
    for (int lane = 0; lane < lanes(); ++lane)
      for (std::int32_t k = starts[lane]; k < starts[lane + 1]; ++k) visit(lane, columns[k]);
  }

  void placeEntries() {
    const std::int32_t listed = shape.contiguous + shape.shared;
    indices.resize(listed + shape.gathered * lanes(), first);
    std::vector<std::int32_t> gathered(lanes(), 0);
    places.clear();
    forEachEntry([&](int lane, std::int32_t column) {
      const std::int32_t name = shape.shared > 0 ? column : column - lane;
      auto k = static_cast<std::int32_t>(std::lower_bound(indices.begin(), indices.begin() + listed, name) -
                                         indices.begin());
      if (k == listed || indices[k] != name) {
        indices[listed + gathered[lane] * lanes() + lane] = column;
        k = listed + gathered[lane]++;
      }
      places.push_back(k * lanes() + lane);
    });
  }
};

} // namespace

Slice shapeOfSlice(std::size_t first, std::size_t lanes, std::size_t rows, std::size_t columns,
                   const SlicedMatrix<double>::ColumnReader &readColumns) {
  SlicePlan plan;
  plan.read(first, lanes, rows, readColumns);
  plan.layOut(columns);
  return plan.shape;
}

template <typename T>
SlicedMatrix<T>::SlicedMatrix(std::size_t rows, std::size_t columns, const ColumnReader &readColumns,
                              const Kernels<T> &kernels)
    : kernel_(kernels.sparse), rows_(rows) {
  constexpr std::size_t lanes = blockLanes<T>;
  // With several unknowns a point, or short lines, a pattern comes round again after a few slices.
  std::array<SlicePlan, 24> known;
  std::size_t oldest = 0;
  std::size_t match = 0;
  SlicePlan slice;
  std::size_t valueCount = 0;
  std::ptrdiff_t band = 0;
  for (std::size_t first = 0; first < rows; first += lanes) {
    if (slices_.size() % slicesInChunk == 0) chunks_.push_back({columns_.size(), valueCount});
    slice.read(first, lanes, rows, readColumns);
    std::size_t tries = 0;
    for (; tries < known.size() && !slice.repeats(known[match], columns); ++tries) match = (match + 1) % known.size();
    if (tries == known.size()) {
      slice.layOut(columns);
      slice.firstPlace = places_.size();
      places_.insert(places_.end(), slice.places.begin(), slice.places.end());
      for (const std::int32_t column : slice.columns)
        band = std::max<std::ptrdiff_t>(band, std::abs(column - slice.first));
      match = std::exchange(oldest, (oldest + 1) % known.size());
      std::swap(known[match], slice);
    }
    const SlicePlan &plan = known[match];
    for (const std::int32_t index : plan.indices)
      columns_.push_back(index + (static_cast<std::int32_t>(first) - plan.first));
    slices_.push_back(plan.shape);
    firstPlaces_.push_back(plan.firstPlace);
    valueCount += (plan.shape.contiguous + plan.shape.shared + plan.shape.gathered) * lanes;
  }
  values_ = Buffer(valueCount * sizeof(T));
  std::fill_n(values_.as<T>(), valueCount, T{0});

  // A slice reads a little beyond its rows' own columns.
  lag_ = static_cast<std::ptrdiff_t>((band + 2 * lanes) / (slicesInChunk * lanes)) + 1;
  const std::size_t chunkBytes = (valueCount + 3 * rows) * sizeof(T) / (chunks_.size() + 1) + 1;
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
                 std::min(first + slicesInChunk, slices_.size()), slices_.data(),
                 columns_.data() + chunks_[chunk].columns, values_.as<T>() + chunks_[chunk].values, weights[done + s]});
      }
    if (depth % 2 == 1) std::swap(x, spare);
  }
}

template class SlicedMatrix<double>;
template class SlicedMatrix<float>;

} // namespace cjm
