// Compiled once per instruction set. It calls no library template, for the reason that vectors.hpp gives.
#include "kernels/slice_kernels.hpp"

#include "kernels/vectors.hpp"

#if CJM_VECTOR_BYTES == 32
#include <immintrin.h>
#endif

namespace cjm {
namespace {

CJM_INLINE std::int32_t indexAt(const char *place) {
  std::int32_t index = 0;
  __builtin_memcpy(&index, place, sizeof index);
  return index;
}

// Each pick() gives middle[distances[lane]] in every lane.
#if CJM_VECTOR_BYTES == 64
template <typename T>
constexpr int windowReach = vectorLanes<T>;

CJM_INLINE Vector<float> pick(const float *middle, const char *distances) {
  const __m512i lanes = _mm512_maskz_cvtepi8_epi32(0xffff, _mm_loadu_si128((const __m128i *)distances));
  return _mm512_permutex2var_ps(_mm512_loadu_ps(middle), lanes, _mm512_loadu_ps(middle - 16));
}

CJM_INLINE Vector<double> pick(const double *middle, const char *distances) {
  const __m512i lanes = _mm512_maskz_cvtepi8_epi64(0xff, _mm_loadl_epi64((const __m128i *)distances));
  return _mm512_permutex2var_pd(_mm512_loadu_pd(middle), lanes, _mm512_loadu_pd(middle - 8));
}
#elif CJM_VECTOR_BYTES == 32
template <typename T>
constexpr int windowReach = vectorLanes<T>;

CJM_INLINE __m256 pickWords(const float *middle, __m256i words) {
  return _mm256_blendv_ps(_mm256_permutevar8x32_ps(_mm256_loadu_ps(middle), words),
                          _mm256_permutevar8x32_ps(_mm256_loadu_ps(middle - 8), words), _mm256_castsi256_ps(words));
}

CJM_INLINE Vector<float> pick(const float *middle, const char *distances) {
  return pickWords(middle, _mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)distances)));
}

CJM_INLINE Vector<double> pick(const double *middle, const char *distances) {
  const __m128i bytes = _mm_cvtsi32_si128(indexAt(distances));
  const __m128i low = _mm_add_epi8(bytes, bytes);
  const __m128i halves = _mm_unpacklo_epi8(low, _mm_or_si128(low, _mm_set1_epi8(1)));
  return _mm256_castps_pd(pickWords((const float *)middle, _mm256_cvtepi8_epi32(halves)));
}
#else
template <typename T>
constexpr int windowReach = 64;

template <typename T>
CJM_INLINE Vector<T> pick(const T *middle, const char *distances) {
  Vector<T> picked{};
#pragma GCC unroll 4
  for (int lane = 0; lane < vectorLanes<T>; ++lane) picked[lane] = middle[static_cast<signed char>(distances[lane])];
  return picked;
}
#endif

/// The entries of x that a slot multiplies. Moves on to the next slot's indices.
template <SliceRun::Shape Shape, typename T>
CJM_INLINE Vector<T> fetch(const T *x, const char *&indices) {
  constexpr int lanes = vectorLanes<T>;
  const char *const slot = indices;
  if constexpr (Shape == SliceRun::diagonals) {
    indices += 4;
    return load(x + indexAt(slot));
  } else if constexpr (Shape == SliceRun::windows) {
    indices += 4 + lanes;
    return pick(x + indexAt(slot), slot + 4);
  } else {
    indices += 4 * lanes;
    Vector<T> gathered{};
#pragma GCC unroll 16
    for (int lane = 0; lane < lanes; ++lane) gathered[lane] = x[indexAt(slot + 4 * lane)];
    return gathered;
  }
}

