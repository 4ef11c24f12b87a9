#include "matrix/recognition.hpp"

#include <climits>

#include "support/collective.hpp"
#include "support/events.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

struct Cache : Attachment {
  Stamp stamp;
  RecognitionRequest request;
  bool hadDM = false;
  Recognition result;

  [[nodiscard]] bool answers(const RecognitionRequest &other) const {
    if (other.distrustCache) return false;
    if (result.matrix) return result.matrix->delta <= other.tolerance && (result.matrix->constant || noLooser(other));
    if (result.obstacle == Obstacle::valuesVary && other.acceptVariable) return false;
    return noLooser(other) && (hadDM || !other.dm);
  }

private:
  /// A looser tolerance might find a better form.
  [[nodiscard]] bool noLooser(const RecognitionRequest &other) const { return other.tolerance <= request.tolerance; }
};

/// Numbers the offsets within reach in memory order.
int numberOf(Triple offset) {
  int number = 0;
  for (int axis = 2; axis >= 0; --axis)
    number = number * (2 * greatestReach[axis] + 1) + offset[axis] + greatestReach[axis];
  return number;
}

/// The two along the line come first, since the kernels treat them specially, and the rest in memory order.
PetscErrorCode agreeOnOffsets(GridMatrix &matrix) {
  std::vector<unsigned char> used(numberOf(greatestReach) + 1, 0);
  for (const Triple &offset : matrix.offsets) used[numberOf(offset)] = 1;
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, used.data(), static_cast<int>(used.size()), MPI_UNSIGNED_CHAR, MPI_BOR, matrix.comm));
  std::vector<Triple> offsets;
  const auto take = [&](Triple offset) {
    if (std::exchange(used[numberOf(offset)], 0) != 0) offsets.push_back(offset);
  };
  take({-1, 0, 0});
  take({1, 0, 0});
  for (int z = -greatestReach[2]; z <= greatestReach[2]; ++z)
    for (int y = -greatestReach[1]; y <= greatestReach[1]; ++y)
      for (int x = -greatestReach[0]; x <= greatestReach[0]; ++x) take({x, y, z});
  changeOffsets(matrix, offsets);
  for (const Triple &offset : offsets)
    for (int axis = 0; axis < 3; ++axis) matrix.reach[axis] = std::max(matrix.reach[axis], std::abs(offset[axis]));
  return PETSC_SUCCESS;
}

PetscErrorCode findThinnest(GridMatrix &matrix) {
  const Grid &grid = matrix.grid;
  int thinnest = INT_MAX;
  for (int axis = 0; axis < 3 && grid.rows > 0; ++axis) {
    const bool shared = grid.box[axis].size() < grid.size[axis] || (axis == 2 && grid.rows < grid.blockRows.back());
    if (matrix.reach[axis] > 0 && (shared || matrix.wraps[axis]))
      thinnest = std::min(thinnest, std::max(1, grid.box[axis].size() / matrix.reach[axis]));
  }
  PetscCall(reduceEach(matrix.comm, MPI_MIN, thinnest));
  matrix.thinnest = thinnest == INT_MAX ? 0 : thinnest;
  return PETSC_SUCCESS;
}

PetscErrorCode recogniseOn(Grid grid, const Entries &entries, const RecognitionRequest &request, Recognition &result) {
  auto matrix = std::make_shared<GridMatrix>();
  matrix->grid = std::move(grid);
  matrix->comm = entries.comm;
  const std::size_t fewStencils = entries.rows / 8 + 400;
  auto worst = static_cast<int>(
      scanRows(entries, request.tolerance, request.acceptVariable ? UINT32_MAX / 2 : fewStencils, *matrix));
  bool varies = matrix->stencilCount > fewStencils;
  auto &[wrapsX, wrapsY, wrapsZ] = matrix->wraps;
  PetscCall(reduceEach(entries.comm, MPI_MAX, worst, varies, matrix->delta, matrix->drift, wrapsX, wrapsY, wrapsZ));
  result = {nullptr, static_cast<Obstacle>(worst)};
  if (result.obstacle != Obstacle::none) return PETSC_SUCCESS;
  PetscCall(agreeOnOffsets(*matrix));
  PetscCall(findThinnest(*matrix));

  const Box &box = matrix->grid.box;
  double points = static_cast<double>(box[0].size()) * box[1].size() * box[2].size();
  auto stored = static_cast<double>(entries.own.begin(entries.rows) + entries.ghost.begin(entries.rows));
  auto stencils = static_cast<double>(matrix->stencilCount - 1);
  PetscCall(reduceEach(entries.comm, MPI_SUM, points, stored, stencils));
  matrix->constant = !varies && stencils <= std::max(0.5 * static_cast<double>(entries.globalRows), 64.0);

  // Zeros that fill the stencil, and points that only round a rank's rows up to a box, are work too.
  const double work = points * static_cast<double>(matrix->offsets.size() + 1);
  if (work > (matrix->constant ? 6 : 2.5) * stored + 512)
    result.obstacle = Obstacle::tooIrregular;
  else
    result.matrix = std::move(matrix);
  return PETSC_SUCCESS;
}

PetscErrorCode recogniseAfresh(Mat matrix, const RecognitionRequest &request, Recognition &result) {
  const Logged logged(Event::recognise);
  Entries entries;
  DM own = nullptr;
  std::optional<Grid> grid;
  result = {};
  PetscCall(entries.open(matrix));
  PetscCall(MatGetDM(matrix, &own));
  for (DM dm : {own, request.dm})
    if (dm && !grid) PetscCall(gridFromDM(dm, entries, grid));
  if (!grid) PetscCall(inferGrid(entries, grid));
  if (grid) PetscCall(recogniseOn(std::move(*grid), entries, request, result));
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode recognise(Mat matrix, const RecognitionRequest &request, Recognition &result) {
  Cache *cache = nullptr;
  Stamp stamp;
  PetscCall(attached(asObject(matrix), "cjm_recognition", cache));
  PetscCall(stamp.read(matrix));
  bool stale = stamp.differs(cache->stamp) || !cache->answers(request);
  PetscCall(reduceEach(commOf(matrix), MPI_MAX, stale));
  if (stale) {
    *cache = {};
    PetscCall(recogniseAfresh(matrix, request, cache->result));
    cache->stamp = stamp;
    cache->request = request;
    cache->hadDM = request.dm != nullptr;
  }
  result = cache->result;
  return PETSC_SUCCESS;
}

const char *describe(Obstacle obstacle) {
  switch (obstacle) {
  case Obstacle::none:
  case Obstacle::valuesVary:
    return "the stencil's values vary from row to row";
  case Obstacle::tooIrregular:
    return "the rows have too few offsets in common";
  case Obstacle::farEntry:
    return "an entry couples distant grid points";
  case Obstacle::notReal:
    return "an entry is complex or not finite";
  case Obstacle::noGrid:
    break;
  }
  return "the rows are not numbered along a grid";
}

} // namespace cjm
