#include "kernels/packed_stencil.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

namespace cjm {
namespace {

bool startsAlongLine(const std::vector<Triple> &offsets) {
  return offsets.size() >= 2 && offsets[0] == Triple{-1, 0, 0} && offsets[1] == Triple{1, 0, 0};
}

/// Cuts one line at a time into segments, and writes their coefficients.
template <typename T>
class LinePacker {
  static constexpr int lanes = blockLanes<T>;

public:
  LinePacker(const std::vector<Triple> &shape, const std::vector<Triple> &slots, const Layout &layout, double factor,
             std::vector<Segment> &segments, T *coefficients)
      : shape_(shape), width_(static_cast<int>(shape.size())), neighbours_(static_cast<int>(slots.size())),
        length_(layout.size[0]), reach_(layout.reach), stride_(layout.stride), factor_(factor),
        values_((width_ + 2) * stride_, 0.0), zeros_(stride_, 0.0), segments_(segments), coefficients_(coefficients) {
    for (const Triple &slot : slots) ofSlot_.push_back(slot == Triple{} ? zeros_.data() : valuesAt(slot));
  }

  /// The most coefficients that a line can take.
  static std::size_t mostCoefficients(int neighbours, const Layout &layout) {
    return (neighbours + 16) * roundUp(layout.size[0] + lanes, lanes);
  }

  /// `foldedLanes` is the width of the folded kernel's vectors, or 0 if there is none.
  LinePattern pack(const BoxRows &rows, int y, int z, int foldedLanes) {
    rows.read(y, z, values_.data(), stride_);
    const auto first = static_cast<std::uint32_t>(segments_.size());
    const bool folded = foldedLanes > 0 && packFolded(foldedLanes);
    if (!folded) packSegments();
    const auto count = static_cast<std::uint32_t>(segments_.size() - first);
    return {first, count, folded ? LinePattern::folded : shapeOf(&segments_[first], count)};
  }

  [[nodiscard]] std::size_t used() const { return used_; }

private:
  [[nodiscard]] const double *array(int k) const { return values_.data() + k * stride_; }
  [[nodiscard]] const double *diagonal() const { return array(width_); }
  [[nodiscard]] const double *scale() const { return array(width_ + 1); }

  /// Whether the rows from `first` on equal those from `other` on, in some of the arrays.
  [[nodiscard]] bool same(int first, int other, int count, Range arrays) const {
    for (int k = arrays.begin; k < arrays.end; ++k)
      if (!std::equal(array(k) + first, array(k) + first + count, array(k) + other)) return false;
    return true;
  }
  [[nodiscard]] bool same(int first, int other, int count) const { return same(first, other, count, {0, width_ + 2}); }

  [[nodiscard]] bool centresAreOne(int first, int count) const {
    double worst = 0;
    for (int i = first; i < first + count; ++i) worst += std::abs(scale()[i] * diagonal()[i] - 1) > 3e-16 ? 1 : 0;
    return worst == 0;
  }

  [[nodiscard]] Segment::Storage storageFor(int first, int count) const {
    if (!same(first, first + 1, count - 1, {0, width_}))
      return centresAreOne(first, count) ? Segment::unitCentres : Segment::perLane;
    return same(first, first + 1, count - 1, {width_, width_ + 2}) ? Segment::uniform : Segment::diagonalVaries;
  }

  T *take(std::size_t count) { return coefficients_ + std::exchange(used_, used_ + count); }

  void packSegments() {
    const int tail = (length_ - 1) / lanes * lanes;
    for (int x = 0; x <= tail;) {
      Segment::Storage storage = x == tail ? Segment::tail : storageFor(x, lanes);
      // Fewer shapes at the ends, which are nearly always special, make more lines regular.
      if (x != tail && (x == 0 || (storage == Segment::unitCentres && x + lanes == tail))) storage = Segment::perLane;
      const bool shared = storage == Segment::uniform || storage == Segment::diagonalVaries;
      if (shared) {
        int end = x + lanes;
        while (end < tail && storageFor(end, lanes) == storage && storageFor(end - 1, 2) <= storage) end += lanes;
        packShared(storage, x, end - x);
        x = end;
      } else {
        x += packLanes(storage, x, tail) * lanes;
      }
    }
  }

