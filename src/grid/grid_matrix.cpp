#include "grid/grid_matrix.hpp"

namespace cjm {

void GridMatrix::readRows(const Entries &entries, PetscInt first, int count, double *out, std::ptrdiff_t stride) const {
  const auto width = static_cast<std::ptrdiff_t>(offsets.size());
  if (constant) {
    const PetscInt position = first + grid.skipped;
    const LineRows line = lines.line(static_cast<std::size_t>(position / grid.box[0].size()));
    const std::uint32_t *ids = line.stencil + position % grid.box[0].size();
    for (int i = 0; i < count;) {
      int end = i + 1;
      while (end < count && ids[end] == ids[i]) ++end;
      for (std::ptrdiff_t k = 0; k < width; ++k)
        std::fill(out + k * stride + i, out + k * stride + end, stencil(ids[i])[k]);
      i = end;
    }
    std::copy_n(line.diagonal + position % grid.box[0].size(), count, out + width * stride);
    return;
  }

  for (std::ptrdiff_t k = 0; k <= width; ++k) std::fill_n(out + k * stride, count, 0.0);
  const Csr own = entries.own;
  const Csr ghost = entries.ghost;
  const bool anyGhost = ghost.begin(first) != ghost.begin(first + count);
  const std::uint16_t *shapes = pattern->shapeOfRow.data() + first;
  for (int i = 0; i < count; ++i) {
    const int *slot = slots[shapes[i]].data();
    for (PetscInt k = own.starts[first + i], end = own.starts[first + i + 1]; k < end; ++k)
      out[*slot++ * stride + i] = PetscRealPart(own.values[k]);
    if (!anyGhost) continue;
    for (PetscInt k = ghost.starts[first + i], end = ghost.starts[first + i + 1]; k < end; ++k)
      out[*slot++ * stride + i] = PetscRealPart(ghost.values[k]);
  }
}

} // namespace cjm
