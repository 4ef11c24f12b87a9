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

// Each pick() gives middle[distances[lane]] in every lane; with `Skips`, zero for a distance beyond the window.
#if CJM_VECTOR_BYTES == 64
template <typename T>
constexpr int windowReach = vectorLanes<T>;

template <bool Skips>
CJM_INLINE Vector<float> pick(const float *middle, const char *distances) {
  const __m512i lanes = _mm512_maskz_cvtepi8_epi32(0xffff, _mm_loadu_si128((const __m128i *)distances));
  const __mmask16 taken = Skips ? _mm512_cmplt_epi32_mask(lanes, _mm512_set1_epi32(16)) : 0xffff;
  return _mm512_maskz_permutex2var_ps(taken, _mm512_loadu_ps(middle), lanes, _mm512_loadu_ps(middle - 16));
}

template <bool Skips>
CJM_INLINE Vector<double> pick(const double *middle, const char *distances) {
  const __m512i lanes = _mm512_maskz_cvtepi8_epi64(0xff, _mm_loadl_epi64((const __m128i *)distances));
  const __mmask8 taken = Skips ? _mm512_cmplt_epi64_mask(lanes, _mm512_set1_epi64(8)) : 0xff;
  return _mm512_maskz_permutex2var_pd(taken, _mm512_loadu_pd(middle), lanes, _mm512_loadu_pd(middle - 8));
}
#elif CJM_VECTOR_BYTES == 32
template <typename T>
constexpr int windowReach = vectorLanes<T>;

template <bool Skips>
CJM_INLINE __m256 pickWords(const float *middle, __m256i words) {
  const __m256 picked =
      _mm256_blendv_ps(_mm256_permutevar8x32_ps(_mm256_loadu_ps(middle), words),
                       _mm256_permutevar8x32_ps(_mm256_loadu_ps(middle - 8), words), _mm256_castsi256_ps(words));
  return Skips ? _mm256_and_ps(picked, _mm256_castsi256_ps(_mm256_cmpgt_epi32(_mm256_set1_epi32(8), words))) : picked;
}

template <bool Skips>
CJM_INLINE Vector<float> pick(const float *middle, const char *distances) {
  return pickWords<Skips>(middle, _mm256_cvtepi8_epi32(_mm_loadl_epi64((const __m128i *)distances)));
}

template <bool Skips>
CJM_INLINE Vector<double> pick(const double *middle, const char *distances) {
  const __m128i bytes = _mm_cvtsi32_si128(indexAt(distances));
  const __m128i low = _mm_add_epi8(bytes, bytes);
  const __m128i halves = _mm_unpacklo_epi8(low, _mm_or_si128(low, _mm_set1_epi8(1)));
  return _mm256_castps_pd(pickWords<Skips>((const float *)middle, _mm256_cvtepi8_epi32(halves)));
}
#else
template <typename T>
constexpr int windowReach = 32;

template <bool Skips, typename T>
CJM_INLINE Vector<T> pick(const T *middle, const char *distances) {
  Vector<T> picked{};
  decltype(picked < 0) taken{};
#pragma GCC unroll 4
  for (int lane = 0; lane < vectorLanes<T>; ++lane) {
    const auto distance = static_cast<signed char>(distances[lane]);
    picked[lane] = middle[distance];
    taken[lane] = distance < windowReach<T> ? -1 : 0;
  }
  return Skips ? (Vector<T>)((decltype(taken))picked & taken) : picked;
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
  } else if constexpr (Shape == SliceRun::windows || Shape == SliceRun::uniform) {
    indices += 4 + lanes;
    return pick<Shape == SliceRun::uniform>(x + indexAt(slot), slot + 4);
  } else {
    indices += 4 * lanes;
    Vector<T> gathered{};
#pragma GCC unroll 16
    for (int lane = 0; lane < lanes; ++lane) gathered[lane] = x[indexAt(slot + 4 * lane)];
    return gathered;
  }
}

/// The sweeps of a trip take turns, so the processor would find each chunk's streams anew, and too late. A slice
/// therefore asks for what the same slice of the next chunk will read.
CJM_INLINE void prefetch(const void *place, std::ptrdiff_t bytesAhead) {
  __builtin_prefetch(static_cast<const char *>(place) + bytesAhead, 0, 2);
}

/// `Slots` is 0 where only the run knows their number.
template <SliceRun::Shape Shape, int Slots, typename T>
void sweepRun(const SlicePass<T> &operands, SliceRun run, SliceChunk<T> &rest) {
  constexpr int lanes = vectorLanes<T>;
  const SlicePass<T> pass = operands;
  const int slots = Slots > 0 ? Slots : run.slots;
  const T *values = rest.values;
  const char *indices = rest.indices;
  const std::ptrdiff_t toNext = rest.toNext;
  for (int slice = 0; slice < run.slices; ++slice) {
    const std::int32_t row = indexAt(indices);
    indices += 4;
    prefetch(indices, toNext);
    if (Shape != SliceRun::diagonals && lanes * slots > 48) prefetch(indices, toNext + 64);
    prefetch(pass.rhs + row, rowsInChunk * sizeof(T));
    prefetch(pass.out + row, rowsInChunk * sizeof(T));
    // Two sums, to hide the latency of each.
    Vector<T> sum{};
    Vector<T> other{};
    const auto term = [&]() __attribute__((always_inline)) {
      if constexpr (Shape == SliceRun::uniform) return fetch<Shape>(pass.x, indices);
      prefetch(values, toNext);
      values += lanes;
      return load(values - lanes) * fetch<Shape>(pass.x, indices);
    };
    if constexpr (Slots > 0) {
      sum = term();
      other = term();
#pragma GCC unroll 8
      for (int slot = 2; slot < Slots; ++slot) (slot % 2 == 0 ? sum : other) += term();
    } else {
      for (int slot = 1; slot < slots; slot += 2) {
        sum += term();
        other += term();
      }
      if (slots % 2 == 1) sum += term();
    }
    sum += other;
    if constexpr (Shape == SliceRun::uniform) {
      prefetch(values, toNext);
      sum *= load(values);
      values += lanes;
    }
    sum += load(pass.rhs + row);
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
    case SliceRun::uniform:
      sweepUnrolled<SliceRun::uniform>(pass, *run, rest);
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
