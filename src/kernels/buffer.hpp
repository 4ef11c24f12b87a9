#pragma once

#include <cstddef>
#include <memory>
#include <vector>

namespace cjm {

/// Uninitialised memory that starts on a cache line. A large amount has pages of its own, which go back to the system
/// with it. Those of the first `surely` bytes are huge, which saves most of the cost of the first touch and of address
/// translation in a tile. The rest cost nothing until they are touched.
void *allocateAligned(std::size_t bytes, std::size_t surely);
void freeAligned(void *memory, std::size_t bytes);

/// Owns such memory.
class Buffer {
public:
  Buffer() = default;
  explicit Buffer(std::size_t bytes) : Buffer(bytes, bytes) {}
  Buffer(std::size_t bytes, std::size_t surely) : memory_(allocateAligned(bytes, surely), Free{bytes}) {}

  [[nodiscard]] std::size_t bytes() const { return memory_ ? memory_.get_deleter().bytes : 0; }
  template <typename T>
  [[nodiscard]] T *as() const {
    return static_cast<T *>(memory_.get());
  }

private:
  struct Free {
    void operator()(void *memory) const { freeAligned(memory, bytes); }
    std::size_t bytes;
  };
  std::unique_ptr<void, Free> memory_;
};

/// Gives a std::vector a Buffer's kind of memory.
template <typename T>
struct BufferAllocator {
  using value_type = T; // NOLINT(readability-identifier-naming): the standard's name

  BufferAllocator() = default;
  template <typename Other>
  explicit BufferAllocator(const BufferAllocator<Other> & /*other*/) {}

  T *allocate(std::size_t count) { return static_cast<T *>(allocateAligned(count * sizeof(T), count * sizeof(T))); }
  void deallocate(T *memory, std::size_t count) { freeAligned(memory, count * sizeof(T)); }
  bool operator==(BufferAllocator /*other*/) const { return true; }
  bool operator!=(BufferAllocator /*other*/) const { return false; }
};
template <typename T>
using LargeVector = std::vector<T, BufferAllocator<T>>;

constexpr std::size_t roundUp(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

/// The distance between arrays of so many elements in one allocation. With a whole number of pages, the same point of
/// all of them would compete for one set of the cache.
template <typename T>
constexpr std::size_t staggered(std::size_t elements) {
  constexpr std::size_t page = 4096;
  constexpr std::size_t stagger = 1344;
  return (roundUp(elements * sizeof(T), page) + stagger) / sizeof(T);
}

} // namespace cjm
