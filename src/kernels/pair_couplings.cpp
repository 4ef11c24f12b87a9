#include "kernels/pair_couplings.hpp"

#include <cmath>
#include <cstring>
#include <limits>
#include <map>

namespace cjm {
namespace {

/// Fewer equal lines than this do not repay loading their couplings into registers.
constexpr int fewestShared = 4;

/// Along the line, which of the two neighbours has the same index depends on the parity.
constexpr int neighbourAt(int axis, int side, int parity) { return 2 * axis + (axis == 0 ? 1 ^ side ^ parity : side); }

} // namespace

template <typename T>
void PairCouplings<T>::allocate(std::size_t couplings, std::size_t scaleBytes) {
  const auto fit = [](Buffer &buffer, std::size_t bytes) {
    if (bytes <= buffer.bytes() && buffer.bytes() <= 2 * bytes) return;
    buffer = {};
    buffer = Buffer(bytes);
  };
  stored_ = couplings;
  fit(records_, couplings * sizeof(T));
  fit(scales_, scaleBytes);
  masks_.clear();
}

template <typename T>
void PairCouplings<T>::packRows(const PairRows &rows) {
  const std::ptrdiff_t length = layout_.size[0];
  const std::ptrdiff_t recordSize = rowRecordSize();
  byFaces_ = false;
  factor_ = 1;
  classes_ = rows.classes;
  const std::size_t records = classes_.empty() ? 0 : 1 + *std::max_element(classes_.begin(), classes_.end());
  allocate(records * recordSize, records * length * sizeof(double));

  for (int line = 0, filled = 0; line < layout_.lineCount(); ++line) {
    T *const record = records_.as<T>() + classes_[line] * recordSize;
    runs_[line] = {0, PairSource::streamed, classes_[line] * recordSize, nullptr};
    if (classes_[line] < filled) continue;
    const PairRows::Line values = rows.read(line);
    std::copy_n(values.scale, length, scales_.as<double>() + filled++ * length);
    std::fill_n(record, recordSize, T{0});
    const auto place = [&](int parity, int axis, int side) {
      return record + neighbourAt(axis, side, parity) * bothWidths() + parity * layout_.width[0];
    };
    for (int axis = 0; axis < axes(); ++axis)
      for (const int side : {0, 1})
        kernelsOf<T>(kernels_).split({place(0, axis, side), place(1, axis, side), length, values.scale, nullptr},
                                     values.entries[axis][side], -1);
    // The rows at the ends of a halo lose their neighbours beyond it, whose places belong to other lines.
    if (!layout_.closed[0]) place(0, 0, 0)[0] = place((length - 1) % 2, 0, 1)[(length - 1) / 2] = 0;
  }
  joinRuns();
}

/// Goes through the lines in order, and joins each to the line and the plane before it.
template <typename T>
class PairCouplings<T>::FacePacker {
public:
  FacePacker(PairCouplings &packed, const PairRows &rows)
      : packed_(packed), layout_(packed.layout_), rows_(rows), kernels_(packed.kernels_), length_(layout_.size[0]),
        ones_(length_, 1), faces_(length_ + 1), halves_(2 * layout_.width[0]), line_(length_), last_(length_),
        plane_(layout_.size[2] > 1 ? layout_.size[1] : 0, Scaled(length_)) {}

  bool pack() {
    const auto [length, lines, planes] = layout_.size;
    for (int y = 0; layout_.closed[2] && y < lines; ++y) read(layout_.lineNumber(y, planes - 1), plane_[y]);
    for (int z = 0; z < planes; ++z) {
      if (layout_.closed[1]) read(layout_.lineNumber(lines - 1, z), last_);
      for (int y = 0; y < lines && fits_; ++y) packLine(y, z);
    }
    return fits_;
  }

private:
  /// What later lines need of one.
  class Scaled {
  public:
    explicit Scaled(std::ptrdiff_t length) : length_(length), values_(5 * length) {}
    RootedLine from(std::ptrdiff_t x) {
      const auto array = [&](int k) { return values_.data() + k * length_ + x; };
      return {array(0), array(1), {array(2), array(3), array(4)}};
    }

