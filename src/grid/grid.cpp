#include "grid/grid.hpp"

#include <petscdmda.h>
#include <petscdmstag.h>

#include <climits>
#include <set>

#include "support/collective.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

constexpr PetscInt longestAxis = INT_MAX / 4;

template <typename Value>
int intervalOf(const std::vector<Value> &starts, Value value) {
  return static_cast<int>(std::upper_bound(starts.begin(), starts.end(), value) - starts.begin()) - 1;
}

struct Decomposition {
  PetscInt dimension = 0;
  PetscInt unknowns = 0; ///< at a point; 0 if the DM is not a plain grid
  std::array<PetscInt, 3> ranks{1, 1, 1};
  std::array<const PetscInt *, 3> widths{};
};

PetscErrorCode readDecomposition(DM dm, Decomposition &found) {
  auto &[dimension, unknowns, ranks, widths] = found;
  if (isOneOf(asObject(dm), {DMDA})) {
    PetscCall(DMDAGetInfo(dm, &dimension, nullptr, nullptr, nullptr, ranks.data(), &ranks[1], &ranks[2], &unknowns,
                          nullptr, nullptr, nullptr, nullptr, nullptr));
    PetscCall(DMDAGetOwnershipRanges(dm, widths.data(), &widths[1], &widths[2]));
  } else if (isOneOf(asObject(dm), {DMSTAG})) {
    std::array<PetscInt, 4> strata{};
    PetscCall(DMGetDimension(dm, &dimension));
    PetscCall(DMStagGetDOF(dm, strata.data(), &strata[1], &strata[2], &strata[3]));
    PetscCall(DMStagGetNumRanks(dm, ranks.data(), &ranks[1], &ranks[2]));
    PetscCall(DMStagGetOwnershipRanges(dm, widths.data(), &widths[1], &widths[2]));
    if (std::count(strata.begin(), strata.begin() + dimension, 0) == dimension) unknowns = strata[dimension];
  }
  return PETSC_SUCCESS;
}

Grid naturalGrid(Triple size, const Entries &entries) {
  Grid grid;
  grid.size = size;
  for (int axis = 0; axis < 3; ++axis) grid.cuts[axis] = {0, size[axis]};
  grid.blockRows = {0, entries.globalRows};
  grid.firstRow = entries.firstRow;
  grid.rows = entries.rows;
  if (grid.rows == 0) return grid;
  const Triple first = grid.locate(grid.firstRow).point;
  const Triple last = grid.locate(grid.firstRow + grid.rows - 1).point;
  const int outer = size[2] > 1 ? 2 : 0;
  for (int axis = 0; axis < 3; ++axis) grid.box[axis] = {0, size[axis]};
  grid.box[outer] = {first[outer], last[outer] + 1};
  grid.skipped = outer == 2 ? first[0] + PetscInt{first[1]} * size[0] : 0;
  return grid;
}

using Coupling = std::pair<PetscInt, PetscInt>;

/// Rows and columns of some entries, spread over the rank's rows without a period that a grid could share.
std::vector<Coupling> sampleCouplings(const Entries &entries) {
  std::vector<Coupling> sample;
  constexpr double goldenRatio = 0.6180339887498949;
  for (PetscInt i = 0; i < std::min<PetscInt>(entries.rows, 24); ++i) {
    const double fraction = std::fmod(0.5 + goldenRatio * static_cast<double>(i), 1);
    const PetscInt row = entries.rows <= 24 ? i : static_cast<PetscInt>(fraction * static_cast<double>(entries.rows));
    entries.forEach(row, [&](PetscInt column, PetscScalar value) {
      if (value != 0.0 && column != entries.firstRow + row) sample.emplace_back(entries.firstRow + row, column);
    });
  }
  return sample;
}

/// The total length of the sampled offsets on this grid; infinite if no stencil could hold them.
double misfit(const Grid &grid, const std::vector<Coupling> &sample) {
  double total = 0;
  std::vector<Triple> distinct;
  std::size_t longestRow = 0;
  for (std::size_t i = 0, rowStart = 0; i < sample.size(); ++i) {
    const auto offset = grid.offset(grid.locate(sample[i].first).point, grid.locate(sample[i].second).point);
    if (!offset) return INFINITY;
    for (const int step : *offset) total += std::abs(step);
    if (std::find(distinct.begin(), distinct.end(), *offset) == distinct.end()) distinct.push_back(*offset);
    if (sample[i].first != sample[rowStart].first) rowStart = i;
    longestRow = std::max(longestRow, i + 1 - rowStart);
    // On a small enough grid any two points are near each other.
    if (distinct.size() > 3 * longestRow + 4) return INFINITY;
  }
  return total;
}

/// Divisors of the number of rows that lie next to a sampled offset: the possible lengths of a line or a plane.
std::set<PetscInt> candidateStrides(const std::vector<Coupling> &sample, PetscInt rows) {
  std::set<PetscInt> distances;
  for (const auto &[row, column] : sample) distances.insert(std::abs(column - row));
  std::set<PetscInt> strides;
  for (const PetscInt distance : distances)
    for (PetscInt stride = std::max<PetscInt>(2, distance - 1); stride <= distance + 1; ++stride)
      if (stride < rows && rows % stride == 0) strides.insert(stride);
  return strides;
}

} // namespace

Grid::Location Grid::locate(PetscInt row) const {
  int block = blockRows.size() == 2 ? 0 : intervalOf(blockRows, row);
  PetscInt rest = row - blockRows[block];
  Location location{};
  for (int axis = 0; axis < 3; ++axis) {
    const int blocks = static_cast<int>(cuts[axis].size()) - 1;
    const int begin = cuts[axis][block % blocks];
    const int width = cuts[axis][block % blocks + 1] - begin;
    const auto inside = static_cast<int>(rest % width);
    location.point[axis] = begin + inside;
    location.block[axis] = {begin, begin + width};
    rest /= width;
    block /= blocks;
  }
  return location;
}

