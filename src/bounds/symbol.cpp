#include "bounds/symbol.hpp"

#include <cmath>
#include <queue>

namespace cjm {
namespace {

/// A box of angles, with the symbol at its middle and a bound over all of it.
struct Cell {
  Symbol::Angles middle;
  Symbol::Angles halfWidth;
  double value = 0;
  double bound = 0;

  bool operator<(const Cell &other) const { return bound < other.bound; }
};

/// Taylor's expansion about the middle, with the second derivatives at their worst.
Cell evaluate(const Symbol &symbol, Cell cell) {
  Symbol::Angles slope{};
  double remainder = 0;
  cell.value = symbol.centre;
  for (std::size_t k = 0; k < symbol.offsets.size(); ++k) {
    double phase = 0;
    double swing = 0;
    for (int axis = 0; axis < 3; ++axis) {
      phase += symbol.offsets[k][axis] * cell.middle[axis];
      swing += std::abs(symbol.offsets[k][axis]) * cell.halfWidth[axis];
    }
    const double sine = symbol.values[k] * std::sin(phase);
    cell.value += symbol.values[k] * std::cos(phase);
    remainder += std::abs(symbol.values[k]) * swing * swing / 2;
    for (int axis = 0; axis < 3; ++axis) slope[axis] += symbol.offsets[k][axis] * sine;
  }
  cell.bound = cell.value + remainder;
  for (int axis = 0; axis < 3; ++axis) cell.bound += std::abs(slope[axis]) * cell.halfWidth[axis];
  return cell;
}

} // namespace

double Symbol::averaged(Angles angles) const {
  double sum = centre;
  for (std::size_t k = 0; k < offsets.size(); ++k) {
    double term = values[k];
    for (int axis = 0; axis < 3; ++axis)
      if (offsets[k][axis] != 0) term *= std::cos(offsets[k][axis] * angles[axis]);
    sum += term;
  }
  return sum;
}

int Symbol::reach(int axis) const {
  int farthest = 0;
  for (std::size_t k = 0; k < offsets.size(); ++k)
    if (values[k] != 0) farthest = std::max(farthest, std::abs(offsets[k][axis]));
  return farthest;
}

double Symbol::least(const std::array<std::vector<double>, 3> &angles, bool skipConstant, double above) const {
  double found = INFINITY;
  for (const double x : angles[0])
    for (const double y : angles[1])
      for (const double z : angles[2]) {
        const double value = averaged({x, y, z});
        if (value > above && (!skipConstant || x != 0 || y != 0 || z != 0)) found = std::min(found, value);
      }
  return found;
}

double Symbol::leastOfRough() const {
  std::array<std::vector<double>, 3> angles;
  for (int axis = 0; axis < 3; ++axis)
    angles[axis] = reach(axis) > 0 ? std::vector{0.0, M_PI / 2, M_PI} : std::vector{0.0};
  return least(angles, true);
}

double Symbol::greatest(int evaluations) const {
  double reached = -INFINITY;
  for (int corner = 0; corner < 8; ++corner)
    reached = std::max(reached, averaged({M_PI * (corner & 1), M_PI * (corner >> 1 & 1), M_PI * (corner >> 2)}));
  // Then the symbol is linear in each cosine, and has its extremes at the corners.
  if (std::max({reach(0), reach(1), reach(2)}) <= 1 && mirrorsInEveryAxis(1e-15 * centre)) return reached;

  Cell whole{};
  for (int axis = 0; axis < 3; ++axis) whole.halfWidth[axis] = reach(axis) > 0 ? M_PI : 0;
  std::priority_queue<Cell> cells;
  cells.push(evaluate(*this, whole));
  for (int used = 0; used < evaluations && cells.top().bound > 1.002 * reached; used += 2) {
    Cell cell = cells.top();
    cells.pop();
    const auto widest = std::max_element(cell.halfWidth.begin(), cell.halfWidth.end()) - cell.halfWidth.begin();
    cell.halfWidth[widest] /= 2;
    for (const double side : {-1.0, 1.0}) {
      Cell half = cell;
      half.middle[widest] += side * cell.halfWidth[widest];
      half = evaluate(*this, half);
      reached = std::max(reached, half.value);
      cells.push(half);
    }
  }
  return cells.top().bound;
}

bool Symbol::isInvariant(Triple signs, double tolerance) const {
  double difference = 0;
  for (std::size_t k = 0; k < offsets.size(); ++k) {
    const Triple image{signs[0] * offsets[k][0], signs[1] * offsets[k][1], signs[2] * offsets[k][2]};
    const auto found = std::find(offsets.begin(), offsets.end(), image);
    difference += std::abs(values[k] - (found == offsets.end() ? 0 : values[found - offsets.begin()]));
  }
  return difference <= tolerance;
}

bool Symbol::mirrorsInEveryAxis(double tolerance) const {
  return isInvariant({-1, 1, 1}, tolerance) && isInvariant({1, -1, 1}, tolerance) && isInvariant({1, 1, -1}, tolerance);
}

} // namespace cjm
