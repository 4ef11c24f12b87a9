#include "kernels/pair_couplings.hpp"

#include <cmath>
#include <cstring>
#include <limits>
#include <map>

namespace cjm {
namespace {

/// Fewer equal lines than this do not repay loading their couplings into registers.
constexpr int fewestShared = 4;

} // namespace

template <typename T>
void PairCouplings<T>::allocate(std::size_t records, std::size_t scaleBytes) {
  const auto fit = [](Buffer &buffer, std::size_t bytes) {
    if (bytes <= buffer.bytes() && buffer.bytes() <= 2 * bytes) return;
    buffer = {};
    buffer = Buffer(bytes);
  };
  recordCount_ = records;
  fit(records_, records * recordSize_ * sizeof(T));
  fit(scales_, records * layout_.size[0] * scaleBytes);
  masks_.clear();
}

template <typename T>
void PairCouplings<T>::packRows(const PairRows &rows) {
  const std::ptrdiff_t length = layout_.size[0];
  const std::ptrdiff_t both = layout_.width[0] + layout_.width[1];
  for (const int parity : {0, 1})
    for (int k = 0; k < neighbourCount; ++k) places_[parity][k] = k * both + parity * layout_.width[0];
  recordSize_ = 2 * axes() * both;
  byFaces_ = false;
  factor_ = 1;
  classes_ = rows.classes;
  allocate(classes_.empty() ? 0 : 1 + *std::max_element(classes_.begin(), classes_.end()), sizeof(double));

  for (int line = 0, filled = 0; line < layout_.lineCount(); ++line) {
    T *const record = records_.as<T>() + classes_[line] * recordSize_;
    runs_[line] = {0, PairSource::streamed, classes_[line] * recordSize_, nullptr};
    if (classes_[line] < filled) continue;
    const PairRows::Line values = rows.read(line);
    std::copy_n(values.scale, length, scales_.as<double>() + filled++ * length);
    std::fill_n(record, recordSize_, T{0});
    // Along the line, which of the two neighbours has the same index depends on the parity.
    const auto place = [&](int parity, int axis, int side) {
      return record + places_[parity][2 * axis + (axis == 0 ? 1 ^ side ^ parity : side)];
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
        ones_(length_ + 1, 1), faces_(length_ + 1), line_(length_), last_(length_),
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

  void packLine(int y, int z) {
    const int number = layout_.lineNumber(y, z);
    const PairRows::Line values = read(number, line_);
    T *const record = packed_.records_.template as<T>() + number * packed_.recordSize_;
    const auto &places = packed_.places_;
    const auto put = [&](std::ptrdiff_t even, std::ptrdiff_t odd, std::ptrdiff_t count) {
      kernelsOf<T>(kernels_).split({record + even, record + odd, count, ones_.data(), nullptr}, faces_.data(),
                                   -packed_.factor_);
    };
    std::fill_n(record, packed_.recordSize_, T{0});
    faces_[0] = 0;
    if (layout_.closed[0]) join(0, values, 0, line_.from(length_ - 1), 1);
    join(0, values, 1, line_.from(0), length_ - 1);
    faces_[length_] = faces_[0];
    put(places[0][nextIndex], places[0][sameIndex], length_ + 1);
    if (y > 0 || layout_.closed[1]) {
      join(1, values, 0, last_.from(0), length_);
      put(places[0][lineBefore], places[1][lineBefore], length_);
    }
    if (z > 0 || layout_.closed[2]) {
      join(2, values, 0, plane_[y].from(0), length_);
      put(places[0][planeBefore], places[1][planeBefore], length_);
    }
    std::copy_n(line_.from(0).root, length_, packed_.scales_.template as<T>() + number * length_);
    packed_.runs_[number].record = number * packed_.recordSize_;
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
    const std::ptrdiff_t size = layout_.width[0] + layout_.width[1];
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
  Scaled line_;
  Scaled last_;
  std::vector<Scaled> plane_;
  std::map<std::vector<int>, const T *> masks_;
  bool fits_ = true;
};

template <typename T>
bool PairCouplings<T>::packFaces(const PairRows &rows, double typicalScale) {
  recordSize_ = 0;
  const auto take = [&](std::ptrdiff_t count) { return (recordSize_ += count) - count; };
  // A record holds the faces before each point of its line, and the one after the last point.
  auto &[even, odd] = places_;
  even[sameIndex] = odd[sameIndex] = take(layout_.width[0]);
  even[nextIndex] = take(layout_.width[1] + layout_.lanes);
  odd[nextIndex] = even[nextIndex] + 1;
  for (int axis = 1; axis < axes(); ++axis)
    for (const int parity : {0, 1}) places_[parity][2 * axis] = take(layout_.width[parity]);
  byFaces_ = true;
  factor_ = typicalScale;
  classes_.clear();
  allocate(layout_.lineCount(), sizeof(T));
  if (layout_.lineCount() > 0 && !FacePacker(*this, rows).pack()) return false;
  joinRuns();
  return true;
}

template <typename T>
bool PairCouplings<T>::isMirrored(const T *record) const {
  for (int before = lineBefore; before < 2 * axes(); before += 2) {
    const T *const after = record + places_[0][before + 1];
    if (!std::equal(record + places_[0][before], after, after)) return false;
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
      while (y > 0 && end < lines - 1 && runs[end].record - runs[end - 1].record == step &&
             runs[end].mask == runs[y].mask)
        ++end;
      return end;
    };
    for (int y = 0; y < lines;) {
      int end = endOfRun(y, 0);
      const bool shared = end - y >= fewestShared;
      if (!shared) end = endOfRun(y, recordSize_);
      PairSource source = runs[y].mask ? PairSource::masked : PairSource::streamed;
      if (shared) source = isMirrored(records_.as<T>() + runs[y].record) ? PairSource::mirrored : PairSource::shared;
      for (; y < end; ++y) runs[y] = {end, source, runs[y].record - first, runs[y].mask};
    }
    if (z > 0 && std::equal(runs, runs + lines, planes_[z - 1].runs)) planes_[z].runs = planes_[z - 1].runs;
  }
}

template <typename T>
void PairCouplings<T>::describe(PairPass<T> &pass) const {
  pass.recordStride = recordSize_;
  for (const int parity : {0, 1}) std::copy_n(places_[parity].begin(), neighbourCount, pass.couplings[parity]);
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
