// Compiled once per instruction set. It calls no library template, for the reason that vectors.hpp gives.
#include "kernels/face_sweeps.hpp"
#include "kernels/level_lines.hpp"

namespace cjm {
namespace {

template <typename T, bool Planes>
typename PairKernels<T>::Sweep sweepOf(HalfSweep kind, PairSource source) {
  if (source == PairSource::faces) return sweepByFaces<T, Planes, false>(kind);
  if (source == PairSource::maskedFaces) return sweepByFaces<T, Planes, true>(kind);
  return sweepByRows<T, Planes>(kind, source);
}

template <typename T>
typename PairKernels<T>::Sweep sweepFor(HalfSweep kind, PairSource source, bool planes) noexcept {
  return planes ? sweepOf<T, true>(kind, source) : sweepOf<T, false>(kind, source);
}

constexpr int doubleLanes = vectorLanes<double>;
using Doubles = Vector<double>;
using EachLane = std::make_integer_sequence<int, doubleLanes>;
template <typename T>
using Narrow = typename VectorOf<T, doubleLanes * sizeof(T)>::Type;

template <typename T>
CJM_INLINE Doubles widened(const T *from) {
  Narrow<T> value;
  __builtin_memcpy(&value, from, sizeof value);
  return __builtin_convertvector(value, Doubles);
}

template <typename T>
CJM_INLINE void narrow(T *to, Doubles value) {
  const auto narrowed = __builtin_convertvector(value, Narrow<T>);
  __builtin_memcpy(to, &narrowed, sizeof narrowed);
}

template <int... Lane>
CJM_INLINE Doubles pick(Doubles low, Doubles high) {
#ifdef __clang__
  return __builtin_shufflevector(low, high, Lane...);
#else
  return __builtin_shuffle(low, high, decltype(low < high){Lane...});
#endif
}

template <int First, int... Lane>
CJM_INLINE Doubles everyOther(Doubles low, Doubles high, std::integer_sequence<int, Lane...> /*lanes*/) {
  return pick<(First + 2 * Lane)...>(low, high);
}

template <int Half, int... Lane>
CJM_INLINE Doubles interleaved(Doubles even, Doubles odd, std::integer_sequence<int, Lane...> /*lanes*/) {
  return pick<(Half * doubleLanes / 2 + Lane / 2 + Lane % 2 * doubleLanes)...>(even, odd);
}

template <typename T, typename Scale>
CJM_INLINE void splitScaled(const PairSpan<T> span, const Scale *scale, const double *in, double factor) {
  std::ptrdiff_t x = 0;
  for (; x + 2 * doubleLanes <= span.length; x += 2 * doubleLanes) {
    const Doubles low = widened(scale + x) * load(in + x) * factor;
    const Doubles high = widened(scale + x + doubleLanes) * load(in + x + doubleLanes) * factor;
    narrow(span.first + x / 2, everyOther<0>(low, high, EachLane{}));
    narrow(span.second + x / 2, everyOther<1>(low, high, EachLane{}));
  }
  for (; x < span.length; ++x) {
    T *const half = x % 2 == 0 ? span.first : span.second;
    half[x / 2] = static_cast<T>(scale[x] * in[x] * factor);
  }
}

template <typename T>
void split(const PairSpan<T> &span, const double *in, double factor) noexcept {
  if (span.scale)
    splitScaled(span, span.scale, in, factor);
  else
    splitScaled(span, span.root, in, factor);
}

/// For one value or a vector of them, as are the next few.
template <typename V>
CJM_INLINE V magnitude(V value) {
  return value < 0 ? -value : value;
}

template <bool Roots, typename V>
CJM_INLINE V correction(V e, V scale, V r, V direct, double unit) {
  const V value = unit * e + direct * (scale * r);
  if constexpr (Roots) return magnitude(scale) * value;
  return value;
}

template <bool Roots, typename T, typename Scale>
CJM_INLINE void mergeScaled(const PairSpan<T> span, const Scale *scale, const PairSum sum) {
  const Doubles direct = interleaved<0>(broadcast(sum.direct[0]), broadcast(sum.direct[1]), EachLane{});
  const auto put = [&](std::ptrdiff_t x, Doubles e) {
    const Doubles value = correction<Roots>(e, widened(scale + x), load(sum.r + x), direct, sum.unit);
    store(sum.out + x, sum.addend ? load(sum.addend + x) + value : value);
  };
  std::ptrdiff_t x = 0;
  for (; x + 2 * doubleLanes <= span.length; x += 2 * doubleLanes) {
    const Doubles even = widened(span.first + x / 2);
    const Doubles odd = widened(span.second + x / 2);
    put(x, interleaved<0>(even, odd, EachLane{}));
    put(x + doubleLanes, interleaved<1>(even, odd, EachLane{}));
  }
  for (; x < span.length; ++x) {
    const T *const half = x % 2 == 0 ? span.first : span.second;
    const double e = half[x / 2];
    const double value = correction<Roots, double>(e, scale[x], sum.r[x], sum.direct[x % 2], sum.unit);
    sum.out[x] = sum.addend ? sum.addend[x] + value : value;
  }
}

template <typename T>
void merge(const PairSpan<T> &span, const PairSum &sum) noexcept {
  if (span.scale)
    mergeScaled<false>(span, span.scale, sum);
  else
    mergeScaled<true>(span, span.root, sum);
}

template <typename V>
CJM_INLINE V valuesAt(const double *from) {
  V value;
  __builtin_memcpy(&value, from, sizeof value);
  return value;
}

template <typename V>
CJM_INLINE void setValues(double *to, V value) {
  __builtin_memcpy(to, &value, sizeof value);
}

CJM_INLINE double squareRoot(double value) { return __builtin_sqrt(value); }
CJM_INLINE Doubles squareRoot(Doubles values) {
  for (int lane = 0; lane < doubleLanes; ++lane) values[lane] = __builtin_sqrt(values[lane]);
  return values;
}

/// Calls faults(i, zero) for whole vectors and then for single values, and says whether all returned zeros.
template <typename Faults>
CJM_INLINE bool faultless(std::ptrdiff_t count, Faults faults) {
  Doubles sums{};
  double sum = 0;
  std::ptrdiff_t i = 0;
  for (; i + doubleLanes <= count; i += doubleLanes) sums += faults(i, Doubles{});
  for (; i < count; ++i) sum += faults(i, 0.0);
  for (int lane = 0; lane < doubleLanes; ++lane) sum += sums[lane];
  return sum == 0;
}

bool takeRoots(const RootedLine &line, const double *const (&entries)[3][2], const double *scale, double factor,
               double widest, std::ptrdiff_t count) noexcept {
  const double narrowest = 1 / widest;
  return faultless(count, [&](std::ptrdiff_t i, auto zero) {
    using V = decltype(zero);
    const V ratio = factor * valuesAt<V>(scale + i);
    const V size = squareRoot(magnitude(ratio));
    const V root = ratio < 0 ? -size : size;
    V sum = zero;
    for (int axis = 0; axis < 3; ++axis) {
      const V after = valuesAt<V>(entries[axis][1] + i);
      sum += magnitude(valuesAt<V>(entries[axis][0] + i)) + magnitude(after);
      setValues(line.after[axis] + i, root * after);
    }
    setValues(line.root + i, root);
    setValues(line.coupled + i, sum != 0 ? zero + 1 : zero);
    return (size < widest ? zero : zero + 1) + (size > narrowest ? zero : zero + 1);
  });
}

bool joinLines(double *faces, const RootedLine &line, const double *before, const RootedLine &other, int axis,
               double tolerance, std::ptrdiff_t count) noexcept {
  return faultless(count, [&](std::ptrdiff_t i, auto zero) {
    using V = decltype(zero);
    const V root = valuesAt<V>(line.root + i);
    const V coupled = valuesAt<V>(line.coupled + i);
    const V mine = valuesAt<V>(before + i) * root * magnitude(valuesAt<V>(other.root + i));
    const V theirs = valuesAt<V>(other.after[axis] + i) * magnitude(root);
    setValues(faces + i, mine + (1 - coupled) * theirs);
    const V mismatch = mine * valuesAt<V>(other.coupled + i) - theirs * coupled;
    return magnitude(mismatch) <= tolerance * magnitude(mine) ? zero : zero + 1;
  });
}

template <typename T>
constexpr PairKernels<T> pairTable = {vectorLanes<T>,
                                      sweepFor<T>,
                                      split<T>,
                                      merge<T>,
                                      levelTable<T, Points::blackByRows>,
                                      levelTable<T, Points::blackByFaces>,
                                      levelTable<T, Points::all>};

} // namespace

namespace instructions {
extern const PairKernelSet CJM_PAIR_KERNELS;
const PairKernelSet CJM_PAIR_KERNELS = {takeRoots, joinLines, pairTable<double>, pairTable<float>};
} // namespace instructions

} // namespace cjm
