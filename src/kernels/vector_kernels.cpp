// Compiled once per instruction set. It calls no library template, for the reason that vectors.hpp gives.
#include "kernels/folded_walker.hpp"
#include "kernels/line_walker.hpp"
#include "kernels/transfer_walker.hpp"

#define CJM_QUOTE_(name) #name
#define CJM_QUOTE(name) CJM_QUOTE_(name)

namespace cjm {
namespace {

template <typename T>
typename StencilPass<T>::Folded foldedFor(int x, int y, int z) noexcept {
  if (x == 1 && y == 0 && z == 1) return sweepFolded<T, 1, 0, 1>;
  if (x == 2 && y == 0 && z == 2) return sweepFolded<T, 2, 0, 2>;
  return x == 1 && y == 1 && z == 1 ? sweepFolded<T, 1, 1, 1> : nullptr;
}

template <typename T, int N, int... Larger>
typename Kernels<T>::Stencil smallestFit(int neighbours, bool adjacent) noexcept {
  // In a long stencil the first two neighbours hardly count.
  constexpr bool shifts = shiftsAreCheap && N <= 8;
  if (neighbours <= N) return {adjacent ? sweepLines<T, N, shifts> : sweepLines<T, N, false>, N};
  if constexpr (sizeof...(Larger) > 0)
    return smallestFit<T, Larger...>(neighbours, adjacent);
  else
    return {sweepLines<T, 0, false>, (neighbours + 3) / 4 * 4};
}

template <typename T>
typename Kernels<T>::Stencil wholeLinesFor(int reach, int lines) noexcept {
  if (reach <= 3) return {sweepLines<T, 0, false, 3>, 7 * lines};
  if (reach <= 5) return {sweepLines<T, 0, false, 5>, 11 * lines};
  if (reach <= 7) return {sweepLines<T, 0, false, 7>, 15 * lines};
  return {reach <= 9 ? sweepLines<T, 0, false, 9> : nullptr, 19 * lines};
}

template <typename T>
using Narrowed = typename VectorOf<T, vectorLanes<double> * sizeof(T)>::Type;

template <typename T>
void loadScaled(T *out, const double *in, const double *scale, double factor, std::size_t count) noexcept {
  constexpr std::size_t lanes = vectorLanes<double>;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    const Vector<double> value = scale ? load(scale + i) * load(in + i) : load(in + i);
    const auto narrowed = __builtin_convertvector(factor * value, Narrowed<T>);
    __builtin_memcpy(out + i, &narrowed, sizeof narrowed);
  }
  for (; i < count; ++i) out[i] = static_cast<T>(factor * (scale ? scale[i] * in[i] : in[i]));
}

template <typename T>
void storeScaled(double *out, const double *addend, const T *in, double factor, std::size_t count) noexcept {
  constexpr std::size_t lanes = vectorLanes<double>;
  std::size_t i = 0;
  for (; i + lanes <= count; i += lanes) {
    Narrowed<T> narrowed;
    __builtin_memcpy(&narrowed, in + i, sizeof narrowed);
    const Vector<double> value = factor * __builtin_convertvector(narrowed, Vector<double>);
    store(out + i, addend ? load(addend + i) + value : value);
  }
  for (; i < count; ++i) out[i] = (addend ? addend[i] : 0) + factor * in[i];
}

/// An exponent of all ones carries into the sign bit. Integers raise no floating-point exception, and vectorise.
bool allFinite(const double *values, std::size_t count) noexcept {
  constexpr std::uint64_t exponent = 0x7ff0000000000000;
  constexpr std::uint64_t unit = 0x0010000000000000;
  std::uint64_t carries = 0;
  for (std::size_t i = 0; i < count; ++i) {
    std::uint64_t bits = 0;
    __builtin_memcpy(&bits, values + i, sizeof bits);
    carries |= (bits & exponent) + unit;
  }
  return carries >> 63 == 0;
}

template <typename T>
constexpr Kernels<T> table = {vectorLanes<T>,   smallestFit<T, 2, 4, 6, 8, 12, 16, 18, 26>,
                              wholeLinesFor<T>, foldedFor<T>,
                              loadScaled<T>,    storeScaled<T>,
                              allFinite};

} // namespace

namespace instructions {
extern const PairKernelSet CJM_PAIR_KERNELS;
extern const SliceKernelSet CJM_SLICE_KERNELS;
extern const InstructionSet CJM_INSTRUCTION_SET;
const InstructionSet CJM_INSTRUCTION_SET = {CJM_QUOTE(CJM_INSTRUCTION_SET),
                                            table<double>,
                                            table<float>,
                                            &CJM_PAIR_KERNELS,
                                            &CJM_SLICE_KERNELS,
                                            prolong,
                                            restrictTo};
} // namespace instructions

} // namespace cjm
