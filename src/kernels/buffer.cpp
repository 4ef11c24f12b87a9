#include "kernels/buffer.hpp"

#include <sys/mman.h>

#include <cstdint>
#include <new>

#include "kernels/kernels.hpp"

namespace cjm {

namespace {

constexpr std::size_t hugePage = std::size_t{2} << 20;

/// A huge page that is less than half used wastes more memory than it saves time.
std::size_t inHugePages(std::size_t bytes) { return (bytes + hugePage / 2) / hugePage * hugePage; }

} // namespace

void *allocateAligned(std::size_t bytes, std::size_t surely) {
  if (inHugePages(bytes) == 0) return operator new (roundUp(bytes + 1, blockBytes), std::align_val_t{blockBytes});
  // In the heap, the set-up's arrays would stay resident as holes, which the solve's larger ones cannot fill.
  const std::size_t length = roundUp(bytes + 1, hugePage);
  void *const mapped = mmap(nullptr, length + hugePage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) throw std::bad_alloc();
  const auto address = reinterpret_cast<std::uintptr_t>(mapped);
  const std::size_t before = roundUp(address, hugePage) - address;
  char *const memory = static_cast<char *>(mapped) + before;
  if (before > 0) munmap(mapped, before);
  munmap(memory + length, hugePage - before);
  madvise(memory, inHugePages(surely), MADV_HUGEPAGE); // advice only: a refusal changes no result
  return memory;
}

void freeAligned(void *memory, std::size_t bytes) {
  if (inHugePages(bytes) == 0) return operator delete (memory, std::align_val_t{blockBytes});
  munmap(memory, roundUp(bytes + 1, hugePage));
}

} // namespace cjm
