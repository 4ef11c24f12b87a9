#include "practice_problems.hpp"

namespace model {
namespace {

// Lamé's constants for a Young's modulus of 1.
constexpr PetscReal poissonRatio = 0.3;
constexpr PetscReal lambda = poissonRatio / ((1 + poissonRatio) * (1 - 2 * poissonRatio));
constexpr PetscReal mu = 1 / (2 * (1 + poissonRatio));

// A cube's corners are numbered by three bits, one for each axis.
int bit(int corner, int axis) { return corner >> axis & 1; }

// Over a unit cube: corner a's shape function, differentiated along i, times corner b's, differentiated along j.
PetscReal gradients(int a, int i, int b, int j) {
  PetscReal product = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const PetscReal slopeA = 2 * bit(a, axis) - 1;
    const PetscReal slopeB = 2 * bit(b, axis) - 1;
    if (axis == i || axis == j) {
      product *= (axis == i ? slopeA : 0.5) * (axis == j ? slopeB : 0.5);
    } else {
      product *= slopeA == slopeB ? 1.0 / 3 : 1.0 / 6;
    }
  }
  return product;
}

using ElementMatrix = std::array<std::array<PetscReal, 24>, 24>;

ElementMatrix elementStiffness() {
  ElementMatrix stiffness{};
  for (int row = 0; row < 24; ++row) {
    for (int column = 0; column < 24; ++column) {
      const auto [a, i, b, j] = std::array{row / 3, row % 3, column / 3, column % 3};
      stiffness[row][column] = lambda * gradients(a, i, b, j) + mu * gradients(a, j, b, i);
      for (int axis = 0; axis < 3 && i == j; ++axis) stiffness[row][column] += mu * gradients(a, axis, b, axis);
    }
  }
  return stiffness;
}

// Whether the grid has an element of which the node is that corner.
bool isCorner(const Site &node, int corner) {
  return node.moved({1 - 2 * bit(corner, 0), 1 - 2 * bit(corner, 1), 1 - 2 * bit(corner, 2)}).inside();
}

bool isClamped(const Site &node) { return node.at[0] == 0; }

void appendElasticRow(const Site &node, Stencil &row) {
  static const ElementMatrix stiffness = elementStiffness();
  std::array<std::optional<Entry>, 81> sums;
  for (int own = 0; own < 8; ++own) {
    for (int column = 0; column < 24 && isCorner(node, own); ++column) {
      const int other = column / 3;
      const Index offset{bit(other, 0) - bit(own, 0), bit(other, 1) - bit(own, 1), bit(other, 2) - bit(own, 2)};
      const bool onDiagonal = other == own && column % 3 == node.field;
      if (!onDiagonal && (isClamped(node) || isClamped(node.moved(offset)))) continue;
      std::optional<Entry> &sum = sums[3 * (13 + offset[0] + 3 * offset[1] + 9 * offset[2]) + column % 3];
      if (!sum) sum = {offset, 0, column % 3};
      sum->value += stiffness[3 * own + node.field][column];
    }
  }
  for (const std::optional<Entry> &sum : sums) {
    if (sum) row.push_back(*sum);
  }
}

PetscReal weightOnNode(const Site &node) {
  PetscReal weight = 0;
  for (int corner = 0; corner < 8; ++corner) weight += isCorner(node, corner) ? 1.0 / 8 : 0;
  return node.field == 2 && !isClamped(node) ? -weight : 0;
}

} // namespace

Problem elasticity(const Parameters &parameters) {
  Problem problem;
  problem.dimension = 3;
  problem.size = {parameters.points, parameters.points / 2 + 1, parameters.points / 2 + 1};
  problem.fields = 3;
  problem.corners = true;
  problem.rediscretisable = false;
  problem.row = appendElasticRow;
  problem.rhs = weightOnNode;
  return problem;
}

} // namespace model