Grid::Run Grid::rowAt(Triple point) const {
  int block = 0;
  PetscInt inside = 0;
  int length = 0;
  for (int axis = 2; axis >= 0; --axis) {
    const int index = intervalOf(cuts[axis], point[axis]);
    block = block * (static_cast<int>(cuts[axis].size()) - 1) + index;
    inside = inside * (cuts[axis][index + 1] - cuts[axis][index]) + point[axis] - cuts[axis][index];
    length = cuts[axis][index + 1] - point[axis];
  }
  return {blockRows[block] + inside, length};
}

std::optional<Triple> Grid::offset(Triple from, Triple to) const {
  Triple steps{};
  for (int axis = 0; axis < 3; ++axis) {
    int step = to[axis] - from[axis];
    if (2 * std::abs(step) > size[axis]) step -= step > 0 ? size[axis] : -size[axis];
    if (std::abs(step) > greatestReach[axis]) return std::nullopt;
    steps[axis] = step;
  }
  return steps;
}

PetscInt Grid::localRow(Triple point) const {
  PetscInt position = 0;
  for (int axis = 2; axis >= 0; --axis) position = position * box[axis].size() + point[axis] - box[axis].begin;
  return position - skipped;
}

bool Grid::owns(Triple point) const {
  for (int axis = 0; axis < 3; ++axis)
    if (!box[axis].contains(point[axis])) return false;
  return localRow(point) >= 0 && localRow(point) < rows;
}

PetscErrorCode gridFromDM(DM dm, const Entries &entries, std::optional<Grid> &grid) {
  grid.reset();
  Decomposition decomposition;
  PetscCall(readDecomposition(dm, decomposition));
  if (decomposition.unknowns <= 0 || entries.globalRows == 0) return PETSC_SUCCESS;

  Grid found;
  found.cuts = {{{0, 1}, {0, 1}, {0, 1}}};
  for (int d = 0; d < decomposition.dimension; ++d) {
    if (!decomposition.widths[d]) return PETSC_SUCCESS;
    const int axis = decomposition.dimension == 2 && d == 1 ? 2 : d;
    PetscInt64 end = 0;
    found.cuts[axis] = {0};
    for (PetscInt i = 0; i < decomposition.ranks[d]; ++i) {
      end += PetscInt64{decomposition.widths[d][i]} * (d == 0 ? decomposition.unknowns : 1);
      if (end > longestAxis) return PETSC_SUCCESS;
      found.cuts[axis].push_back(static_cast<int>(end));
    }
    found.size[axis] = static_cast<int>(end);
  }

  // Every rank knows all the ranges, so all reach the same verdict.
  PetscMPIInt rank = 0;
  PetscMPIInt ranks = 0;
  const PetscInt *ranges = nullptr;
  PetscCallMPI(MPI_Comm_rank(entries.comm, &rank));
  PetscCallMPI(MPI_Comm_size(entries.comm, &ranks));
  PetscCall(PetscLayoutGetRanges(entries.layout, &ranges));
  found.blockRows = {0};
  const auto &[xs, ys, zs] = found.cuts;
  for (std::size_t z = 1; z < zs.size(); ++z)
    for (std::size_t y = 1; y < ys.size(); ++y)
      for (std::size_t x = 1; x < xs.size(); ++x) {
        const Box box{{{xs[x - 1], xs[x]}, {ys[y - 1], ys[y]}, {zs[z - 1], zs[z]}}};
        if (found.blockRows.size() == static_cast<std::size_t>(rank) + 1) found.box = box;
        found.blockRows.push_back(found.blockRows.back() + PetscInt{box[0].size()} * box[1].size() * box[2].size());
      }
  if (!std::equal(found.blockRows.begin(), found.blockRows.end(), ranges, ranges + ranks + 1)) return PETSC_SUCCESS;
  found.firstRow = entries.firstRow;
  found.rows = entries.rows;
  grid = std::move(found);
  return PETSC_SUCCESS;
}

PetscErrorCode inferGrid(const Entries &entries, std::optional<Grid> &grid) {
  grid.reset();
  const PetscInt rows = entries.globalRows;
  if (rows == 0) return PETSC_SUCCESS;
  const std::vector<Coupling> sample = sampleCouplings(entries);
  std::vector<double> best{0, 0, 0};
  double leastMisfit = INFINITY;
  const auto consider = [&](PetscInt line, PetscInt lines, PetscInt planes) {
    if (std::max({line, lines, planes}) > longestAxis) return;
    const Triple size{static_cast<int>(line), static_cast<int>(lines), static_cast<int>(planes)};
    // The unknowns of a point can pass for an axis, but lines so short would be mostly padding.
    const double candidate = misfit(naturalGrid(size, entries), sample) * (line <= 5 && line < rows ? 3 : 1);
    if (candidate >= leastMisfit) return;
    leastMisfit = candidate;
    best.assign(size.begin(), size.end());
  };
  consider(rows, 1, 1);
  const std::set<PetscInt> strides = candidateStrides(sample, rows);
  for (const PetscInt line : strides) consider(line, 1, rows / line);
  for (const PetscInt line : strides)
    for (const PetscInt plane : strides)
      if (plane > line && plane % line == 0) consider(line, plane / line, rows / plane);

  PetscCall(adoptBest(entries.comm, static_cast<double>(sample.size()), best));
  if (best[0] > 0)
    grid = naturalGrid({static_cast<int>(best[0]), static_cast<int>(best[1]), static_cast<int>(best[2])}, entries);
  return PETSC_SUCCESS;
}

} // namespace cjm
