#include "grid/halo.hpp"

namespace cjm {

PetscErrorCode Halo::create(const GridMatrix &matrix, Triple sweeps) {
  const Grid &grid = matrix.grid;
  *this = {};
  skipped_ = grid.skipped;
  for (int axis = 0; axis < 3 && grid.rows > 0; ++axis) {
    const int depth = sweeps[axis] * matrix.reach[axis];
    Range extended{grid.box[axis].begin - depth, grid.box[axis].end + depth};
    if (!matrix.wraps[axis]) extended = extended.within({0, grid.size[axis]});
    origin[axis] = extended.begin;
    size[axis] = extended.size();
    core[axis] = {grid.box[axis].begin - extended.begin, grid.box[axis].end - extended.begin};
  }
  PetscMPIInt ranks = 0;
  PetscCallMPI(MPI_Comm_size(matrix.comm, &ranks));
  std::vector<PetscInt> ends(ranks);
  PetscInt end = grid.firstRow + grid.rows;
  PetscCallMPI(MPI_Allgather(&end, 1, MPIU_INT, ends.data(), 1, MPIU_INT, matrix.comm));
  std::vector<HaloLink::Run> wanted;
  spans_.reserve(static_cast<std::size_t>(size[1]) * size[2]);
  lineStarts_.reserve(spans_.capacity() + 1);
  for (int z = 0; z < size[2]; ++z)
    for (int y = 0; y < size[1]; ++y) addLine(grid, ends, y, z, wanted);
  return link_.create(matrix.comm, std::move(wanted));
}

void Halo::addLine(const Grid &grid, const std::vector<PetscInt> &ends, int y, int z,
                   std::vector<HaloLink::Run> &wanted) {
  for (int x = 0; x < size[0];) {
    const Triple unwrapped{origin[0] + x, origin[1] + y, origin[2] + z};
    Triple point{};
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = (unwrapped[axis] % grid.size[axis] + grid.size[axis]) % grid.size[axis];
    const Grid::Run run = grid.rowAt(point);
    const auto owner = std::upper_bound(ends.begin(), ends.end(), run.row);
    const PetscInt row = run.row - (owner == ends.begin() ? 0 : owner[-1]);
    const auto length = static_cast<int>(std::min<PetscInt>(std::min(run.length, size[0] - x), *owner - run.row));

    const bool ghost = run.row < grid.firstRow || run.row >= grid.firstRow + grid.rows;
    const bool image = !ghost && point != unwrapped;
    if (ghost) wanted.push_back({static_cast<PetscMPIInt>(owner - ends.begin()), row, length, 0, spans_.size()});
    if (image) images_.push_back(spans_.size());
    spans_.push_back({x, y, z, length, ghost, image, ghost ? ghostCount_ : row});
    if (ghost) ghostCount_ += length;
    x += length;
  }
  lineStarts_.push_back(spans_.size());
}

PetscErrorCode Halo::gather(const double *owned, double *ghosts, int reals) const {
  const auto piece = [&](PetscInt first, int length) {
    return HaloLink::Piece{std::ptrdiff_t{first} * reals, std::ptrdiff_t{length} * reals};
  };
  return link_.move(
      owned, [&](const HaloLink::Run &run) { return piece(run.row, run.length); }, ghosts,
      [&](const HaloLink::Run &run) { return piece(spanOf(run).source, run.length); });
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
