#include "kernels/pair_wavefront.hpp"

#include <cmath>
#include <utility>

namespace cjm {
namespace {

/// Of the points that a step visits.
constexpr Colour colourOf(HalfSweep kind) {
  return kind == HalfSweep::fold || kind == HalfSweep::black || kind == HalfSweep::sum ? Colour::black : Colour::red;
}
constexpr bool addsToSums(HalfSweep kind) { return kind == HalfSweep::spread || kind == HalfSweep::through; }

/// Planes that a step sweeps together.
constexpr int blockPlanes = 2;

/// For i >= 0. It seldom needs to divide.
int wrapped(int i, int size) { return i < size ? i : i % size; }

} // namespace

template <typename T>
PairWavefront<T>::PairWavefront(const PairLayout &layout, const Tuning &tuning)
    : layout_(layout), couplings_(layout, *tuning.instructions->pairs),
      kernels_(kernelsOf<T>(*tuning.instructions->pairs)), tuning_(tuning) {
  const std::size_t spacing = staggered<T>(layout_.elements());
  storage_ = Buffer(4 * spacing * sizeof(T));
  std::fill_n(storage_.as<T>(), 3 * spacing, T{0});
  values_ = {storage_.as<T>(), storage_.as<T>() + spacing};
  rhs_ = storage_.as<T>() + 2 * spacing;
  sums_ = storage_.as<T>() + 3 * spacing;

  pass_.stride = layout_.stride;
  std::copy(layout_.width.begin(), layout_.width.end(), pass_.width);
  for (std::size_t kind = 0; kind < sweeps_.size(); ++kind)
    for (std::size_t source = 0; source < sweeps_[kind].size(); ++source)
      sweeps_[kind][source] =
          kernels_.sweep(static_cast<HalfSweep>(kind), static_cast<PairSource>(source), layout_.size[2] > 1);
}

template <typename T>
typename PairWavefront<T>::Tiling PairWavefront<T>::chooseTiling() const {
  const std::size_t cache = cacheSizes().second;
  const std::size_t vectorBytes = 3 * std::max<std::size_t>(1, layout_.stride) * sizeof(T);
  const std::size_t lineBytes = vectorBytes + couplings_.bytesPerLine();
  // The lines that the steps of one front may work on. The rest of the cache is for the lines on their way in.
  const auto room = static_cast<int>(cache / 2 / lineBytes);
  // Lines with couplings of their own leave no cache to spare, and the processor fetches them well by itself.
  const bool heavy = lineBytes > 2 * vectorBytes;

  Tiling tiling{};
  if (layout_.size[2] == 1) {
    tiling = {std::clamp(room, 16, 128), 32, 64, false};
  } else if (couplings_.byFaces()) {
    // No coupling is read twice in a row, so only the second cache counts, which a square tile refills least.
    tiling.lines = std::clamp(static_cast<int>(std::sqrt(room)) / 2 * 2, 8, 32);
    // A box beyond the last cache gains more from fewer trips.
    tiling.depth = layout_.lineCount() * lineBytes > 8 * cache ? 24 : 16;
    tiling.fronts = 2 * tiling.depth;
  } else {
    // Two planes of so many bytes leave some of a step's operands in the first cache for the next.
    constexpr std::size_t tileBytes = 16 << 10;
    tiling.lines = std::clamp(static_cast<int>(tileBytes / lineBytes) / 2 * 2, heavy ? 6 : 8, 32);
    tiling.depth = std::clamp(room / (std::min(tiling.lines, layout_.size[1]) + 2), 16, 28);
    tiling.fronts = 2 * std::max(tiling.depth, heavy ? 0 : static_cast<int>(3 * cache / (tiling.lines * lineBytes)));
    tiling.prefetches = !heavy && layout_.lineCount() * lineBytes > 4 * cache;
  }
  if (tuning_.tileLines > 0) tiling.lines = tuning_.tileLines;
  if (tuning_.tileDepth > 0) tiling.depth = tuning_.tileDepth, tiling.fronts = 2 * tuning_.tileDepth;
  return tiling;
}

template <typename T>
PairSpan<T> PairWavefront<T>::spanOf(Triple from, int length) const {
  const auto [x, y, z] = from;
  const int first = static_cast<int>(layout_.colourAt(from));
  const std::ptrdiff_t line = layout_.line(y, z);
  PairSpan<T> span{values_[first] + line + x / 2, values_[1 - first] + line + (x + 1) / 2, length, nullptr, nullptr};
  couplings_.scale(span, layout_.lineNumber(y, z), x);
  return span;
}

template <typename T>
void PairWavefront<T>::load(Triple from, int length, const double *r, double unit) {
  const auto [x, y, z] = from;
  const PairSpan<T> span = spanOf(from, length);
  // A cycle that overflowed has left its mark in the unused lanes.
  if (x == 0)
    for (T *line : {span.first, span.second}) std::fill(line + layout_.size[0] / 2, line + layout_.width[0], T{0});
  kernels_.split(span, r, couplings_.factor() / unit);
  if (layout_.closed[0] && x + length == layout_.size[0])
    for (const Colour colour : {Colour::black, Colour::red}) closeLines(colour, {y, y + 1}, z);
}

template <typename T>
void PairWavefront<T>::store(Triple from, int length, PairSum sum) const {
  if (layout_.colourAt(from) == Colour::red) std::swap(sum.direct[0], sum.direct[1]);
  for (double &direct : sum.direct) direct *= couplings_.factor();
  kernels_.merge(spanOf(from, length), sum);
}

template <typename T>
void PairWavefront<T>::closeLines(Colour colour, Range lines, int z) const {
  const std::ptrdiff_t count = layout_.size[0] / 2;
  const std::ptrdiff_t stride = layout_.stride;
  const int parity = layout_.parity(colour, lines.begin, z);
  T *const first = values_[static_cast<int>(colour)] + layout_.line(lines.begin, z);
  const std::ptrdiff_t end = lines.size() * stride;
  for (std::ptrdiff_t at = parity * stride; at < end; at += 2 * stride) first[at + count] = first[at];
  for (std::ptrdiff_t at = (1 - parity) * stride; at < end; at += 2 * stride) first[at - 1] = first[at + count - 1];
}

/// Brings round what the red points of some lines have sent beyond an end.
template <typename T>
void PairWavefront<T>::closeSums(Range lines, int z) const {
  const std::ptrdiff_t count = layout_.size[0] / 2;
  for (int y = lines.begin; y < lines.end; ++y) {
    T *const line = sums_ + layout_.line(y, z);
    if (layout_.parity(Colour::red, y, z) == 0)
      line[count - 1] += std::exchange(line[-1], T{0});
    else
      line[0] += std::exchange(line[count], T{0});
  }
}

template <typename T>
void PairWavefront<T>::closeBlackLines() const {
  for (int z = 0; layout_.closed[0] && z < layout_.size[2]; ++z) closeLines(Colour::black, {0, layout_.size[1]}, z);
}

template <typename T>
inline void PairWavefront<T>::sweepRun(HalfSweep kind, Range lines, int z, int planes) {
  const auto [length, lineCount, planeCount] = layout_.size;
  const int y = lines.begin;
  const auto &plane = couplings_.plane(z);
  const auto &run = plane.runs[y];
  // Neighbours are sought round the ends of every axis, and count for nothing unless it is closed.
  const std::ptrdiff_t nextLine = y + 1 < lineCount ? 1 : -y;
  const std::ptrdiff_t nextPlane = z + 1 < planeCount ? 1 : -z;
  pass_.across[lineBefore] = (y > 0 ? -1 : lineCount - 1) * layout_.stride;
  pass_.across[lineAfter] = nextLine * layout_.stride;
  pass_.across[planeBefore] = (z > 0 ? -1 : planeCount - 1) * layout_.planeStride;
  pass_.across[planeAfter] = nextPlane * layout_.planeStride;
  pass_.in = input_ + layout_.line(y, z);
  pass_.lines = lines.end - y;
  pass_.parity = layout_.parity(colourOf(kind), y, z);
  pass_.record = plane.records + run.record;
  pass_.mask = run.mask;
  const bool unstacked = run.source == PairSource::balanced && planes == 1 && planeCount > 1;
  const HalfSweep kernel = kind == HalfSweep::sum ? HalfSweep::red : kind;
  sweeps_[static_cast<int>(kernel)][static_cast<int>(unstacked ? PairSource::shared : run.source)](pass_);
  if (!layout_.closed[0]) return;
  if (addsToSums(kind)) return closeSums(lines, z);
  for (int k = 0; k < planes; ++k) closeLines(colourOf(kind), lines, z + k);
}

template <typename T>
inline void PairWavefront<T>::aim(Step step) {
  const auto [black, red] = values_;
  if (colourOf(step.kind) == Colour::black)
    input_ = couplings_.byFaces() ? sums_ : red;
  else
    input_ = step.kind == HalfSweep::spread ? red : black;
  const bool toSums = addsToSums(step.kind) || step.kind == HalfSweep::sum;
  pass_.toOut = (toSums ? sums_ : values_[static_cast<int>(colourOf(step.kind))]) - input_;
  pass_.toRhs = rhs_ - input_;
  pass_.weight = step.weight;
}

/// One or two planes. Either range may go on round a closed axis.
template <typename T>
void PairWavefront<T>::sweepBlock(Step step, Range lines, Range planes) {
  const auto [length, lineCount, planeCount] = layout_.size;
  aim(step);
  const int z = wrapped(planes.begin, planeCount);
  const int above = planes.size() > 1 ? wrapped(z + 1, planeCount) : z;
  const bool inner = z > 0 && above > z && above + 1 < planeCount;
  const auto &lowerPlane = couplings_.plane(z);
  const auto &upperPlane = couplings_.plane(above);
  for (int y = wrapped(lines.begin, lineCount), left = lines.size(); left > 0;) {
    const auto &lower = lowerPlane.runs[y];
    const auto &upper = upperPlane.runs[y];
    const Range some{y, std::min({y + left, lower.end, upper.end})};
    const bool together = inner && lower.source == PairSource::balanced && upper.source == PairSource::balanced &&
                          lowerPlane.records + lower.record == upperPlane.records + upper.record;
    sweepRun(step.kind, some, z, together ? 2 : 1);
    if (!together && above != z) sweepRun(step.kind, some, above, 1);
    left -= some.size();
    y = some.end < lineCount ? some.end : 0;
  }
}

template <typename T>
void PairWavefront<T>::visitBlock(const LineVisit &visit, Range lines, Range planes) const {
  const int lineCount = layout_.size[1];
  for (int plane = planes.begin; plane < planes.end; ++plane)
    for (int y = wrapped(lines.begin, lineCount), left = lines.size(); left > 0; y = 0) {
      const Range some{y, std::min(y + left, lineCount)};
      const int z = wrapped(plane, layout_.size[2]);
      visit(some, z);
      if (layout_.closed[0]) closeLines(Colour::black, some, z);
      left -= some.size();
    }
}

/// Asks for one step's share of what a tile's next front is the first to touch: the leading planes, and the lines that
/// this step takes over from the tile before.
template <typename T>
inline void PairWavefront<T>::prefetch(int tile, int front, int step, int count, HalfSweep kind) const {
  const auto fetch = [&](const T *array, Range lines, int firstPlane) {
    const Range some = lines.within({0, layout_.size[1]});
    const Range planes = Range{firstPlane, firstPlane + blockPlanes}.within({0, layout_.size[2]});
    for (int z = planes.begin; z < planes.end; ++z)
      for (std::ptrdiff_t at = layout_.line(some.begin, z); at < layout_.line(some.end, z); at += blockLanes<T>)
        __builtin_prefetch(array + at, 0, 2);
    asm volatile(""); // or GCC finds that this has no effect, and drops it
  };
  const int lines = tiling_.lines + 2;
  const Range share{tile - 1 + step * lines / count, tile - 1 + (step + 1) * lines / count};
  for (const T *array : {values_[0], values_[1], rhs_}) fetch(array, share, front + blockPlanes + 1);
  const int y = tile - step;
  fetch(values_[kind == HalfSweep::red ? 0 : 1], {y - 1, y + 1}, front + blockPlanes - step);
  if (kind != HalfSweep::red) fetch(rhs_, {y, y + 2}, front + blockPlanes - step);
}

/// What a step computes along an axis if `later` more follow before the halo is filled again. Round a closed axis each
/// step starts one point further on, so that it ends on points that the step before has long finished.
template <typename T>
Range PairWavefront<T>::extent(int axis, int step, int later) const {
  if (layout_.closed[axis]) return {step, step + layout_.size[axis]};
  return Range{layout_.core[axis].begin - later, layout_.core[axis].end + later}.within({0, layout_.size[axis]});
}

template <typename T>
void PairWavefront<T>::trip(const Step *steps, int count, int later) {
  extents_.clear();
  for (int s = 0; s < count; ++s) {
    // The right-hand side must serve after later exchanges too.
    const bool whole = steps[s].kind == HalfSweep::fold || steps[s].kind == HalfSweep::spread;
    const int margin = whole ? layout_.size[1] + layout_.size[2] : later + count - 1 - s;
    extents_.push_back({extent(1, s, margin), extent(2, s, margin)});
  }
  const auto end = [&](int axis) { return layout_.size[axis] + (layout_.closed[axis] ? 2 : 1) * (count - 1); };
  for (int slab = 0; slab < end(2); slab += tiling_.fronts)
    for (int tile = 0; tile < end(1); tile += tiling_.lines)
      for (int front = slab; front < std::min(end(2), slab + tiling_.fronts); front += blockPlanes)
        for (int s = 0; s < std::min(count, front + blockPlanes); ++s) {
          const Range lines = Range{tile - s, tile - s + tiling_.lines}.within(extents_[s][0]);
          const Range planes = Range{front - s, front - s + blockPlanes}.within(extents_[s][1]);
          if (tiling_.prefetches) prefetch(tile, front, s, count, steps[s].kind);
          if (lines.size() == 0 || planes.size() == 0) continue;
          steps[s].visit ? visitBlock(*steps[s].visit, lines, planes) : sweepBlock(steps[s], lines, planes);
        }
}

template <typename T>
void PairWavefront<T>::takeSteps(const std::vector<Step> &steps) {
  const bool byFaces = couplings_.byFaces();
  steps_.clear();
  for (const Step &step : steps) {
    const bool sum = step.kind == HalfSweep::sum;
    if (byFaces && step.kind == HalfSweep::fold) steps_.push_back({HalfSweep::spread});
    if (byFaces && (sum || step.kind == HalfSweep::black)) steps_.back().kind = HalfSweep::through;
    if (!(byFaces && sum)) steps_.push_back(step);
  }
}

template <typename T>
void PairWavefront<T>::sweep(const std::vector<Step> &steps) {
  if (layout_.lineCount() == 0) return;
  const FlushSubnormals flush(std::is_same_v<T, float>);
  tiling_ = chooseTiling();
  takeSteps(steps);
  // Some were left behind in the halo, or by a cycle that overflowed.
  if (std::any_of(steps_.begin(), steps_.end(), [](const Step &step) { return addsToSums(step.kind); }))
    std::fill_n(sums_, layout_.elements(), T{0});
  const auto count = static_cast<int>(steps_.size());
  for (int done = 0; done < count;) {
    const int trips = (count - done + tiling_.depth - 1) / tiling_.depth;
    const int depth = (count - done + trips - 1) / trips;
    trip(steps_.data() + done, depth, count - done - depth);
    done += depth;
  }
}

template class PairWavefront<double>;
template class PairWavefront<float>;

} // namespace cjm
