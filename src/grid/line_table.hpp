#pragma once

#include <cstdint>
#include <cstring>
#include <vector>

#include "kernels/layout.hpp"

namespace cjm {

/// The rows of one grid line: which off-diagonal values each has, and its diagonal entry.
struct LineRows {
  const std::uint32_t *stencil;
  const double *diagonal;
};

/// The rows of a box, line by line. A line that equals its neighbour in the same or the last plane is stored once, so
/// a constant stencil takes a handful of lines in all.
class LineTable {
public:
  struct Draft {
    std::uint32_t *stencil;
    double *diagonal;
  };

  LineTable() = default;
  explicit LineTable(Triple size) : length_(size[0]), linesInPlane_(size[1]), lines_(linesInPlane_ * size[2]) {}

  /// Room for the next line, zeroed. Earlier pointers into the table become invalid.
  Draft draft() {
    const std::size_t at = distinct_ * length_;
    const auto grow = [&](auto &values) {
      // Once lines prove to differ, growing by steps would touch the memory twice over.
      if (distinct_ == 2 * linesInPlane_ + 64) values.reserve((lines_ + 1) * length_);
      values.resize(at);
      values.resize(at + length_);
      return values.data() + at;
    };
    return {grow(stencil_), grow(diagonal_)};
  }

  void commit() {
    for (const std::size_t back : {std::size_t{1}, linesInPlane_})
      if (index_.size() >= back && same(index_[index_.size() - back], distinct_)) {
        append(index_[index_.size() - back], 0);
        return;
      }
    append(static_cast<int>(distinct_++), 0);
  }

  /// For a line whose stored entries are those of the line so far back, bit for bit.
  void repeat(int back) { append(index_[index_.size() - back], back); }

  [[nodiscard]] const std::vector<int> &index() const { return index_; }
  /// For each line, how far back its twin in the matrix lies; 0 if none is known.
  [[nodiscard]] const std::vector<int> &twins() const { return twins_; }
  [[nodiscard]] std::size_t distinctCount() const { return distinct_; }
  [[nodiscard]] LineRows line(std::size_t number) const {
    const std::size_t at = index_[number] * length_;
    return {stencil_.data() + at, diagonal_.data() + at};
  }
  [[nodiscard]] LineRows line(int y, int z) const { return line(z * linesInPlane_ + y); }

private:
  void append(int distinct, int twin) {
    index_.push_back(distinct);
    twins_.push_back(twin);
  }

  [[nodiscard]] bool same(std::size_t a, std::size_t b) const {
    const auto equal = [&](const auto &values) {
      return std::memcmp(&values[a * length_], &values[b * length_], length_ * sizeof values[0]) == 0;
    };
    return equal(stencil_) && equal(diagonal_);
  }

  std::size_t length_ = 0;
  std::size_t linesInPlane_ = 1;
  std::size_t lines_ = 0;
  std::size_t distinct_ = 0;
  std::vector<int> index_;
  std::vector<int> twins_;
  LargeVector<std::uint32_t> stencil_;
  LargeVector<double> diagonal_;
};

} // namespace cjm
