#include "kernels/packed_stencil.hpp"

#include <cmath>
#include <limits>

namespace cjm {
namespace {

template <typename Value>
bool allEqual(const Value *values, int count) {
  bool equal = true;
  for (int i = 1; i < count; ++i) equal &= values[i] == values[0];
  return equal;
}

bool centresAreOne(const LineRows &line, int first, int count) {
  bool one = true;
  for (int i = first; i < first + count; ++i)
    one &= std::abs(line.scale[i] * line.diagonal[i] - 1) <= std::numeric_limits<double>::epsilon();
  return one;
}

Segment::Storage storageFor(const LineRows &line, int first, int count) {
  if (!allEqual(line.stencil + first, count))
    return centresAreOne(line, first, count) ? Segment::unitCentres : Segment::perLane;
  const bool alike = allEqual(line.diagonal + first, count) && allEqual(line.scale + first, count);
  return alike ? Segment::uniform : Segment::diagonalVaries;
}

/// Where a mirrored segment keeps the value at an offset.
int mirroredPlace(Triple offset, Triple reach) {
  return (std::abs(offset[2]) * (reach[1] + 1) + std::abs(offset[1])) * (reach[0] + 1) + std::abs(offset[0]);
}

bool startsAlongLine(const std::vector<Triple> &offsets) {
  return offsets.size() >= 2 && offsets[0] == Triple{-1, 0, 0} && offsets[1] == Triple{1, 0, 0};
}

} // namespace

template <typename T>
PackedStencil<T>::PackedStencil(const BoxRows &rows, const Layout &layout, double factor, const Kernels<T> &kernels)
    : layout_(layout), shape_(rows.offsets),
      kernel_(kernels.stencil(static_cast<int>(shape_.size()), startsAlongLine(shape_))),
      offsets_(kernel_.neighbours, 0), planeOffsets_(2 * layout.reach[2] + 1), zeros_(layout.stride, 0) {
  if (shape_.size() >= fewestMirrored)
    pass_.mirrored = kernels.mirrored(layout.reach[0], layout.reach[1], layout.reach[2]);
  std::vector<LinePattern> distinct;
  distinct.reserve(rows.distinctLines.size());
  std::size_t coefficientCount = 0;
  for (const LineRows &line : rows.distinctLines) distinct.push_back(divide(line, coefficientCount));
  coefficients_ = Buffer(coefficientCount * sizeof(T));
  std::fill_n(coefficients_.as<T>(), coefficientCount, T{0});
  for (std::size_t i = 0; i < distinct.size(); ++i) fill(rows, rows.distinctLines[i], distinct[i], factor);
  for (LinePattern &pattern : distinct) pattern.regular = makeRegular(pattern);
  for (const int index : rows.lineIndex) patterns_.push_back(distinct[index]);

  pass_.stride = layout_.stride;
  pass_.offsets = offsets_.data();
  pass_.planeOffsets = planeOffsets_.data() + layout_.reach[2];
  pass_.neighbours = kernel_.neighbours;
  pass_.segments = segments_.data();
  pass_.coefficients = coefficients_.as<T>();
  pass_.centre = static_cast<T>(factor);
  pass_.tailLanes = (layout_.size[0] - 1) % blockLanes<T> + 1;
}

/// Cuts a line into segments, and reserves their coefficients.
template <typename T>
LinePattern PackedStencil<T>::divide(const LineRows &line, std::size_t &coefficientCount) {
  constexpr int lanes = blockLanes<T>;
  const std::size_t points = kernel_.neighbours + 1;
  const std::size_t first = segments_.size();
  for (int x = 0; x < layout_.size[0]; x += lanes) {
    Segment::Storage storage = x + lanes >= layout_.size[0] ? Segment::tail : storageFor(line, x, lanes);
    // Fewer shapes at the ends, which are nearly always special, make more lines regular.
    if (storage != Segment::tail && x == 0) storage = Segment::perLane;
    if (storage == Segment::unitCentres && x + 2 * lanes >= layout_.size[0]) storage = Segment::perLane;
    const bool shared = storage == Segment::uniform || storage == Segment::diagonalVaries;
    const bool continues =
        x > 0 && segments_.back().storage == storage && (!shared || storageFor(line, x - 1, 2) <= storage);
    if (!continues) {
      segments_.push_back({storage, 0, coefficientCount});
      if (shared) coefficientCount += roundUp(points, lanes);
    }
    ++segments_.back().blocks;
    if (storage != Segment::uniform)
      coefficientCount += (shared ? 2 : storage == Segment::unitCentres ? points - 1 : points) * lanes;
  }
  return {static_cast<std::uint32_t>(first), static_cast<std::uint32_t>(segments_.size() - first), false};
}

template <typename T>
void PackedStencil<T>::fill(const BoxRows &rows, const LineRows &line, LinePattern pattern, double factor) {
  constexpr std::size_t lanes = blockLanes<T>;
  const std::size_t points = kernel_.neighbours + 1;
  const auto writeNeighbours = [&](std::size_t x, double scale, T *to, std::size_t step) {
    const double *values = rows.stencilValues(line.stencil[x]);
    for (std::size_t k = 0; k < shape_.size(); ++k) to[k * step] = static_cast<T>(scale * values[k]);
  };
  const auto writeRow = [&](std::size_t x, double scale, T *to, std::size_t step) {
    to[0] = static_cast<T>(scale * line.diagonal[x]);
    writeNeighbours(x, scale, to + step, step);
  };

  std::size_t x = 0;
  for (std::uint32_t s = 0; s < pattern.segments; ++s) {
    Segment &segment = segments_[pattern.firstSegment + s];
    const std::size_t count = std::min(segment.blocks * lanes, layout_.size[0] - x);
    const double scale = factor * line.scale[x];
    T *to = coefficients_.as<T>() + segment.coefficients;
    if (segment.storage == Segment::uniform) {
      writeRow(x, scale, to, 1);
      segment.storage = useSymmetry(to);
    } else if (segment.storage == Segment::diagonalVaries) {
      // Scaled by the first row's factor, and the others relative to it, so that both stay in a float's range.
      const double reference = scale != 0 ? scale : 1;
      writeRow(x, reference, to, 1);
      for (std::size_t i = 0; i < count; ++i) {
        T *row = to + roundUp(points, lanes) + i / lanes * 2 * lanes + i % lanes;
        row[0] = static_cast<T>(factor * line.scale[x + i] * line.diagonal[x + i]);
        row[lanes] = static_cast<T>(factor * line.scale[x + i] / reference);
      }
    } else if (segment.storage == Segment::unitCentres) {
      for (std::size_t i = 0; i < count; ++i)
        writeNeighbours(x + i, factor * line.scale[x + i], to + i / lanes * (points - 1) * lanes + i % lanes, lanes);
    } else {
      for (std::size_t i = 0; i < count; ++i)
        writeRow(x + i, factor * line.scale[x + i], to + i / lanes * points * lanes + i % lanes, lanes);
    }
    x += count;
  }
}

/// Rewrites a uniform segment's coefficients in the cheapest form that holds them exactly.
template <typename T>
Segment::Storage PackedStencil<T>::useSymmetry(T *coefficients) const {
  const T *neighbours = coefficients + 1;
  const std::size_t count = shape_.size();
  if (pass_.mirrored) {
    // Each value must stand at all the images of its offset.
    std::array<T, 9> values{coefficients[0]};
    std::array<int, 9> missing{};
    bool mirrored = true;
    for (std::size_t k = 0; k < count; ++k) {
      if (neighbours[k] == 0) continue;
      const int i = mirroredPlace(shape_[k], layout_.reach);
      if (values[i] == 0) missing[i] = 8 >> std::count(shape_[k].begin(), shape_[k].end(), 0);
      mirrored = mirrored && (values[i] == 0 || values[i] == neighbours[k]);
      values[i] = neighbours[k];
      --missing[i];
    }
    if (mirrored && missing == decltype(missing){}) {
      std::copy_n(values.begin(), mirroredPlace(layout_.reach, layout_.reach) + 1, coefficients);
      return Segment::mirrored;
    }
  }
  const T *last = neighbours + kernel_.neighbours;
  const bool paired =
      neighbours[0] == neighbours[1] && std::equal(neighbours + 2, last, std::make_reverse_iterator(last));
  return paired ? Segment::paired : Segment::uniform;
}

/// Whether a line has the regular shape. If it is mirrored, that rewrites its ends.
template <typename T>
bool PackedStencil<T>::makeRegular(LinePattern pattern) {
  constexpr int lanes = blockLanes<T>;
  const Segment *segments = segments_.data() + pattern.firstSegment;
  if (pattern.segments < 3 || segments[0].blocks != 1) return false;
  const bool twoAtEnd = pattern.segments == 4 && segments[2].storage == Segment::perLane && segments[2].blocks == 1;
  if (kernel_.neighbours < fewestMirrored)
    return segments[1].storage == Segment::paired && (pattern.segments == 3 || twoAtEnd);
  if (segments[1].storage != Segment::mirrored || pattern.segments != 3) return false;

  const T *body = coefficients_.as<T>() + segments[1].coefficients;
  std::array<T, 2 * lanes> coupled{};
  const auto rowAt = [&](int i) { return coefficients_.as<T>() + segments[i / lanes * 2].coefficients + i % lanes; };
  for (int i = 0; i < 2 * lanes; ++i) {
    const int x = i < lanes ? i : i + segments[1].blocks * lanes;
    bool served = *rowAt(i) == body[0];
    for (std::size_t k = 0; k < shape_.size(); ++k) {
      const T value = rowAt(i)[(k + 1) * lanes];
      if (value != 0) coupled[i] = 1;
      // Beyond the line are only zeros.
      if (Range{0, layout_.size[0]}.contains(x + shape_[k][0]))
        served = served && value == body[mirroredPlace(shape_[k], layout_.reach)];
    }
    if (coupled[i] != 0 && !served) return false;
  }
  for (int i = 0; i < 2 * lanes; ++i) rowAt(i)[lanes] = coupled[i];
  return true;
}

template class PackedStencil<double>;
template class PackedStencil<float>;

} // namespace cjm
