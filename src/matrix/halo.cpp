#include "matrix/halo.hpp"

#include "support/events.hpp"

namespace cjm {

PetscErrorCode Gather::create(MPI_Comm comm, PetscInt localRows, const std::vector<PetscInt> &rows) {
  localRows_ = localRows;
  count_ = static_cast<PetscInt>(rows.size());
  PetscMPIInt ranks = 0;
  PetscCallMPI(MPI_Comm_size(comm, &ranks));
  if (ranks == 1 && rows.empty()) return PETSC_SUCCESS;

  PetscLayout layout = nullptr;
  PetscCall(PetscLayoutCreateFromSizes(comm, localRows, PETSC_DECIDE, 1, &layout));
  PetscCall(PetscSFCreate(comm, forest_.receive()));
  PetscCall(PetscSFSetGraphLayout(forest_, layout, count_, nullptr, PETSC_COPY_VALUES, rows.data()));
  PetscCall(PetscLayoutDestroy(&layout));
  PetscCall(PetscSFSetUp(forest_));

  RankCount readers = 0;
  const PetscInt *offsets = nullptr;
  const PetscInt *roots = nullptr;
  PetscCall(PetscSFGetLeafRanks(forest_, &readers, nullptr, &offsets, &roots));
  if (readers > 0) exported_.assign(roots, roots + offsets[readers]);
  return PETSC_SUCCESS;
}

PetscErrorCode Gather::createFrom(const Gather &model, PetscInt places, const std::vector<PetscInt> &remotePlaces) {
  localRows_ = places;
  count_ = model.count_;
  if (!model.forest_) return PETSC_SUCCESS;
  const PetscSFNode *nodes = nullptr;
  PetscCall(PetscSFGetGraph(model.forest_, nullptr, nullptr, nullptr, &nodes));
  std::vector<PetscSFNode> moved(nodes, nodes + count_);
  for (PetscInt i = 0; i < count_; ++i) moved[i].index = remotePlaces[i];
  PetscCall(PetscSFCreate(commOf(model.forest_.get()), forest_.receive()));
  PetscCall(PetscSFSetGraph(forest_, places, count_, nullptr, PETSC_COPY_VALUES, moved.data(), PETSC_COPY_VALUES));
  return PetscSFSetUp(forest_);
}

PetscErrorCode Gather::run(MPI_Datatype unit, const void *local, void *gathered) const {
  if (!forest_) return PETSC_SUCCESS;
  const Logged logged(Event::halo);
  PetscCall(PetscSFBcastBegin(forest_, unit, local, gathered, MPI_REPLACE));
  return PetscSFBcastEnd(forest_, unit, local, gathered, MPI_REPLACE);
}

PetscErrorCode Halo::create(const GridMatrix &matrix, int sweeps) {
  const Grid &grid = matrix.grid;
  Triple start{};
  skipped_ = grid.skipped;
  for (int axis = 0; axis < 3 && grid.rows > 0; ++axis) {
    const int depth = sweeps * matrix.reach[axis];
    Range extended{grid.box[axis].begin - depth, grid.box[axis].end + depth};
    if (!matrix.wraps[axis]) extended = extended.within({0, grid.size[axis]});
    start[axis] = extended.begin;
    size[axis] = extended.size();
    core[axis] = {grid.box[axis].begin - extended.begin, grid.box[axis].end - extended.begin};
  }
  std::vector<PetscInt> ghosts;
  planes_.resize(size[2]);
  for (int z = 0; z < size[2]; ++z)
    for (int y = 0; y < size[1]; ++y) addLine(grid, start, y, z, ghosts);
  return gather.create(matrix.comm, grid.rows, ghosts);
}

void Halo::addLine(const Grid &grid, Triple start, int y, int z, std::vector<PetscInt> &ghosts) {
  for (int x = 0; x < size[0];) {
    const Triple unwrapped{start[0] + x, start[1] + y, start[2] + z};
    Triple point{};
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = (unwrapped[axis] % grid.size[axis] + grid.size[axis]) % grid.size[axis];
    const Grid::Run run = grid.rowAt(point);
    const PetscInt local = run.row - grid.firstRow;
    PetscInt length = std::min(run.length, size[0] - x);
    if (local < grid.rows) length = std::min(length, local < 0 ? -local : grid.rows - local);

    const bool ghost = point != unwrapped || local < 0 || local >= grid.rows;
    planes_[z].push_back({x, y, static_cast<int>(length), ghost, ghost ? static_cast<PetscInt>(ghosts.size()) : local});
    for (PetscInt i = 0; ghost && i < length; ++i) ghosts.push_back(run.row + i);
    x += static_cast<int>(length);
  }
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