  private:
    std::ptrdiff_t length_;
    std::vector<double> values_;
  };

  PairRows::Line read(int line, Scaled &scaled) {
    constexpr double widest = std::is_same_v<T, float> ? 1e17 : 1e100;
    PairRows::Line values = rows_.read(line);
    fits_ =
        fits_ && kernels_.takeRoots(scaled.from(0), values.entries, values.scale, 1 / packed_.factor_, widest, length_);
    return values;
  }

  /// The faces before `count` points of the line in hand, from `x` on.
  void join(int axis, const PairRows::Line &values, std::ptrdiff_t x, const RootedLine &other, std::ptrdiff_t count) {
    // Means and spacings that are taken from either side differ by a few roundings.
    constexpr double tolerance = std::is_same_v<T, float> ? 1e-9 : 64 * std::numeric_limits<double>::epsilon();
    fits_ = fits_ && kernels_.joinLines(faces_.data() + x, line_.from(x), values.entries[axis][0] + x, other, axis,
                                        tolerance, count);
  }

  void split(const double *faces) {
    const PairSpan<T> span{halves_.data(), halves_.data() + layout_.width[0], length_, ones_.data(), nullptr};
    kernelsOf<T>(kernels_).split(span, faces, -packed_.factor_);
  }

  /// Gives the red points of a line the faces that were split last, as those on one of their sides.
  void put(int y, int z, int axis, int side) {
    const int parity = layout_.parity(Colour::red, y, z);
    const int lanes = layout_.lanes;
    T *const record = packed_.records_.template as<T>() + packed_.runs_[layout_.lineNumber(y, z)].record;
    for (std::ptrdiff_t i = 0; i < layout_.width[parity]; i += lanes)
      std::copy_n(halves_.data() + parity * layout_.width[0] + i, lanes,
                  record + 2 * packed_.axes() * i + neighbourAt(axis, side, parity) * lanes);
  }

  void packLine(int y, int z) {
    const int number = layout_.lineNumber(y, z);
    const PairRows::Line values = read(number, line_);
    faces_[0] = 0;
    if (layout_.closed[0]) join(0, values, 0, line_.from(length_ - 1), 1);
    join(0, values, 1, line_.from(0), length_ - 1);
    faces_[length_] = faces_[0];
    for (const int side : {0, 1}) {
      split(faces_.data() + side);
      put(y, z, 0, side);
    }
    for (int axis = 1; axis < packed_.axes(); ++axis) {
      Triple before{0, y, z};
      if (before[axis] > 0 || layout_.closed[axis])
        join(axis, values, 0, (axis == 1 ? last_ : plane_[y]).from(0), length_);
      else
        std::fill(faces_.begin(), faces_.end(), 0.0);
      before[axis] = (before[axis] > 0 ? before[axis] : layout_.size[axis]) - 1;
      split(faces_.data());
      put(y, z, axis, 0);
      put(before[1], before[2], axis, 1);
    }
    std::copy_n(line_.from(0).root, length_, packed_.scales_.template as<T>() + number * length_);
    const bool sameMask =
        y > 0 && std::memcmp(line_.from(0).coupled, last_.from(0).coupled, length_ * sizeof(double)) == 0;
    packed_.runs_[number].mask = sameMask ? packed_.runs_[number - 1].mask : mask();
    std::swap(last_, line_);
    if (y > 0 && !plane_.empty()) std::swap(plane_[y - 1], line_);
    if (y + 1 == layout_.size[1] && !plane_.empty()) std::swap(plane_[y], last_);
  }

