#include "kernels/buffer.hpp"

#include <sys/mman.h>

#include <new>

#include "kernels/kernels.hpp"

namespace cjm {

void *allocateAligned(std::size_t bytes) {
  constexpr std::size_t hugePage = std::size_t{2} << 20;
  const bool large = bytes >= hugePage / 2;
  const std::size_t alignment = large ? hugePage : blockBytes;
  const std::size_t allocated = roundUp(bytes + 1, alignment);
  void *memory = std::aligned_alloc(alignment, allocated);
  if (!memory) throw std::bad_alloc();
#ifdef MADV_HUGEPAGE
  if (large) madvise(memory, allocated, MADV_HUGEPAGE); // advice only: a refusal changes no result
#endif
  return memory;
}

} // namespace cjm
