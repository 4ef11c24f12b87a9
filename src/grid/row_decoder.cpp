#include "grid/row_decoder.hpp"

namespace cjm {

RowShape &RowDecoder::search(PetscInt row, Triple point) {
  int found = 0;
  while (found < capacity && !fits(known_[found], row, point)) ++found;
  if (found == capacity) {
    found = std::exchange(oldest_, (oldest_ + 1) % capacity);
    decode(row, point, known_[found]);
  }
  follower_[last_] = found;
  last_ = found;
  return known_[found];
}

void RowDecoder::decode(PetscInt row, Triple point, RowShape &shape) const {
  const Box home = grid_.locate(entries_.firstRow + row).block;
  shape.entries.clear();
  shape.distances.clear();
  shape.slots.clear();
  shape.ownEntries = entries_.own.length(row);
  shape.valid = home;
  shape.label = -1;
  entries_.forEach(row, [&](PetscInt column, PetscScalar) {
    const Grid::Location location = grid_.locate(column);
    RowShape::Entry entry{grid_.offset(point, location.point), {}};
    bool sameStride = true;
    for (int axis = 0; axis < 3; ++axis) {
      const Range block = location.block[axis];
      const int shift = point[axis] - location.point[axis];
      const Range room =
          sameStride ? Range{block.begin + shift, block.end + shift} : Range{point[axis], point[axis] + 1};
      shape.valid[axis] = shape.valid[axis].within(room);
      sameStride = sameStride && block.size() == home[axis].size();
      entry.wraps[axis] = entry.offset && (*entry.offset)[axis] != -shift;
    }
    shape.entries.push_back(entry);
    shape.distances.push_back(column - entries_.firstRow - row);
  });
}

} // namespace cjm