  void packShared(Segment::Storage storage, int x, int count) {
    // The other rows are scaled relative to the one with the largest scale, so that both factors stay in a float's range.
    const auto lesser = [](double a, double b) { return std::abs(a) < std::abs(b); };
    const std::ptrdiff_t row =
        storage == Segment::uniform ? x : std::max_element(scale() + x, scale() + x + count, lesser) - scale();
    const double largest = factor_ * scale()[row];
    const double reference = storage == Segment::uniform || largest != 0 ? largest : 1;
    segments_.push_back({storage, count / lanes, 0, used_});
    T *to = take(roundUp(neighbours_ + 1, lanes));
    to[0] = static_cast<T>(reference * diagonal()[row]);
    for (int k = 0; k < neighbours_; ++k) to[k + 1] = static_cast<T>(reference * ofSlot_[k][x]);
    if (storage == Segment::uniform) {
      const T *last = to + 1 + neighbours_;
      if (to[1] == to[2] && std::equal<const T *>(to + 3, last, std::make_reverse_iterator(last)))
        segments_.back().storage = Segment::symmetric;
      return;
    }
    for (int start = x; start < x + count; start += lanes) {
      to = take(2 * lanes);
      for (int i = 0; i < lanes; ++i) {
        to[i] = static_cast<T>(factor_ * scale()[start + i] * diagonal()[start + i]);
        to[lanes + i] = static_cast<T>(factor_ * scale()[start + i] / reference);
      }
    }
  }

  /// Packs the block at x, or as many as repeat with a short period, and returns their number.
  int packLanes(Segment::Storage storage, int x, int tail) {
    for (const int period : {1, 3, 5}) {
      int end = x + period * lanes;
      while (x > 0 && end < tail && same(end, end - period * lanes, lanes)) end += lanes;
      if (end - x < 2 * period * lanes) continue;
      if (!centresAreOne(x, period * lanes)) storage = Segment::perLane;
      segments_.push_back({storage, (end - x) / lanes, period, used_});
      for (int b = 0; b < period; ++b) writeBlock(storage, x + b * lanes);
      return (end - x) / lanes;
    }
    if (x == 0 || segments_.back().storage != storage || segments_.back().period > 0)
      segments_.push_back({storage, 0, 0, used_});
    ++segments_.back().blocks;
    writeBlock(storage, x);
    return 1;
  }

  void writeBlock(Segment::Storage storage, int x) {
    std::array<double, lanes> factors{};
    for (int i = 0; i < lanes; ++i) factors[i] = factor_ * scale()[x + i];
    const auto write = [&](const double *from) {
      T *to = take(lanes);
      for (int i = 0; i < lanes; ++i) to[i] = static_cast<T>(factors[i] * from[x + i]);
    };
    if (storage != Segment::unitCentres) write(diagonal());
    for (const double *values : ofSlot_) write(values);
  }

  [[nodiscard]] LinePattern::Shape shapeOf(const Segment *segments, std::uint32_t count) const {
    if (neighbours_ >= fewestFolded || count < 3 || segments[0].blocks != 1) return LinePattern::any;
    const bool twoAtEnd = count == 4 && segments[2].storage == Segment::perLane && segments[2].blocks == 1;
    return segments[1].storage == Segment::symmetric && (count == 3 || twoAtEnd) ? LinePattern::regular
                                                                                 : LinePattern::any;
  }

  /// The unscaled values at an offset, which are zeros if the stencil lacks it.
  [[nodiscard]] const double *valuesAt(Triple offset) const {
    const auto found = std::find(shape_.begin(), shape_.end(), offset);
    if (found != shape_.end()) return array(static_cast<int>(found - shape_.begin()));
    return offset == Triple{} ? diagonal() : zeros_.data();
  }

  /// Packs the line if its rows stay the same when an axis across it is reversed, and the middle ones along it too.
  bool packFolded(int vectorLanes) {
    const int middle = length_ / 2;
    const int vectors = (length_ + vectorLanes - 1) / vectorLanes;
    const auto isBody = [&](int vector) {
      const int first = vector * vectorLanes - reach_[0];
      const int count = vectorLanes + 2 * reach_[0];
      return first >= 0 && first + count <= length_ && same(first, middle, 1) && same(first, first + 1, count - 1);
    };
    int bodies = 0;
    for (int b = 0; b < vectors; ++b) bodies += isBody(b) ? 1 : 0;
    if (4 * bodies < vectors - 2) return false;
    for (int k = 0; k < width_; ++k) {
      const auto [x, y, z] = shape_[k];
      for (const Triple image : {Triple{x, -y, z}, Triple{x, y, -z}})
        if (!std::equal(array(k), array(k) + length_, valuesAt(image))) return false;
      if (array(k)[middle] != valuesAt({-x, y, z})[middle]) return false;
    }

    const std::size_t body = used_;
    T *to = take(roundUp(9, lanes));
    for (int z = 0; z <= reach_[2]; ++z)
      for (int y = 0; y <= reach_[1]; ++y)
        for (int d = 0; d <= reach_[0]; ++d)
          *to++ = static_cast<T>(factor_ * scale()[middle] * valuesAt({d, y, z})[middle]);
    for (int b = 0; b < vectors; ++b) {
      const Segment::Storage storage = isBody(b) ? Segment::folded : Segment::foldedLanes;
      if (b == 0 || segments_.back().storage != storage)
        segments_.push_back({storage, 0, 0, storage == Segment::folded ? body : used_});
      ++segments_.back().blocks;
      if (storage == Segment::foldedLanes) writeTerms(b * vectorLanes, vectorLanes);
    }
    // The kernel finds the body's values in the second segment.
    if (bodies == 0) segments_.push_back({Segment::folded, 0, 0, body});
    used_ = roundUp(used_, lanes);
    return true;
  }

