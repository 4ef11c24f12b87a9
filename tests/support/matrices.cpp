#include "support/matrices.hpp"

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

Entries kronecker(const Entries &points, const Entries &fields) {
  const auto count = static_cast<PetscInt>(fields.size());
  Entries entries(points.size() * count);
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (const auto &[point, outer] : points[row / count])
      for (const auto &[field, inner] : fields[row % count]) entries[row][count * point + field] = outer * inner;
  return entries;
}

Entries elasticity(const Grid &nodes) {
  const int dimension = nodes.dimension;
  const int corners = 1 << dimension;
  // The integral over a unit cell of the derivative of corner p's shape along axis a times that of q's along b.
  const auto integral = [&](int p, int a, int q, int b) {
    double value = 1;
    for (int axis = 0; axis < dimension; ++axis) {
      const double slopeP = (p >> axis & 1) * 2 - 1;
      const double slopeQ = (q >> axis & 1) * 2 - 1;
      const double mass = slopeP == slopeQ ? 1.0 / 3 : 1.0 / 6;
      value *= axis == a && axis == b ? slopeP * slopeQ : axis == a ? slopeP / 2 : axis == b ? slopeQ / 2 : mass;
    }
    return value;
  };
  Entries entries(nodes.points() * dimension);
  for (PetscInt cell = 0; cell < nodes.points(); ++cell) {
    const Point origin = nodes.point(cell);
    const auto node = [&](int p) { return Point{origin[0] + (p & 1), origin[1] + (p >> 1 & 1), origin[2] + (p >> 2)}; };
    const Point far = node(corners - 1);
    if (far[0] >= nodes.size[0] || far[1] >= nodes.size[1] || far[2] >= nodes.size[2]) continue;
    for (int i = 0; i < corners * dimension; ++i) {
      for (int j = 0; j < corners * dimension; ++j) {
        const int p = i / dimension, a = i % dimension, q = j / dimension, b = j % dimension;
        if (i != j && (node(p)[0] == 0 || node(q)[0] == 0)) continue;
        double value = 1.5 * integral(p, a, q, b) + integral(p, b, q, a);
        for (int axis = 0; axis < dimension && a == b; ++axis) value += integral(p, axis, q, axis);
        entries[nodes.index(node(p)) * dimension + a][nodes.index(node(q)) * dimension + b] += value;
      }
    }
  }
  return entries;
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
