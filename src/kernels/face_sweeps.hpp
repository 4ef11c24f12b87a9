// The half sweeps of a matrix packed by faces, for pair_kernels.cpp alone. They are bound by reading the couplings, so a
// red point that has gathered its value sends it straight back through the same ones, into the black points' sums.
#pragma once

#include "kernels/pair_sweeps.hpp"

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

template <typename T>
CJM_INLINE void addTo(T *sum, Vector<T> term) {
  store(sum, operand(sum) + term);
}

/// The kinds that visit the red points.
template <typename T, HalfSweep Kind, bool Planes, bool Masked>
void sweepFaces(const PairPass<T> &pass) noexcept {
  constexpr int count = Planes ? neighbourCount : planeBefore;
  constexpr int lanes = vectorLanes<T>;
  const std::ptrdiff_t stride = pass.stride;
  const std::ptrdiff_t toOut = pass.toOut;
  const std::ptrdiff_t width[2] = {pass.width[0], pass.width[1]};
  const T *const masks = pass.mask;
  std::ptrdiff_t across[count];
  for (int k = lineBefore; k < count; ++k) across[k] = inBytes<T>(pass.across[k]);
  T *line = pass.in;
  const T *record = pass.record;
  const auto sweepLine = [&](auto constant) CJM_INLINE_LAMBDA {
    constexpr int parity = decltype(constant)::value;
    const T *mask = Masked ? masks + parity * width[0] : nullptr;
    const T *x = line;
    T *out = line + toOut;
    // What goes to the next index crosses from vector to vector, and beyond one end of the line.
    Vector<T> lastSent{};
    Vector<T> unfinished{};
    if constexpr (Kind != HalfSweep::red && parity == 0) unfinished = operand(out - lanes);
    for (const T *const end = x + width[parity]; x < end; x += lanes, out += lanes, record += count * lanes) {
      Vector<T> a[count];
      for (int k = 0; k < count; ++k) a[k] = load(record + k * lanes);
      Vector<T> red = operand(x);
      if constexpr (Kind != HalfSweep::spread) {
        red = a[sameIndex] * red + a[nextIndex] * operand(x + 2 * parity - 1);
        for (int k = lineBefore; k < count; ++k) red += a[k] * operand(moved(x, across[k]));
        if constexpr (Masked) red *= operand(mask), mask += lanes;
      }
      if constexpr (Kind == HalfSweep::red) {
        store(out, red);
      } else {
        const Vector<T> sent = a[nextIndex] * red;
        const Vector<T> sum = operand(out) + a[sameIndex] * red;
        if constexpr (parity == 0) store(out - lanes, unfinished + shift<1>(lastSent, sent));
        if constexpr (parity == 1) store(out, sum + shift<lanes - 1>(lastSent, sent));
        unfinished = sum;
        lastSent = sent;
        for (int k = lineBefore; k < count; ++k) addTo(moved(out, across[k]), a[k] * red);
      }
      keepAsIs(x), keepAsIs(out);
    }
    if constexpr (Kind != HalfSweep::red) {
      if constexpr (parity == 0) store(out - lanes, unfinished + shift<1>(lastSent, Vector<T>{}));
      if constexpr (parity == 1) addTo(out, shift<lanes - 1>(lastSent, Vector<T>{}));
    }
    line += stride;
  };
  alternate(pass.parity, pass.lines, sweepLine);
}

/// The kinds that visit the black points, whose sums they use up.
template <typename T, HalfSweep Kind, bool Masked>
void takeSums(const PairPass<T> &pass) noexcept {
  const Vector<T> weight = broadcast(pass.weight);
  const std::ptrdiff_t toOut = pass.toOut;
  const std::ptrdiff_t toRhs = pass.toRhs;
  const std::ptrdiff_t stride = pass.stride;
  const std::ptrdiff_t width[2] = {pass.width[0], pass.width[1]};
  const T *const masks = pass.mask;
  T *line = pass.in;
  alternate(pass.parity, pass.lines, [&](auto constant) CJM_INLINE_LAMBDA {
    constexpr int parity = decltype(constant)::value;
    for (std::ptrdiff_t i = 0; i < width[parity]; i += vectorLanes<T>) {
      Vector<T> sum = operand(line + i);
      if constexpr (Masked) sum *= operand(masks + parity * width[0] + i);
      finish<Kind>(line + toOut + i, line + toRhs + i, sum, weight);
      store(line + i, Vector<T>{});
    }
    line += stride;
  });
}

template <typename T, bool Planes, bool Masked>
typename PairKernels<T>::Sweep sweepByFaces(HalfSweep kind) {
  if (kind == HalfSweep::fold) return takeSums<T, HalfSweep::fold, Masked>;
  if (kind == HalfSweep::black) return takeSums<T, HalfSweep::black, Masked>;
  if (kind == HalfSweep::red) return sweepFaces<T, HalfSweep::red, Planes, Masked>;
  if (kind == HalfSweep::spread) return sweepFaces<T, HalfSweep::spread, Planes, false>;
  return sweepFaces<T, HalfSweep::through, Planes, Masked>;
}

} // namespace
} // namespace cjm
