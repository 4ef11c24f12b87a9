// The machine's vectors, for the one file that is compiled once per instruction set. Everything here has internal
// linkage: of a shared function the linker would keep one copy, perhaps with instructions that the machine lacks.
#pragma once

#include <cstddef>
#include <type_traits>
#include <utility>

#if CJM_VECTOR_BYTES == 64
#include <immintrin.h>
#endif

#define CJM_INLINE inline __attribute__((always_inline))

namespace cjm {
namespace { // NOLINT(cert-dcl59-cpp,google-build-namespaces)

template <typename T, std::size_t Bytes>
struct VectorOf {
  typedef T Type __attribute__((vector_size(Bytes))); // NOLINT(modernize-use-using): an alias drops the attribute
};
template <typename T>
using Vector = typename VectorOf<T, CJM_VECTOR_BYTES>::Type;
template <typename T>
constexpr int vectorLanes = CJM_VECTOR_BYTES / sizeof(T);

template <typename T>
CJM_INLINE Vector<T> load(const T *from) {
  Vector<T> value;
  __builtin_memcpy(&value, from, sizeof value);
#if CJM_VECTOR_BYTES == 64
  // Or GCC would load the value anew for each of its uses, and loads are the scarcer resource.
  asm("" : "+v"(value));
#endif
  return value;
}

template <typename T>
CJM_INLINE void store(T *to, Vector<T> value) {
  __builtin_memcpy(to, &value, sizeof value);
}

template <typename T>
CJM_INLINE Vector<T> broadcast(T value) {
  return value - Vector<T>{};
}

/// With 64-byte vectors every unaligned load straddles two cache lines, and a shift is one instruction.
inline constexpr bool shiftsAreCheap = CJM_VECTOR_BYTES == 64;

template <int First, typename V, int... Lane>
CJM_INLINE V window(V low, V high, std::integer_sequence<int, Lane...> /*lanes*/) {
#if CJM_VECTOR_BYTES == 64
  constexpr int words = First * sizeof(low[0]) / 4;
  return (V)_mm512_maskz_alignr_epi32(0xffff, (__m512i)high, (__m512i)low, words);
#elif defined(__clang__)
  return __builtin_shufflevector(low, high, (First + Lane)...);
#else
  return __builtin_shuffle(low, high, decltype(low < high){(First + Lane)...});
#endif
}

/// The vector that starts `First` lanes into two consecutive ones.
template <int First, typename V>
CJM_INLINE V shift(V low, V high) {
  return window<First>(low, high, std::make_integer_sequence<int, sizeof(V) / sizeof(low[0])>{});
}

template <int Times, int Over, int Plus, typename V, int... Lane>
CJM_INLINE V resample(V values, std::integer_sequence<int, Lane...> /*lanes*/) {
  constexpr int lanes = sizeof...(Lane);
#ifdef __clang__
  return __builtin_shufflevector(values, values, ((Lane * Times / Over + Plus) % lanes)...);
#else
  return __builtin_shuffle(values, decltype(values < V{}){((Lane * Times / Over + Plus) % lanes)...});
#endif
}

/// Lane i takes lane i * Times / Over + Plus, counted round the end.
template <int Times, int Over, int Plus, typename V>
CJM_INLINE V resample(V values) {
  return resample<Times, Over, Plus>(values, std::make_integer_sequence<int, sizeof(V) / sizeof(values[0])>{});
}

} // namespace
} // namespace cjm
