#include "kernels/dispatch.hpp"

#include <unistd.h>

#ifdef __x86_64__
#include <xmmintrin.h>
#endif

namespace cjm {

namespace instructions {
extern const InstructionSet baseline, avx2, avx512;
} // namespace instructions

std::vector<const InstructionSet *> availableInstructionSets() {
  std::vector<const InstructionSet *> sets;
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx512f")) sets.push_back(&instructions::avx512);
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) sets.push_back(&instructions::avx2);
#endif
  sets.push_back(&instructions::baseline);
  return sets;
}

CacheSizes cacheSizes() {
  // Asked once: under a hypervisor each query traps.
  static const CacheSizes sizes = [] {
    CacheSizes found{std::size_t{32} << 10, std::size_t{512} << 10};
#ifdef _SC_LEVEL2_CACHE_SIZE
    if (const long bytes = sysconf(_SC_LEVEL1_DCACHE_SIZE); bytes > 0) found.first = static_cast<std::size_t>(bytes);
    if (const long bytes = sysconf(_SC_LEVEL2_CACHE_SIZE); bytes > 0) found.second = static_cast<std::size_t>(bytes);
#endif
    return found;
  }();
  return sizes;
}

#ifdef __x86_64__
FlushSubnormals::FlushSubnormals(bool enable) : saved_(_mm_getcsr()) {
  constexpr unsigned flushInputsAndResults = 0x8040;
  if (enable) _mm_setcsr(saved_ | flushInputsAndResults);
}
FlushSubnormals::~FlushSubnormals() { _mm_setcsr(saved_); }
#else
FlushSubnormals::FlushSubnormals(bool /*enable*/) {}
FlushSubnormals::~FlushSubnormals() = default;
#endif

} // namespace cjm
