// Matrices whose spectra defeat a lone polynomial.
#pragma once

#include "support/matrices.hpp"

#include <cmath>
#include <functional>

namespace test::hard {

using Field = std::function<double(double x, double y)>;

/// Finite volumes with harmonic means on n by n cells of the unit square. The walls are closed, but for the first,
/// which is held at zero if `drained`.
inline Entries volumes(PetscInt n, const Field &conductivity, bool drained = true) {
  const Grid grid = poisson(n);
  std::vector<double> k(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i)
    k[i] = conductivity((grid.point(i)[0] + 0.5) / n, (grid.point(i)[1] + 0.5) / n);
  Entries entries(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i) {
    const Point p = grid.point(i);
    if (p[0] > 0) connect(entries, i, i - 1, 2 / (1 / k[i] + 1 / k[i - 1]));
    if (p[1] > 0) connect(entries, i, i - n, 2 / (1 / k[i] + 1 / k[i - n]));
    if (p[1] == 0 && drained) entries[i][i] += 2 * k[i];
  }
  return entries;
}

inline Field bubble(double height = 0.4) {
  return [height](double x, double y) { return std::hypot(x - 0.5, y - height) < 0.2 ? 1e3 : 1; };
}

inline double drops(double x, double y) {
  for (PetscInt i = 0; i < 12; ++i)
    if (std::hypot(x - 0.5 - 0.4 * noise(i, 1), y - 0.5 - 0.4 * noise(i, 2)) < 0.05) return 1e3;
  return 1;
}

/// Its logarithm is a sum of random waves, with a standard deviation of 2.
inline double logNormal(double x, double y) {
  double sum = 0;
  for (PetscInt i = 0; i < 32; ++i) sum += std::cos(40 * (noise(i, 1) * x + noise(i, 2) * y) + M_PI * noise(i, 3));
  return std::exp(sum / 2);
}

inline Entries pinned(Entries entries, PetscInt row = 0) {
  entries[row] = {{row, 1.0}};
  return entries;
}

/// Finite volumes with harmonic means on a grid's points, with closed walls. `k` holds each cell's conductivity.
inline Entries closedCells(const Grid &grid, const std::vector<double> &k) {
  Entries entries(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i)
    for (PetscInt axis = 0, step = 1; axis < grid.dimension; step *= grid.size[axis++])
      if (grid.point(i)[axis] > 0) connect(entries, i, i - step, 2 / (1 / k[i] + 1 / k[i - step]));
  return entries;
}

/// Adds an upwinded flow of this speed along each axis, which brings zero in through the low walls.
inline void addFlow(Entries &entries, const Grid &grid, double speed) {
  for (PetscInt i = 0; i < grid.points(); ++i)
    for (PetscInt axis = 0, step = 1; axis < grid.dimension; step *= grid.size[axis++]) {
      entries[i][i] += speed;
      if (grid.point(i)[axis] > 0) entries[i][i - step] -= speed;
    }
}

inline bool isOnEdge(const Grid &grid, PetscInt i) {
  bool found = false;
  for (int axis = 0; axis < grid.dimension; ++axis)
    found = found || grid.point(i)[axis] == 0 || grid.point(i)[axis] == grid.size[axis] - 1;
  return found;
}

inline Entries withPenaltyOnEdge(Entries entries, const Grid &grid) {
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (isOnEdge(grid, i)) entries[i][i] += 1e30;
  return entries;
}

/// n by n cells, periodic along x, between two lines of guard cells that are rows of their own.
inline Entries withGuardCells(PetscInt n) {
  Grid grid(scaled(laplacian({1, 1}), n * n), {n, n + 2});
  grid.ends[0] = {End::Periodic, End::Periodic};
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < n; ++i) {
    const PetscInt top = grid.index({i, n + 1, 0});
    entries[i] = {{i, -1.0 * n}, {i + n, 1.0 * n}};
    entries[top] = {{top - n, 0.5}, {top, 0.5}};
  }
  return entries;
}

/// Central differences in a flow about the centre, whose components reach this cell Peclet number at the walls.
inline Entries rotatingFlow(PetscInt n, double peclet) {
  const Grid grid = poisson(n);
  Entries entries = grid.entries();
  for (PetscInt i = 0; i < grid.points(); ++i) {
    const Point p = grid.point(i);
    const double u = -peclet * (2 * (p[1] + 1.0) / (n + 1) - 1);
    const double v = peclet * (2 * (p[0] + 1.0) / (n + 1) - 1);
    for (auto &[column, value] : entries[i]) {
      const Point q = grid.point(column);
      value += (u * (q[0] - p[0]) + v * (q[1] - p[1])) / 2;
    }
  }
  return entries;
}

/// Closed walls, cells that grow thirtyfold along y, and each row divided by its cell's volume.
inline Entries stretchedAndDivided(PetscInt n) {
  const auto height = [n](PetscInt j) { return std::pow(30, j / (n - 1.0)); };
  Entries entries(n * n);
  for (PetscInt i = 0; i < n * n; ++i) {
    if (i % n > 0) connect(entries, i, i - 1, height(i / n) / 8);
    if (i / n > 0) connect(entries, i, i - n, 16 / (height(i / n) + height(i / n - 1)));
  }
  for (PetscInt i = 0; i < n * n; ++i)
    for (auto &[column, value] : entries[i]) value /= 8 * height(i / n);
  return entries;
}

} // namespace test::hard
