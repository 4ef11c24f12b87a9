#include "bounds/grid_ends.hpp"

#include "support/collective.hpp"

namespace cjm {
namespace {

constexpr int mostLayers = 6;

/// One row near an end, as if the identity rows beyond it had been eliminated.
enum Figure { isCoupled, rowSum, inwardCoupling, figureCount };

struct End {
  int identityLayers = 0;
  double stiffness = 1;  ///< the value beyond the end is (1 - stiffness) times the last: 1 Dirichlet, 0 Neumann
  bool mirrored = false; ///< in the last point, as for vertex-centred Neumann

  /// The phase of the wave sin(angle * i + phase) that satisfies it at i = 0.
  [[nodiscard]] double phase(double angle) const {
    if (mirrored) return std::atan2(std::sin(angle), stiffness);
    const double half = std::sin(angle / 2);
    return std::atan2(std::sin(angle), stiffness - 2 * half * half);
  }
};

double waveAngle(const std::array<End, 2> &ends, int points, int mode) {
  if (mode == 1 && ends[0].stiffness == 0 && ends[1].stiffness == 0) return 0;
  double below = 0;
  double above = M_PI;
  while (above - below > 1e-10 * above && above > 1e-30) {
    const double angle = (below + above) / 2;
    (angle * (points - 1) + ends[0].phase(angle) + ends[1].phase(angle) < mode * M_PI ? below : above) = angle;
  }
  return below;
}

void describeRow(const GridMatrix &matrix, Triple point, int axis, int inward, double sign, double *figures) {
  if (!matrix.grid.owns(point)) return;
  const GridMatrix::Row row = matrix.row(point);
  figures[rowSum] = sign * row.diagonal;
  for (std::size_t k = 0; k < matrix.offsets.size(); ++k) {
    const int step = inward * matrix.offsets[k][axis];
    if (row.neighbours[k] != 0) figures[isCoupled] = 1;
    if (step >= 0) figures[rowSum] += sign * row.neighbours[k];
    if (step > 0) figures[inwardCoupling] -= sign * row.neighbours[k];
  }
}

End interpret(const double *layers, const Symbol &symbol, int axis, double tolerance) {
  End end;
  while (end.identityLayers < mostLayers && layers[end.identityLayers * figureCount + isCoupled] == 0)
    ++end.identityLayers;
  if (end.identityLayers == mostLayers) return {};
  const double *row = layers + std::ptrdiff_t{end.identityLayers} * figureCount;
  if (row[inwardCoupling] <= 0) return end;
  double interiorCoupling = 0;
  for (std::size_t k = 0; k < symbol.offsets.size(); ++k)
    if (symbol.offsets[k][axis] > 0) interiorCoupling -= symbol.values[k];
  const double excess = row[rowSum] - symbol.rowSum();
  end.stiffness = excess > tolerance ? excess / row[inwardCoupling] : 0;
  // One row of a wide stencil tells Dirichlet from Neumann, and no more.
  if (symbol.reach(axis) > 1) end.stiffness = std::min(end.stiffness, 1.0);
  end.mirrored = symbol.reach(axis) == 1 && std::abs(row[inwardCoupling] / interiorCoupling - 2) < 0.01;
  return end;
}

} // namespace

PetscErrorCode readEnds(const GridMatrix &matrix, const Symbol &symbol, double sign, double tolerance, GridEnds &ends) {
  const Triple size = matrix.grid.size;
  std::vector<double> figures(std::size_t{6} * mostLayers * figureCount, 0);
  const auto layersAt = [&](int axis, int side) {
    return &figures[std::size_t{figureCount} * mostLayers * (2 * axis + side)];
  };
  for (int axis = 0; axis < 3; ++axis)
    for (int side = 0; side < 2; ++side)
      for (int layer = 0; layer < std::min(mostLayers, size[axis]); ++layer) {
        Triple point{size[0] / 2, size[1] / 2, size[2] / 2};
        point[axis] = side == 0 ? layer : size[axis] - 1 - layer;
        describeRow(matrix, point, axis, 1 - 2 * side, sign,
                    layersAt(axis, side) + std::ptrdiff_t{layer} * figureCount);
      }
  PetscCall(reduce(matrix.comm, MPI_SUM, figures));

  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> &angles = ends.angles[axis];
    ends.free[axis] = {0, size[axis]};
    angles = {0};
    if (symbol.reach(axis) == 0) continue;
    double roughest = M_PI - (size[axis] % 2) * M_PI / size[axis];
    if (matrix.wraps[axis]) {
      angles.push_back(2 * M_PI / size[axis]);
    } else {
      const std::array<End, 2> pair{interpret(layersAt(axis, 0), symbol, axis, tolerance),
                                    interpret(layersAt(axis, 1), symbol, axis, tolerance)};
      ends.free[axis] = {pair[0].identityLayers, size[axis] - pair[1].identityLayers};
      const int points = std::max(1, ends.free[axis].size());
      angles = {waveAngle(pair, points, 1), waveAngle(pair, points, std::min(points, 2))};
      roughest = M_PI - M_PI / (points + 1);
    }
    const int more = symbol.reach(axis) == 1 ? 1 : 12;
    for (int i = 1; i <= more; ++i) angles.push_back(angles[1] + (roughest - angles[1]) * i / more);
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
