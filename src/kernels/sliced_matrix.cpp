#include "kernels/sliced_matrix.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace cjm {
namespace {

constexpr std::size_t slicesInChunk = 32;

/// Counts how many of a slice's entries have each name, which is a column or a diagonal.
class NameCounts {
public:
  void start(std::size_t entries) {
    std::size_t size = 16;
    while (size < 2 * entries) size *= 2;
    table_.assign(size, -1);
    names_.clear();
    ofEntry_.clear();
  }

  void add(std::int32_t name) {
    std::size_t place = (static_cast<std::uint32_t>(name) * 0x9e3779b1U >> 8) & (table_.size() - 1);
    while (table_[place] >= 0 && names_[table_[place]].name != name) place = (place + 1) & (table_.size() - 1);
    if (table_[place] < 0) {
      table_[place] = static_cast<std::int32_t>(names_.size());
      names_.push_back({name, 0, -1});
    }
    ++names_[table_[place]].count;
    ofEntry_.push_back(table_[place]);
  }

  /// Names outside the range count as absent.
  void keepOnly(std::ptrdiff_t least, std::ptrdiff_t most) {
    for (Name &name : names_) name.count = name.name >= least && name.name <= most ? name.count : 0;
  }

  [[nodiscard]] std::int32_t withAtLeast(int count) const {
    return static_cast<std::int32_t>(
        std::count_if(names_.begin(), names_.end(), [&](Name name) { return name.count >= count; }));
  }
  [[nodiscard]] int countOfEntry(std::size_t entry) const { return names_[ofEntry_[entry]].count; }

  /// Lists the names with at least so many entries.
  void choose(int count, std::vector<std::int32_t> &list) {
    list.clear();
    for (Name &name : names_) {
      if (name.count < count) continue;
      name.place = static_cast<std::int32_t>(list.size());
      list.push_back(name.name);
    }
  }
  /// Where an entry's name is in that list, or -1.
  [[nodiscard]] std::int32_t placeOfEntry(std::size_t entry) const { return names_[ofEntry_[entry]].place; }

private:
  struct Name {
    std::int32_t name, count, place;
  };
  std::vector<std::int32_t> table_;
  std::vector<Name> names_;
  std::vector<std::int32_t> ofEntry_;
};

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
    const std::int32_t shift = first - other.first;
    if (columns.size() != other.columns.size() || starts != other.starts) return false;
    if (!columns.empty() && columns.back() != other.columns.back() + shift) return false;
    std::int32_t different = 0;
    for (std::size_t k = 0; k < columns.size(); ++k) different |= columns[k] - other.columns[k] - shift;
    const auto fits = [&](std::int32_t index) {
      return index + shift + lanes() <= static_cast<std::ptrdiff_t>(columnCount);
    };
    return different == 0 && std::all_of(other.indices.begin(), other.indices.begin() + other.shape.contiguous, fits);
  }

  void layOut(std::size_t columnCount, NameCounts &byColumn, NameCounts &byDiagonal) {
    byColumn.start(columns.size());
    byDiagonal.start(columns.size());
    forEachEntry([&](int lane, std::int32_t k) {
      byColumn.add(columns[k]);
      byDiagonal.add(columns[k] - lane); // its column in the slice's first row
    });
    byDiagonal.keepOnly(0, static_cast<std::ptrdiff_t>(columnCount) - lanes());

    shape = {0, (byColumn.withAtLeast(1) + 1) / 2 * 2, 0};
    int chosen = 0; // the entries that a diagonal needs to be read as one; 0 for shared columns
    std::int32_t lastCount = -1;
    for (const int least : {lanes() + 1, lanes(), lanes() / 2, lanes() / 5, 1}) {
      Slice candidate{byDiagonal.withAtLeast(least), 0, 0};
      if (std::exchange(lastCount, candidate.contiguous) == candidate.contiguous ||
          workOf(candidate, lanes()) >= workOf(shape, lanes()))
        continue;
      for (int lane = 0; lane < lanes(); ++lane) {
        std::int32_t rest = 0;
        for (std::int32_t k = starts[lane]; k < starts[lane + 1]; ++k)
          rest += byDiagonal.countOfEntry(k) < least ? 1 : 0;
        candidate.gathered = std::max(candidate.gathered, rest);
      }
      if (workOf(candidate, lanes()) >= workOf(shape, lanes())) continue;
      shape = candidate;
      chosen = least;
    }
    NameCounts &names = chosen > 0 ? byDiagonal : byColumn;
    names.choose(std::max(chosen, 1), indices);
    placeEntries(names);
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
      for (std::int32_t k = starts[lane]; k < starts[lane + 1]; ++k) visit(lane, k);
  }

  void placeEntries(const NameCounts &names) {
    const std::int32_t listed = shape.contiguous + shape.shared;
    indices.resize(listed + shape.gathered * lanes(), first);
    std::array<std::int32_t, blockLanes<float>> gathered{};
    places.clear();
    forEachEntry([&](int lane, std::int32_t k) {
      std::int32_t place = names.placeOfEntry(k);
      if (place < 0) {
        indices[listed + gathered[lane] * lanes() + lane] = columns[k];
        place = listed + gathered[lane]++;
      }
      places.push_back(place * lanes() + lane);
    });
  }
};

} // namespace

Slice shapeOfSlice(std::size_t first, std::size_t lanes, std::size_t rows, std::size_t columns,
                   const SlicedMatrix<double>::ColumnReader &readColumns) {
  SlicePlan plan;
  plan.read(first, lanes, rows, readColumns);
  NameCounts byColumn;
  NameCounts byDiagonal;
  plan.layOut(columns, byColumn, byDiagonal);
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
  NameCounts byColumn;
  NameCounts byDiagonal;
  std::size_t valueCount = 0;
  std::ptrdiff_t band = 0;
  for (std::size_t first = 0; first < rows; first += lanes) {
    if (slices_.size() % slicesInChunk == 0) chunks_.push_back({columns_.size(), valueCount});
    slice.read(first, lanes, rows, readColumns);
    std::size_t tries = 0;
    for (; tries < known.size() && !slice.repeats(known[match], columns); ++tries) match = (match + 1) % known.size();
    if (tries == known.size()) {
      slice.layOut(columns, byColumn, byDiagonal);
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
