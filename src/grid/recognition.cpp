#include "grid/recognition.hpp"

#include <climits>
#include <map>

#include "grid/row_scanner.hpp"
#include "support/collective.hpp"
#include "support/events.hpp"

namespace cjm {
namespace {

/// The two along the line come first, since the kernels treat them specially, and the rest in memory order.
PetscErrorCode agreeOnOffsets(GridMatrix &matrix) {
  std::vector<unsigned char> used(offsetNumbers, 0);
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

/// Makes the ranks agree on what each has found, and on whether the form is worth having.
PetscErrorCode conclude(const Entries &entries, Obstacle obstacle, GridMatrix &matrix, Obstacle &verdict) {
  auto worst = static_cast<int>(obstacle);
  auto &[wrapsX, wrapsY, wrapsZ] = matrix.wraps;
  PetscCall(
      reduceEach(entries.comm, MPI_MAX, worst, matrix.delta, matrix.drift, matrix.imbalance, wrapsX, wrapsY, wrapsZ));
  verdict = static_cast<Obstacle>(worst);
  if (verdict != Obstacle::none) return PETSC_SUCCESS;
  PetscCall(agreeOnOffsets(matrix));
  PetscCall(findThinnest(matrix));

  const Box &box = matrix.grid.box;
  double points = static_cast<double>(box[0].size()) * box[1].size() * box[2].size();
  double stored = entries.stored();
  double stencils = matrix.constant ? matrix.stencilCount - 1 : 0;
  PetscCall(reduceEach(entries.comm, MPI_SUM, points, stored, stencils));
  // Zeros that fill the stencil, and points that only round a rank's rows up to a box, take memory too.
  const double filled = points * static_cast<double>(matrix.offsets.size() + 1);
  if (filled > (matrix.constant ? 6 : 2.5) * stored + 512 || matrix.offsets.size() > mostOffsets)
    verdict = Obstacle::tooIrregular;
  else if (stencils > std::max(0.5 * static_cast<double>(entries.globalRows), 64.0))
    verdict = Obstacle::valuesVary;
  return PETSC_SUCCESS;
}

/// Whether a sample shows rows that are like neither the point nor the line before. With several unknowns a point, a
/// few lines with values of their own already leave the constant form nothing to gain, and it is slow to find that out.
bool blocksVary(const Entries &entries, const Grid &grid, Tolerance tolerance) {
  const PetscInt line = grid.box[0].size();
  if (entries.blockSize == 1 || entries.rows <= std::max<PetscInt>(line, 20000)) return false;
  const auto differs = [&](PetscInt row, PetscInt other) {
    const Csr &own = entries.own;
    double change = 0;
    double size = 0;
    for (PetscInt k = 0; own.length(row) == own.length(other) && k < own.length(row); ++k) {
      change += std::abs(own.values[own.begin(row) + k] - own.values[own.begin(other) + k]);
      size += std::abs(own.values[own.begin(row) + k]);
    }
    return change > std::max(tolerance.ofRows, 1e-14) * size;
  };
  constexpr int samples = 128;
  int odd = 0;
  for (int i = 0; i < samples; ++i) {
    const double fraction = std::fmod(0.6180339887498949 * i, 1);
    const auto row = line + static_cast<PetscInt>(fraction * static_cast<double>(entries.rows - line));
    odd += row >= entries.blockSize && differs(row, row - entries.blockSize) && differs(row, row - line) ? 1 : 0;
  }
  return odd > samples / 64;
}

/// Null if the rows have too many shapes.
std::shared_ptr<const GridPattern> readPattern(const Entries &entries, const Grid &grid) {
  auto pattern = std::make_shared<GridPattern>();
  pattern->grid = grid;
  pattern->shapeOfRow.resize(entries.rows);
  RowDecoder decoder(entries, grid);
  std::map<std::vector<int>, int> labels;
  std::vector<int> key;
  const auto label = [&](RowShape &shape) {
    key.clear();
    for (const auto &[offset, wraps] : shape.entries)
      key.push_back(offset ? 8 * numberOf(*offset) + wraps[0] + 2 * wraps[1] + 4 * wraps[2] : -1);
    const auto [place, isNew] = labels.emplace(key, labels.size());
    if (isNew) pattern->shapes.push_back(shape.entries);
    shape.label = place->second;
  };
  const std::size_t mostShapes = std::min<std::size_t>(UINT16_MAX, entries.rows / 16 + 4096);
  forEachLine(grid, [&](int y, int z, PetscInt first, Range owned) {
    for (int x = owned.begin; x < owned.end && labels.size() < mostShapes; ++x) {
      RowShape &shape =
          decoder.shapeOf(first + x, {grid.box[0].begin + x, grid.box[1].begin + y, grid.box[2].begin + z});
      if (shape.label < 0) label(shape);
      pattern->shapeOfRow[first + x] = static_cast<std::uint16_t>(shape.label);
    }
    return labels.size() < mostShapes;
  });
  return labels.size() < mostShapes ? pattern : nullptr;
}

/// Lists the offsets at which some row has a value. Stored zeros are common, and would only be work.
Obstacle findOffsetsInUse(const Entries &entries, GridMatrix &matrix) {
  const GridPattern &pattern = *matrix.pattern;
  // For each shape, the entries that no row has yet shown a value for.
  std::vector<std::vector<int>> unseen;
  for (const auto &shape : pattern.shapes) {
    std::vector<int> &list = unseen.emplace_back();
    for (std::size_t k = 0; k < shape.size(); ++k)
      if (shape[k].offset != Triple{}) list.push_back(static_cast<int>(k));
  }
  for (PetscInt row = 0; row < entries.rows; ++row) {
    std::vector<int> &list = unseen[pattern.shapeOfRow[row]];
    const PetscInt ownEntries = entries.own.length(row);
    for (std::size_t i = list.size(); i-- > 0;) {
      const int k = list[i];
      if ((k < ownEntries ? entries.own.values[entries.own.begin(row) + k]
                          : entries.ghost.values[entries.ghost.begin(row) + k - ownEntries]) == 0.0)
        continue;
      const auto &[offset, wraps] = pattern.shapes[pattern.shapeOfRow[row]][k];
      if (!offset) return Obstacle::farEntry;
      if (std::find(matrix.offsets.begin(), matrix.offsets.end(), *offset) == matrix.offsets.end())
        matrix.offsets.push_back(*offset);
      for (int axis = 0; axis < 3; ++axis) matrix.wraps[axis] = matrix.wraps[axis] || wraps[axis];
      list.erase(list.begin() + static_cast<std::ptrdiff_t>(i));
    }
  }
  return Obstacle::none;
}

bool isReal(const Entries &entries) {
  const auto real = [&](const Csr &block) {
    return std::all_of(block.values, block.values + block.begin(entries.rows),
                       []([[maybe_unused]] PetscScalar value) { return PetscImaginaryPart(value) == 0; });
  };
  return realsPerScalar == 1 || (real(entries.own) && real(entries.ghost));
}

} // namespace

PetscErrorCode recogniseConstant(const Entries &entries, const Grid &grid, Tolerance tolerance, Recognition &result) {
  const Logged logged(Event::recognise);
  std::shared_ptr<GridMatrix> matrix;
  ColumnDiagonals diagonals(entries);
  if (tolerance.ofRows > 0) PetscCall(diagonals.fetchGhosts());
  result = {};
  const auto scan = [&](Tolerance allowed) {
    matrix = std::make_shared<GridMatrix>();
    matrix->grid = grid;
    matrix->comm = entries.comm;
    matrix->constant = true;
    const bool vary = blocksVary(entries, grid, allowed);
    return conclude(entries, vary ? Obstacle::valuesVary : scanRows(entries, allowed, diagonals, *matrix), *matrix,
                    result.obstacle);
  };
  PetscCall(scan(tolerance));
  // Where unknowns and equations are in unlike units, a tiny a_ij counts as much as its product with a huge a_ji.
  if (result.obstacle == Obstacle::none && matrix->imbalance > 1e3 && matrix->delta > 0)
    PetscCall(scan({tolerance.ofRows / matrix->imbalance}));
  if (result.obstacle == Obstacle::none) result.matrix = std::move(matrix);
  return PETSC_SUCCESS;
}

PetscErrorCode recogniseVariable(const Entries &entries, const Grid &grid, std::shared_ptr<const GridPattern> &pattern,
                                 Recognition &result) {
  const Logged logged(Event::recognise);
  auto matrix = std::make_shared<GridMatrix>();
  if (!pattern || !(pattern->grid == grid)) pattern = readPattern(entries, grid);
  matrix->grid = grid;
  matrix->comm = entries.comm;
  matrix->pattern = pattern;
  const Obstacle obstacle = !pattern           ? Obstacle::tooIrregular
                            : !isReal(entries) ? Obstacle::notReal
                                               : findOffsetsInUse(entries, *matrix);
  result = {};
  PetscCall(conclude(entries, obstacle, *matrix, result.obstacle));
  if (result.obstacle != Obstacle::none) return PETSC_SUCCESS;

  const auto width = static_cast<int>(matrix->offsets.size());
  std::vector<int> slotOf(offsetNumbers, width + 1);
  for (int k = 0; k < width; ++k) slotOf[numberOf(matrix->offsets[k])] = k;
  slotOf[numberOf({})] = width;
  for (const auto &shape : pattern->shapes) {
    std::vector<int> &slots = matrix->slots.emplace_back();
    for (const RowShape::Entry &entry : shape)
      slots.push_back(entry.offset ? slotOf[numberOf(*entry.offset)] : width + 1);
  }
  result.matrix = std::move(matrix);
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