  /// For each point of a vector, the coefficients with which the rows beside it read it.
  void writeTerms(int first, int vectorLanes) {
    for (int z = 0; z <= reach_[2]; ++z)
      for (int y = 0; y <= reach_[1]; ++y)
        for (int d = -reach_[0]; d <= reach_[0]; ++d) {
          const double *values = valuesAt({-d, y, z});
          T *to = take(vectorLanes);
          for (int i = 0; i < vectorLanes; ++i) {
            const int row = first + i + d;
            to[i] = row >= 0 && row < length_ ? static_cast<T>(factor_ * scale()[row] * values[row]) : 0;
          }
        }
  }

  const std::vector<Triple> &shape_;
  const int width_;
  const int neighbours_; ///< of the kernel, which may be more
  const int length_;
  const Triple reach_;
  const std::ptrdiff_t stride_;
  const double factor_;
  std::vector<double> values_;
  std::vector<double> zeros_;
  std::vector<const double *> ofSlot_; ///< the values of each of the kernel's neighbours
  std::vector<Segment> &segments_;
  T *coefficients_;
  std::size_t used_ = 0;
};

} // namespace

template <typename T>
PackedStencil<T>::PackedStencil(std::vector<Triple> offsets, const Layout &layout, const Kernels<T> &kernels)
    : layout_(layout), shape_(std::move(offsets)), slots_(shape_),
      kernel_(kernels.stencil(static_cast<int>(shape_.size()), startsAlongLine(shape_))),
      planeOffsets_(2 * layout.reach[2] + 1), zeros_(layout.stride, 0), vectorLanes_(kernels.lanes) {
  std::set<std::pair<int, int>> lines;
  for (const Triple &offset : shape_) lines.emplace(offset[2], offset[1]);
  const auto whole = kernels.wholeLines(layout.reach[0], static_cast<int>(lines.size()));
  if (layout.reach[0] > 2 && shape_.size() > 12 && whole.run && 2 * whole.neighbours <= 3 * kernel_.neighbours) {
    const int reach = whole.neighbours / static_cast<int>(lines.size()) / 2;
    kernel_ = whole;
    slots_.clear();
    for (const auto &[z, y] : lines)
      for (int x = -reach; x <= reach; ++x) slots_.push_back({x, y, z});
  }
  slots_.resize(kernel_.neighbours);
  offsets_.resize(kernel_.neighbours);
  if (shape_.size() >= fewestFolded) pass_.folded = kernels.folded(layout.reach[0], layout.reach[1], layout.reach[2]);
  pass_.offsets = offsets_.data();
  pass_.planeOffsets = planeOffsets_.data() + layout_.reach[2];
  pass_.neighbours = kernel_.neighbours;
  pass_.tailLanes = (layout_.size[0] - 1) % blockLanes<T> + 1;
}

template <typename T>
void PackedStencil<T>::pack(const BoxRows &rows, double factor) {
  // Memory that is never touched costs nothing.
  const std::size_t bytes = rows.classes * LinePacker<T>::mostCoefficients(kernel_.neighbours, layout_) * sizeof(T);
  if (coefficients_.bytes() < bytes) coefficients_ = Buffer(bytes);
  segments_.clear();
  patterns_.clear();
  LinePacker<T> packer(shape_, slots_, layout_, factor, segments_, coefficients_.as<T>());
  std::vector<LinePattern> ofClass;
  for (int z = 0; z < layout_.size[2]; ++z)
    for (int y = 0; y < layout_.size[1]; ++y) {
      const std::size_t lineClass = rows.lineClass(y, z);
      if (lineClass == ofClass.size()) ofClass.push_back(packer.pack(rows, y, z, pass_.folded ? vectorLanes_ : 0));
      patterns_.push_back(ofClass[lineClass]);
    }
  coefficientCount_ = packer.used();
  pass_.segments = segments_.data();
  pass_.coefficients = coefficients_.as<T>();
  pass_.centre = static_cast<T>(factor);
}

template class PackedStencil<double>;
template class PackedStencil<float>;

} // namespace cjm