  const T *mask() {
    std::vector<int> decoupled;
    for (int x = 0; x < length_; ++x)
      if (line_.from(0).coupled[x] == 0) decoupled.push_back(x);
    if (decoupled.empty()) return nullptr;
    const T *&known = masks_[decoupled];
    if (known) return known;
    const std::ptrdiff_t size = packed_.bothWidths();
    T *const values = packed_.masks_.emplace_back(size * sizeof(T)).template as<T>();
    std::fill_n(values, size, T{1});
    for (const int x : decoupled) values[x % 2 * layout_.width[0] + x / 2] = 0;
    return known = values;
  }

  PairCouplings &packed_;
  const PairLayout &layout_;
  const PairRows &rows_;
  const PairKernelSet &kernels_;
  const std::ptrdiff_t length_;
  const std::vector<double> ones_;
  std::vector<double> faces_;
  std::vector<T> halves_; ///< a line's values for parity 0, then those for 1, padded with zeros
  Scaled line_;
  Scaled last_;
  std::vector<Scaled> plane_;
  std::map<std::vector<int>, const T *> masks_;
  bool fits_ = true;
};

template <typename T>
bool PairCouplings<T>::packFaces(const PairRows &rows, double typicalScale) {
  std::ptrdiff_t couplings = 0;
  for (int z = 0; z < layout_.size[2]; ++z)
    for (int y = 0; y < layout_.size[1]; ++y) {
      runs_[layout_.lineNumber(y, z)].record = couplings;
      couplings += 2 * axes() * layout_.width[layout_.parity(Colour::red, y, z)];
    }
  byFaces_ = true;
  factor_ = typicalScale;
  classes_.clear();
  allocate(couplings, sizeof(T) * layout_.lineCount() * layout_.size[0]);
  if (layout_.lineCount() > 0 && !FacePacker(*this, rows).pack()) return false;
  joinRuns();
  return true;
}

template <typename T>
bool PairCouplings<T>::isBalanced(const T *record) const {
  for (int before = lineBefore; before < 2 * axes(); before += 2) {
    const T *const after = record + (before + 1) * bothWidths();
    if (!std::equal(after - bothWidths(), after, after)) return false;
  }
  return true;
}

template <typename T>
void PairCouplings<T>::joinRuns() {
  const int lines = layout_.size[1];
  for (int z = 0; z < layout_.size[2]; ++z) {
    Run *const runs = runs_.data() + layout_.lineNumber(0, z);
    const std::ptrdiff_t first = runs[0].record;
    planes_[z] = {runs, records_.as<T>() + first};
    // The first and the last line stand alone, since their neighbours lie round the ends.
    const auto endOfRun = [&](int y, std::ptrdiff_t step) {
      int end = y + 1;
      while (y > 0 && end < lines - 1 && runs[end].mask == runs[y].mask &&
             (byFaces_ || runs[end].record - runs[end - 1].record == step))
        ++end;
      return end;
    };
    for (int y = 0; y < lines;) {
      int end = endOfRun(y, 0);
      const bool shared = !byFaces_ && end - y >= fewestShared;
      if (!byFaces_ && !shared) end = endOfRun(y, rowRecordSize());
      PairSource source = !byFaces_ ? PairSource::streamed : runs[y].mask ? PairSource::maskedFaces : PairSource::faces;
      if (shared) source = isBalanced(records_.as<T>() + runs[y].record) ? PairSource::balanced : PairSource::shared;
      for (; y < end; ++y) runs[y] = {end, source, runs[y].record - first, runs[y].mask};
    }
    if (z > 0 && std::equal(runs, runs + lines, planes_[z - 1].runs)) planes_[z].runs = planes_[z - 1].runs;
  }
}

template <typename T>
void PairCouplings<T>::scale(PairSpan<T> &span, int line, int x) const {
  if (byFaces_)
    span.root = scales_.as<T>() + std::ptrdiff_t{line} * layout_.size[0] + x;
  else
    span.scale = scales_.as<double>() + std::ptrdiff_t{classes_[line]} * layout_.size[0] + x;
}

template class PairCouplings<double>;
template class PairCouplings<float>;

} // namespace cjm
