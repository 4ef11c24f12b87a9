#pragma once

#include <cstring>
#include <vector>

#include "kernels/packed_stencil.hpp"

namespace cjm {

/// The rows of a box, line by line. A line that equals its neighbour in the same or the last plane is stored once, so
/// a constant stencil takes a handful of lines in all.
class LineTable {
public:
  struct Draft {
    std::uint32_t *stencil;
    double *diagonal;
    double *scale;
  };

  LineTable() = default;
  LineTable(Triple size, bool scaled)
      : length_(size[0]), linesInPlane_(size[1]), lines_(linesInPlane_ * size[2]), scaled_(scaled) {}

  /// Room for the next line, zeroed. Earlier pointers into the table become invalid.
  Draft draft() {
    const std::size_t at = distinct_ * length_;
    const auto grow = [&](auto &values) {
      // Once lines prove to differ, growing by steps would touch the memory twice over.
      if (distinct_ == 64) values.reserve((lines_ + 1) * length_);
      values.resize(at);
      values.resize(at + length_);
      return values.data() + at;
    };
    return {grow(stencil_), grow(diagonal_), scaled_ ? grow(scale_) : nullptr};
  }

  void commit() {
    for (const std::size_t back : {std::size_t{1}, linesInPlane_})
      if (index_.size() >= back && same(index_[index_.size() - back], distinct_)) {
        index_.push_back(index_[index_.size() - back]);
        return;
      }
    index_.push_back(static_cast<int>(distinct_++));
  }

  void repeatLast() { index_.push_back(index_.back()); }

  [[nodiscard]] const std::vector<int> &index() const { return index_; }
  [[nodiscard]] std::size_t distinctCount() const { return distinct_; }
  [[nodiscard]] LineRows distinct(std::size_t i) const {
    const std::size_t at = i * length_;
    return {stencil_.data() + at, diagonal_.data() + at, scaled_ ? scale_.data() + at : nullptr};
  }
  [[nodiscard]] LineRows line(std::size_t number) const { return distinct(index_[number]); }
  [[nodiscard]] LineRows line(int y, int z) const { return line(z * linesInPlane_ + y); }

  void keepOnlyScales() {
    stencil_ = LargeVector<std::uint32_t>();
    diagonal_ = LargeVector<double>();
  }
  [[nodiscard]] const double *scales(int y, int z) const {
    return scale_.data() + index_[z * linesInPlane_ + y] * length_;
  }

private:
  [[nodiscard]] bool same(std::size_t a, std::size_t b) const {
    const auto equal = [&](const auto &values) {
      return std::memcmp(&values[a * length_], &values[b * length_], length_ * sizeof values[0]) == 0;
    };
    return equal(stencil_) && equal(diagonal_) && (!scaled_ || equal(scale_));
  }

  std::size_t length_ = 0;
  std::size_t linesInPlane_ = 1;
  std::size_t lines_ = 0;
  bool scaled_ = false;
  std::size_t distinct_ = 0;
  std::vector<int> index_;
  LargeVector<std::uint32_t> stencil_;
  LargeVector<double> diagonal_;
  LargeVector<double> scale_;
};

} // namespace cjm
