#pragma once

#include <cstddef>
#include <cstdlib>
#include <memory>

namespace cjm {

/// Uninitialised memory that starts on a cache line. Large buffers ask for huge pages, which save most of the cost
/// of the first touch and of address translation in a tile.
class Buffer {
public:
  Buffer() = default;
  explicit Buffer(std::size_t bytes);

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

constexpr std::size_t roundUp(std::size_t value, std::size_t multiple) {
  return (value + multiple - 1) / multiple * multiple;
}

} // namespace cjm
