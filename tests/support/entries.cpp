#include "support/entries.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstdlib>
#include <optional>
#include <utility>

namespace test {
namespace {

/// Adds `weight` times the negated second difference along `step`.
void addDifference(Stencil &stencil, const Point &step, double weight) {
  stencil[step] -= weight;
  stencil[{-step[0], -step[1], -step[2]}] -= weight;
  stencil[{0, 0, 0}] += 2 * weight;
}

void addPlaneLaplacian(Stencil &stencil, PetscInt reach, double alpha, double weight) {
  addDifference(stencil, {reach, 0, 0}, weight * alpha);
  addDifference(stencil, {0, reach, 0}, weight * alpha);
  addDifference(stencil, {reach, reach, 0}, weight * (1 - alpha) / 2);
  addDifference(stencil, {reach, -reach, 0}, weight * (1 - alpha) / 2);
}

bool isIdentityRow(const Grid &grid, const Point &p) {
  for (int axis = 0; axis < grid.dimension; ++axis) {
    if (p[axis] == 0 && grid.ends[axis][0] == End::IdentityRows) return true;
    if (p[axis] == grid.size[axis] - 1 && grid.ends[axis][1] == End::IdentityRows) return true;
  }
  return false;
}

/// The unknown that stands for the neighbour of p at `offset`, if any does.
std::optional<Point> neighbour(const Grid &grid, const Point &p, const Point &offset) {
  Point q{};
  bool lumped = false;
  for (int axis = 0; axis < 3; ++axis) {
    const PetscInt n = grid.size[axis];
    const PetscInt i = q[axis] = p[axis] + offset[axis];
    if (i >= 0 && i < n) continue;
    switch (grid.ends[axis][i < 0 ? 0 : 1]) {
    case End::Eliminated:
    case End::IdentityRows:
      return std::nullopt;
    case End::Neumann:
      q[axis] = i < 0 ? -1 - i : 2 * n - 1 - i;
      break;
    case End::NeumannLumped:
      lumped = true;
      break;
    case End::NeumannVertex:
      q[axis] = i < 0 ? -i : 2 * n - 2 - i;
      break;
    case End::Periodic:
      q[axis] = (i + n) % n;
      break;
    }
  }
  return lumped ? p : q;
}

} // namespace

Stencil laplacian(const std::vector<double> &axisWeights) {
  Stencil stencil;
  for (std::size_t axis = 0; axis < axisWeights.size(); ++axis) {
    Point step{};
    step[axis] = 1;
    addDifference(stencil, step, axisWeights[axis]);
  }
  return stencil;
}

Stencil ninePoint(double alpha) {
  Stencil stencil;
  addPlaneLaplacian(stencil, 1, alpha, 1);
  return stencil;
}

Stencil seventeenPoint(double alpha) {
  Stencil stencil;
  addPlaneLaplacian(stencil, 1, alpha, 16);
  addPlaneLaplacian(stencil, 2, alpha, -1);
  return stencil;
}

Stencil boxLaplacian(double face, double edge, double corner) {
  const std::array<double, 4> weights{0, face, edge, corner};
  Stencil stencil;
  for (PetscInt i = 0; i < 13; ++i) {
    const Point step{i % 3 - 1, i / 3 % 3 - 1, i / 9 - 1};
    const double weight = weights[std::abs(step[0]) + std::abs(step[1]) + std::abs(step[2])];
    if (weight != 0) addDifference(stencil, step, weight);
  }
  return stencil;
}

Stencil shifted(Stencil stencil, double shift) {
  stencil[{0, 0, 0}] += shift;
  return stencil;
}

Stencil scaled(Stencil stencil, double factor) {
  for (auto &[offset, weight] : stencil) weight *= factor;
  return stencil;
}

Grid::Grid(Stencil weights, const std::vector<PetscInt> &sizes, End end)
    : stencil(std::move(weights)), dimension(static_cast<int>(sizes.size())) {
  std::copy(sizes.begin(), sizes.end(), size.begin());
  ends.fill({end, end});
}

Entries Grid::entries() const {
  Entries entries(points());
  for (PetscInt row = 0; row < points(); ++row) {
    const Point p = point(row);
    if (isIdentityRow(*this, p)) {
      entries[row][row] = stencil.at({0, 0, 0});
      continue;
    }
    for (const auto &[offset, weight] : stencil)
      if (const auto q = neighbour(*this, p, offset)) entries[row][index(*q)] += weight;
  }
  return entries;
}

Grid poisson(PetscInt n, End end) { return {laplacian({1, 1}), {n, n}, end}; }

Entries diffusion(const Grid &grid, double (*conductivity)(const Point &, const Point &)) {
  Entries entries(grid.points());
  for (PetscInt row = 0; row < grid.points(); ++row) {
    const Point p = grid.point(row);
    for (int face = 0; face < 2 * grid.dimension; ++face) {
      const int axis = face / 2;
      Point q = p;
      q[axis] += face % 2 == 0 ? -1 : 1;
      const double k = conductivity(std::min(p, q), std::max(p, q));
      entries[row][row] += k;
      if (q[axis] >= 0 && q[axis] < grid.size[axis]) entries[row][grid.index(q)] = -k;
    }
  }
  return entries;
}

Entries coupledTriple(double coupling) {
  Entries entries(3);
  for (PetscInt i = 0; i < 3; ++i)
    for (PetscInt j = 0; j < 3; ++j) entries[i][j] = i == j ? 1 : coupling;
  return entries;
}

Entries blockDiagonal(Entries first, const Entries &second) {
  const auto start = static_cast<PetscInt>(first.size());
  for (const auto &row : second) {
    auto &moved = first.emplace_back();
    for (const auto &[column, value] : row) moved[start + column] = value;
  }
  return first;
}

Entries transposed(const Entries &entries) {
  Entries transpose(entries.size());
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (const auto &[column, value] : entries[row]) transpose[column][static_cast<PetscInt>(row)] = value;
  return transpose;
}

Entries rescaled(Entries entries, const std::vector<PetscScalar> &scales) {
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (auto &[column, value] : entries[row]) value *= scales[row] * PetscConj(scales[column]);
  return entries;
}

Entries noisilyRescaled(const Entries &entries, double spread) {
  std::vector<PetscScalar> scales(entries.size());
  for (std::size_t i = 0; i < scales.size(); ++i) scales[i] = std::pow(spread, noise(static_cast<PetscInt>(i)));
  return rescaled(entries, scales);
}

void connect(Entries &entries, PetscInt i, PetscInt j, double stiffness) {
  entries[i][i] += stiffness;
  entries[j][j] += stiffness;
  entries[i][j] -= stiffness;
  entries[j][i] -= stiffness;
}

double noise(PetscInt index, unsigned seed) {
  std::uint64_t bits = (std::uint64_t{seed} << 32U) + static_cast<std::uint64_t>(index) + 1;
  for (int round = 0; round < 3; ++round) {
    bits *= 0x9e3779b97f4a7c15U;
    bits ^= bits >> 29U;
  }
  return static_cast<double>(bits >> 11U) * 0x1p-52 - 1;
}

} // namespace test
