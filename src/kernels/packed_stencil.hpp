#pragma once

#include <functional>
#include <vector>

#include "kernels/dispatch.hpp"
#include "kernels/layout.hpp"

namespace cjm {

/// The rows of a box, line by line.
struct BoxRows {
  /// Lines of one class are equal. Classes are numbered as they first occur.
  std::function<int(int y, int z)> lineClass;
  int classes = 0;
  /// Writes arrays `stride` apart: one for each offset, then the diagonal, then a factor for the whole row.
  std::function<void(int y, int z, double *out, std::ptrdiff_t stride)> read;
};

/// A matrix on a box in the form that the kernels read. Where a whole block of rows is alike it holds one stencil,
/// and elsewhere (ends, holes, varying coefficients) a value a lane, so no row is approximated or needs a second pass.
template <typename T>
class PackedStencil {
public:
  PackedStencil(std::vector<Triple> offsets, const Layout &layout, const Kernels<T> &kernels);

  /// Takes these rows, times `factor`, in place of any before.
  void pack(const BoxRows &rows, double factor);

  [[nodiscard]] const Layout &layout() const { return layout_; }
  [[nodiscard]] std::size_t coefficientBytes() const { return coefficientCount_ * sizeof(T); }

  /// Points the neighbours at planes that lie `distance(dz)` elements from the one being swept.
  template <typename Distance>
  void aim(Distance distance) {
    const int reach = layout_.reach[2];
    for (int dz = -reach; dz <= reach; ++dz) planeOffsets_[reach + dz] = distance(dz);
    for (std::size_t k = 0; k < slots_.size(); ++k)
      offsets_[k] = planeOffsets_[reach + slots_[k][2]] + slots_[k][1] * layout_.stride + slots_[k][0];
  }

  /// Has `count` elements from each of three places arrive while the next `lines` lines are swept.
  void prefetch(const std::array<const T *, 3> &places, std::ptrdiff_t count, int lines) {
    for (std::size_t i = 0; i < places.size(); ++i) lookahead_.arrays[i] = reinterpret_cast<const char *>(places[i]);
    lookahead_.next = 0;
    lookahead_.end = count * static_cast<std::ptrdiff_t>(sizeof(T));
    lookahead_.perLine = lookahead_.end / std::max(1, lines);
  }

  /// Applies the kernel to some lines of plane z, given the planes' first lines. `rhs` may be null for zero.
  void apply(int z, Range lines, const T *x, const T *rhs, T *out, T keep, T weight) {
    const std::ptrdiff_t first = lines.begin * layout_.stride;
    pass_.x = x + first;
    pass_.rhs = rhs ? rhs + first : zeros_.data();
    pass_.out = out + first;
    pass_.stride = layout_.stride;
    pass_.rhsStride = rhs ? layout_.stride : 0;
    run(static_cast<std::size_t>(z) * layout_.size[1] + lines.begin, lines.size(), keep, weight);
  }

  /// Sweeps consecutive planes of a 2D grid in one call, given whole arrays.
  void sweepPlanes(Range planes, const T *x, const T *rhs, T *out, T keep, T weight) {
    const std::ptrdiff_t first = layout_.plane(planes.begin);
    pass_.x = x + first;
    pass_.rhs = rhs + first;
    pass_.out = out + first;
    pass_.stride = pass_.rhsStride = layout_.planeStride;
    run(planes.begin, planes.size(), keep, weight);
  }

private:
  void run(std::size_t firstLine, int lines, T keep, T weight) {
    pass_.lines = lines;
    pass_.patterns = patterns_.data() + firstLine;
    pass_.keep = keep;
    pass_.weight = weight;
    kernel_.run(pass_, lookahead_);
  }

  Layout layout_;
  std::vector<Triple> shape_;
  std::vector<Triple> slots_; ///< the offsets in the kernel's order, with any that it wants besides
  typename Kernels<T>::Stencil kernel_;
  std::vector<std::ptrdiff_t> offsets_;
  std::vector<std::ptrdiff_t> planeOffsets_;
  std::vector<LinePattern> patterns_;
  std::vector<Segment> segments_;
  Buffer coefficients_;
  std::size_t coefficientCount_ = 0;
  std::vector<T> zeros_;
  int vectorLanes_;
  StencilPass<T> pass_{};
  Lookahead lookahead_{};
};

} // namespace cjm
