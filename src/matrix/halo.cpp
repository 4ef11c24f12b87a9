#include "matrix/halo.hpp"

namespace cjm {

PetscErrorCode Halo::create(const GridMatrix &matrix, Triple sweeps, bool images) {
  const Grid &grid = matrix.grid;
  Triple start{};
  *this = {};
  skipped_ = grid.skipped;
  for (int axis = 0; axis < 3 && grid.rows > 0; ++axis) {
    const int depth = sweeps[axis] * matrix.reach[axis];
    Range extended{grid.box[axis].begin - depth, grid.box[axis].end + depth};
    if (!matrix.wraps[axis]) extended = extended.within({0, grid.size[axis]});
    start[axis] = extended.begin;
    size[axis] = extended.size();
    core[axis] = {grid.box[axis].begin - extended.begin, grid.box[axis].end - extended.begin};
  }
  std::vector<PetscInt> ghosts;
  for (int z = 0; z < size[2]; ++z)
    for (int y = 0; y < size[1]; ++y) addLine(grid, start, y, z, images, ghosts);
  PetscCall(gather.create(matrix.comm, grid.rows, ghosts));
  PetscInt place = 0;
  return gather.relocated(
      static_cast<PetscInt>(gather.exported().size()), [&](PetscInt) { return place++; }, gatherExported);
}

void Halo::addLine(const Grid &grid, Triple start, int y, int z, bool images, std::vector<PetscInt> &ghosts) {
  for (int x = 0; x < size[0];) {
    const Triple unwrapped{start[0] + x, start[1] + y, start[2] + z};
    Triple point{};
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = (unwrapped[axis] % grid.size[axis] + grid.size[axis]) % grid.size[axis];
    const Grid::Run run = grid.rowAt(point);
    const PetscInt local = run.row - grid.firstRow;
    PetscInt length = std::min(run.length, size[0] - x);
    if (local < grid.rows) length = std::min(length, local < 0 ? -local : grid.rows - local);

    const bool ghost = (point != unwrapped && !images) || local < 0 || local >= grid.rows;
    const bool image = !ghost && point != unwrapped;
    spans_.push_back(
        {x, y, static_cast<int>(length), ghost, image, ghost ? static_cast<PetscInt>(ghosts.size()) : local});
    for (PetscInt i = 0; ghost && i < length; ++i) ghosts.push_back(run.row + i);
    x += static_cast<int>(length);
  }
  lineStarts_.push_back(spans_.size());
}

Triple Halo::pointOf(PetscInt row) const {
  PetscInt rest = row + skipped_;
  Triple point{};
  for (int axis = 0; axis < 3; ++axis) {
    point[axis] = core[axis].begin + static_cast<int>(rest % core[axis].size());
    rest /= core[axis].size();
  }
  return point;
}

} // namespace cjm
