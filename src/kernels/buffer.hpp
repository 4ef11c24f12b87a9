#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>
#include <vector>

namespace cjm {

/// Uninitialised memory that starts on a cache line, for std::free(). A large amount asks for huge pages, which save
/// most of the cost of the first touch and of address translation in a tile.
void *allocateAligned(std::size_t bytes);

/// Owns such memory.
class Buffer {
public:
  Buffer() = default;
  explicit Buffer(std::size_t bytes) : memory_(allocateAligned(bytes)), bytes_(bytes) {}

  [[nodiscard]] std::size_t bytes() const { return bytes_; }
  template <typename T>
  [[nodiscard]] T *as() const {
    return static_cast<T *>(memory_.get());
  }

private:
  struct Free {
    void operator()(void *memory) const { std::free(memory); }
  };
  std::unique_ptr<void, Free> memory_;
  std::size_t bytes_ = 0;
};

/// Gives a std::vector a Buffer's kind of memory.
template <typename T>
struct BufferAllocator {
  using value_type = T; // NOLINT(readability-identifier-naming): the standard's name

  BufferAllocator() = default;
  template <typename Other>
  explicit BufferAllocator(const BufferAllocator<Other> & /*other*/) {}

  T *allocate(std::size_t count) { return static_cast<T *>(allocateAligned(count * sizeof(T))); }
  void deallocate(T *memory, std::size_t /*count*/) { std::free(memory); }
  bool operator==(BufferAllocator /*other*/) const { return true; }
  bool operator!=(BufferAllocator /*other*/) const { return false; }
};
template <typename T>
using LargeVector = std::vector<T, BufferAllocator<T>>;

constexpr std::size_t roundUp(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

} // namespace cjm