/// `Slots` is 0 where only the run knows their number.
template <SliceRun::Shape Shape, int Slots, typename T>
void sweepRun(const SlicePass<T> &operands, SliceRun run, SliceChunk<T> &rest) {
  constexpr int lanes = vectorLanes<T>;
  const SlicePass<T> pass = operands;
  const int slots = Slots > 0 ? Slots : run.slots;
  const T *values = rest.values;
  const char *indices = rest.indices;
  for (int slice = 0; slice < run.slices; ++slice) {
    const std::int32_t row = indexAt(indices);
    indices += 4;
    // Two sums, to hide the latency of each.
    Vector<T> sum = load(pass.rhs + row);
    Vector<T> other{};
    const auto addTwo = [&]() __attribute__((always_inline)) {
      other += load(values) * fetch<Shape>(pass.x, indices);
      sum += load(values + lanes) * fetch<Shape>(pass.x, indices);
      values += 2 * lanes;
    };
    if constexpr (Slots > 0) {
#pragma GCC unroll 8
      for (int slot = 1; slot < Slots; slot += 2) addTwo();
    } else {
      for (int slot = 1; slot < slots; slot += 2) addTwo();
    }
    if (slots % 2 == 1) {
      other += load(values) * fetch<Shape>(pass.x, indices);
      values += lanes;
    }
    sum += other;
    if (pass.own) {
      const Vector<T> own = load(pass.own + row);
      store(pass.out + row, pass.keep * own + pass.weight * (sum - pass.centre * own));
    } else {
      store(pass.out + row, pass.weight * sum);
    }
  }
  rest.values = values;
  rest.indices = indices;
}

template <SliceRun::Shape Shape, typename T>
CJM_INLINE void sweepUnrolled(const SlicePass<T> &pass, SliceRun run, SliceChunk<T> &rest) {
  switch (run.slots) {
  case 4:
    return sweepRun<Shape, 4>(pass, run, rest);
  case 5:
    return sweepRun<Shape, 5>(pass, run, rest);
  case 6:
    return sweepRun<Shape, 6>(pass, run, rest);
  case 7:
    return sweepRun<Shape, 7>(pass, run, rest);
  case 8:
    return sweepRun<Shape, 8>(pass, run, rest);
  default:
    return sweepRun<Shape, 0>(pass, run, rest);
  }
}

/// In double, since float would lose a sum of so many terms.
template <typename T>
void addLongRows(const SlicePass<T> &pass, SliceRun run, SliceChunk<T> &rest) {
  constexpr int lanes = vectorLanes<T>;
  for (int slice = 0; slice < run.slices; ++slice) {
    const std::int32_t row = indexAt(rest.indices);
    const char *indices = rest.indices + 4;
    double sums[lanes] = {};
    for (int slot = 0; slot < run.slots; ++slot, rest.values += lanes) {
      const Vector<T> terms = load(rest.values) * fetch<SliceRun::gathers>(pass.x, indices);
      for (int lane = 0; lane < lanes; ++lane) sums[lane] += terms[lane];
    }
    for (int lane = 1; lane < lanes; ++lane) sums[0] += sums[lane];
    pass.out[row] += pass.weight * static_cast<T>(sums[0]);
    rest.indices = indices;
  }
}

template <typename T>
void sweepChunk(const SlicePass<T> &pass, const SliceChunk<T> &chunk) noexcept {
  SliceChunk<T> rest = chunk;
  for (const SliceRun *run = chunk.firstRun; run < chunk.endRun; ++run) {
    switch (run->shape) {
    case SliceRun::diagonals:
      sweepUnrolled<SliceRun::diagonals>(pass, *run, rest);
      break;
    case SliceRun::windows:
      sweepUnrolled<SliceRun::windows>(pass, *run, rest);
      break;
    case SliceRun::gathers:
      sweepRun<SliceRun::gathers, 0>(pass, *run, rest);
      break;
    case SliceRun::longRow:
      addLongRows(pass, *run, rest);
      break;
    }
  }
}

template <typename T>
constexpr SliceKernel<T> sliceKernel = {sweepChunk<T>, vectorLanes<T>, windowReach<T>};

} // namespace

namespace instructions {
extern const SliceKernelSet CJM_SLICE_KERNELS;
const SliceKernelSet CJM_SLICE_KERNELS = {sliceKernel<double>, sliceKernel<float>};
} // namespace instructions

} // namespace cjm
