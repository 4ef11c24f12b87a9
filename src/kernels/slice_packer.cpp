#include "kernels/slice_packer.hpp"

#include <algorithm>
#include <cstring>

namespace cjm {
namespace {

template <typename T>
using BitsOf = std::conditional_t<sizeof(T) == 4, std::int32_t, std::int64_t>;

char *putIndex(char *place, std::int32_t index) {
  std::memcpy(place, &index, sizeof index);
  return place + sizeof index;
}

} // namespace

template <typename T>
void SlicePacker<T>::pack(const RowBatch &batch, Span rows, Span readable) {
  slices_.clear();
  usedValues_ = usedIndices_ = 0;
  switch (kernel_.lanes) {
  case 2:
    return packSlices<2>(batch, rows, readable);
  case 4:
    return packSlices<4>(batch, rows, readable);
  case 8:
    return packSlices<8>(batch, rows, readable);
  default:
    return packSlices<mostLanes>(batch, rows, readable);
  }
}

template <typename T>
template <int Count>
void SlicePacker<T>::packSlices(const RowBatch &batch, Span rows, Span readable) {
  for (std::size_t first = 0; first < rows.end - rows.begin; first += Count) {
    Lanes lanes{static_cast<std::int32_t>(rows.begin + first),
                {},
                batch.scales.data() + first,
                batch.columns.data(),
                batch.values.data()};
    std::int32_t longest = 0;
    for (int lane = 0; lane < Count; ++lane) {
      const std::int32_t length = batch.starts[first + lane + 1] - batch.starts[first + lane] - 1;
      lanes.starts[lane] = batch.starts[first + lane];
      if (length > longRow_) {
        keepApart(batch, first + lane, lanes.firstRow + lane);
        lanes.starts[lane] += length;
      } else {
        longest = std::max(longest, length);
      }
    }
    // A slot of diagonals costs about two thirds of a window, and a gather about a window for every three lanes.
    // Where diagonals keep failing, only a slice now and then tries them.
    const bool triesDiagonals = diagonalMisses_ < 4 || diagonalMisses_ % 32 == 0;
    if (triesDiagonals && cover<SliceRun::diagonals, Count>(lanes, longest + (longest + 1) / 3, readable)) {
      diagonalMisses_ = 0;
      continue;
    }
    ++diagonalMisses_;
    if (!cover<SliceRun::windows, Count>(lanes, longest + longest * Count / 5, readable)) gather(lanes, longest);
  }
}

/// Each slot starts at the least column that is left, and takes every row's next entry if that is within its reach.
/// No other choice needs fewer slots.
template <typename T>
template <SliceRun::Shape Shape, int Count>
bool SlicePacker<T>::cover(const Lanes &lanes, std::int32_t mostSlots, Span readable) {
  constexpr int slant = Shape == SliceRun::diagonals ? 1 : 0;
  const std::int32_t reach = kernel_.reach;
  const std::int32_t width = Shape == SliceRun::diagonals ? 1 : 2 * reach;
  const std::int32_t *const columns = lanes.columns;
  const double *const entries = lanes.values;
  const double *const scales = lanes.scales;
  char *indices = open(Shape, mostSlots, lanes.firstRow);
  T *values = values_.data() + usedValues_;

  std::int32_t next[Count];
  std::int32_t heads[Count];
  for (int lane = 0; lane < Count; ++lane) next[lane] = lanes.starts[lane];
  for (std::int32_t slots = 0;; ++slots, values += Count) {
    std::int32_t least = RowBatch::endOfRow;
    for (int lane = 0; lane < Count; ++lane) {
      heads[lane] = columns[next[lane]] - slant * lane;
      least = std::min(least, heads[lane]);
    }
    if (least > RowBatch::endOfRow - Count) {
      close(!slant && slots > 2 && makeUniform<Count>(slots) ? SliceRun::uniform : Shape, slots);
      return true;
    }
    if (slots == mostSlots) return false;
    if (slant &&
        (least < static_cast<std::int32_t>(readable.begin) || least + Count > static_cast<std::int32_t>(readable.end)))
      return false;

    // In masks, since no branch on them could be predicted.
    T scaled[Count];
    BitsOf<T> bits[Count];
    signed char distances[Count];
    for (int lane = 0; lane < Count; ++lane) scaled[lane] = static_cast<T>(scales[lane] * entries[next[lane]]);
    std::memcpy(bits, scaled, sizeof bits);
    for (int lane = 0; lane < Count; ++lane) {
      const std::int32_t taken = -static_cast<std::int32_t>(heads[lane] - least < width);
      bits[lane] &= taken;
      distances[lane] = static_cast<signed char>(((heads[lane] - least) & taken) - reach);
      next[lane] -= taken;
    }
    std::memcpy(values, bits, sizeof bits);
    indices = putIndex(indices, slant ? least : least + reach);
    if (!slant) indices = static_cast<char *>(std::memcpy(indices, distances, Count)) + Count;
  }
}

/// Rewrites the open slice of windows if each row's entries are equal, as they are in a uniform medium of any shape.
template <typename T>
template <int Count>
bool SlicePacker<T>::makeUniform(std::int32_t slots) {
  T *const values = values_.data() + usedValues_;
  BitsOf<T> common[Count] = {};
  BitsOf<T> bits[Count];
  for (std::int32_t slot = 0; slot < slots; ++slot) {
    std::memcpy(bits, values + slot * Count, sizeof bits);
    int differ = 0;
    for (int lane = 0; lane < Count; ++lane) {
      differ |= static_cast<int>(bits[lane] != 0) & static_cast<int>(common[lane] != 0) &
                static_cast<int>(bits[lane] != common[lane]);
      common[lane] |= bits[lane];
    }
    if (differ) return false;
  }
  const auto skip = static_cast<char>(2 * kernel_.reach);
  for (std::int32_t slot = 0; slot < slots; ++slot) {
    char *const place = indices_.data() + usedIndices_ + indexBytes(SliceRun::windows, slot) + 4;
    char distances[Count];
    std::memcpy(bits, values + slot * Count, sizeof bits);
    std::memcpy(distances, place, Count);
    for (int lane = 0; lane < Count; ++lane) {
      const int taken = -static_cast<int>(bits[lane] != 0);
      distances[lane] = static_cast<char>((distances[lane] & taken) | (skip & ~taken));
    }
    std::memcpy(place, distances, Count);
  }
  std::memcpy(values, common, sizeof common);
  return true;
}

template <typename T>
void SlicePacker<T>::gather(const Lanes &lanes, std::int32_t slots) {
  const int count = kernel_.lanes;
  char *const indices = open(SliceRun::gathers, slots, lanes.firstRow);
  T *const values = values_.data() + usedValues_;
  std::int32_t anyColumn = RowBatch::endOfRow;
  for (int lane = 0; lane < count; ++lane) anyColumn = std::min(anyColumn, lanes.columns[lanes.starts[lane]]);
  for (int lane = 0; lane < count; ++lane) {
    for (std::int32_t slot = 0, k = lanes.starts[lane]; slot < slots; ++slot) {
      const bool taken = lanes.columns[k] != RowBatch::endOfRow;
      putIndex(indices + 4 * (slot * count + lane), taken ? lanes.columns[k] : anyColumn);
      values[slot * count + lane] = static_cast<T>(lanes.scales[lane] * lanes.values[k]);
      k += taken ? 1 : 0;
    }
  }
  close(SliceRun::gathers, slots);
}

template <typename T>
void SlicePacker<T>::keepApart(const RowBatch &batch, std::size_t inBatch, std::int32_t row) {
  const std::int32_t start = batch.starts[inBatch];
  const std::int32_t length = batch.starts[inBatch + 1] - start - 1;
  const std::int32_t slots = (length + kernel_.lanes - 1) / kernel_.lanes;
  char *indices = open(SliceRun::longRow, slots, row);
  for (std::int32_t k = 0; k < slots * kernel_.lanes; ++k) {
    indices = putIndex(indices, batch.columns[start + std::min(k, length - 1)]);
    values_[usedValues_ + k] = k < length ? static_cast<T>(batch.scales[inBatch] * batch.values[start + k]) : 0;
  }
  close(SliceRun::longRow, slots);
}

template <typename T>
std::size_t SlicePacker<T>::valueCount(SliceRun::Shape shape, std::int32_t slots) const {
  return static_cast<std::size_t>(shape == SliceRun::uniform ? 1 : slots) * kernel_.lanes;
}

template <typename T>
std::size_t SlicePacker<T>::indexBytes(SliceRun::Shape shape, std::int32_t slots) const {
  const std::size_t lanes = kernel_.lanes;
  return 4 + slots * (shape == SliceRun::diagonals ? 4 : shape <= SliceRun::uniform ? 4 + lanes : 4 * lanes);
}

template <typename T>
char *SlicePacker<T>::open(SliceRun::Shape shape, std::int32_t mostSlots, std::int32_t row) {
  const std::size_t values = usedValues_ + valueCount(shape, mostSlots);
  const std::size_t indices = usedIndices_ + indexBytes(shape, mostSlots);
  if (values_.size() < values) values_.resize(values);
  if (indices_.size() < indices) indices_.resize(indices);
  return putIndex(indices_.data() + usedIndices_, row);
}

template <typename T>
void SlicePacker<T>::close(SliceRun::Shape shape, std::int32_t slots) {
  slices_.push_back({shape, slots, usedValues_, usedIndices_});
  usedValues_ += valueCount(shape, slots);
  usedIndices_ += indexBytes(shape, slots);
}

template <typename T>
const char *SlicePacker<T>::write(char *memory, std::vector<SliceRun> &runs) {
  // By shape, which puts the long rows last, and then by slots. There are few such kinds, so each gets a pass.
  const auto kindOf = [](const Slice &slice) { return std::uint64_t{1} * slice.shape << 32 | slice.slots; };
  kinds_.clear();
  for (const Slice &slice : slices_)
    if (std::count(kinds_.begin(), kinds_.end(), kindOf(slice)) == 0) kinds_.push_back(kindOf(slice));
  std::sort(kinds_.begin(), kinds_.end());

  T *values = reinterpret_cast<T *>(memory);
  char *const firstIndex = memory + usedValues_ * sizeof(T);
  char *indices = firstIndex;
  for (const std::uint64_t kind : kinds_) {
    SliceRun run{};
    for (const Slice &slice : slices_) {
      if (kindOf(slice) != kind) continue;
      run = {slice.shape, slice.slots, run.slices + 1};
      values = std::copy_n(values_.data() + slice.values, valueCount(slice.shape, slice.slots), values);
      indices = std::copy_n(indices_.data() + slice.indices, indexBytes(slice.shape, slice.slots), indices);
    }
    runs.push_back(run);
  }
  return firstIndex;
}

template class SlicePacker<double>;
template class SlicePacker<float>;

} // namespace cjm
