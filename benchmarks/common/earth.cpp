#include "cells.hpp"
#include "practice_problems.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <queue>

namespace model {
namespace {

// Noise on ever finer lattices, each interpolated and weaker than the last. Periodic in x.
std::vector<PetscReal> fractalHeights(const Cells &cells) {
  const Index &size = cells.size;
  std::vector<PetscReal> heights(size[0] * size[1]);
  for (PetscInt knots = 6; knots <= size[0]; knots *= 2) {
    const PetscReal amplitude = std::pow(knots, -0.7);
    const PetscReal rate = static_cast<PetscReal>(knots) / size[0];
    const auto knot = [&](PetscInt i, PetscInt j) { return noise({{i % knots, j, 0}, 2, size, knots}); };
    for (std::size_t position = 0; position < heights.size(); ++position) {
      const Site cell = cells.cellAt(position);
      const auto i = static_cast<PetscInt>(rate * cell.at[0]);
      const auto j = static_cast<PetscInt>(rate * cell.at[1]);
      const PetscReal s = rate * cell.at[0] - i;
      const PetscReal t = rate * cell.at[1] - j;
      heights[position] += amplitude * ((1 - t) * ((1 - s) * knot(i, j) + s * knot(i + 1, j)) +
                                        t * ((1 - s) * knot(i, j + 1) + s * knot(i + 1, j + 1)));
    }
  }
  return heights;
}

// Water rises from the lowest point until it covers half of the cells, so that the sea is one body. Land gets 0.
std::vector<PetscReal> seaDepths(const Cells &cells) {
  const std::vector<PetscReal> heights = fractalHeights(cells);
  const std::size_t lowest = std::min_element(heights.begin(), heights.end()) - heights.begin();
  using Spot = std::pair<PetscReal, std::size_t>;
  std::priority_queue<Spot, std::vector<Spot>, std::greater<>> shore;
  std::vector<bool> reached(heights.size());
  std::vector<std::size_t> sea;
  PetscReal level = heights[lowest];
  shore.emplace(level, lowest);
  reached[lowest] = true;
  while (sea.size() < heights.size() / 2) {
    level = std::max(level, shore.top().first);
    sea.push_back(shore.top().second);
    shore.pop();
    for (int face = 0; face < 4; ++face) {
      const auto next = cells.neighbour(cells.cellAt(sea.back()), face / 2, face % 2 * 2 - 1);
      if (!next || reached[next->position()]) continue;
      reached[next->position()] = true;
      shore.emplace(heights[next->position()], next->position());
    }
  }
  std::vector<PetscReal> depths(heights.size());
  for (const std::size_t wet : sea) depths[wet] = 10 + 5490 * (level - heights[wet]) / (level - heights[lowest]);
  return depths;
}

// The null vector is 1 on the water and 0 on land.
void closeWater(const Cells &cells, const Field &source, Problem &problem) {
  problem.singular = true;
  problem.nullVector = [isOpen = cells.isOpen](const Site &cell) { return isOpen(cell) ? 1 : 0; };
  problem.rhs = [isOpen = cells.isOpen, source](const Site &cell) { return isOpen(cell) ? source(cell) : 0; };
}

} // namespace

Problem coast(const Parameters &parameters) {
  const PetscReal span = 2 * PETSC_PI * 160 / 360;
  Cells cells({parameters.points, 4 * parameters.points / 9, 1}, {2 * PETSC_PI, span, 1});
  cells.periodic[0] = true;
  const auto depths = std::make_shared<const std::vector<PetscReal>>(seaDepths(cells));
  cells.isOpen = [depths](const Site &cell) { return (*depths)[cell.position()] > 0; };
  std::vector<PetscReal> parallels; // their lengths, over the equator's
  parallels.reserve(cells.size[1]);
  for (PetscInt j = 0; j < cells.size[1]; ++j) {
    parallels.push_back(std::cos(cells.centre({{0, j, 0}, 2, cells.size, 0}, 1) - span / 2));
  }
  Problem problem = finiteVolumes(cells, [=](const Site &cell, int axis) {
    const PetscReal depth = (*depths)[cell.position()];
    return axis == 0 ? depth / parallels[cell.at[1]] : depth * parallels[cell.at[1]];
  });
  const auto forcing = [=](const Site &cell) {
    const PetscReal time = 0.1 * cell.step;
    const PetscReal waves = std::sin(3 * cells.centre(cell, 0) - time) * std::cos(4 * cells.centre(cell, 1));
    const PetscReal eddies = std::cos(time) * centredNoise(cell, 0) + std::sin(time) * centredNoise(cell, 1);
    return parallels[cell.at[1]] * (waves + eddies);
  };
  closeWater(cells, forcing, problem);
  problem.steps = parameters.steps;
  problem.warmStart = true;
  return problem;
}

Problem atmosphere(const Parameters &parameters) {
  const PetscInt n = parameters.points;
  const PetscInt layers = 9 * n / 16;
  Cells cells({n, n, layers}, {17e3 * n, 17e3 * n, 1});
  cells.periodic = {true, true, false};
  std::vector<PetscReal> &heights = cells.faces[2];
  std::vector<PetscReal> density;
  for (PetscInt k = 0; k < layers; ++k) {
    heights[k + 1] = heights[k] + 10 * std::pow(100.0, static_cast<PetscReal>(k) / (layers - 1));
    density.push_back(1.2 * std::exp(-(heights[k] + heights[k + 1]) / 2 / 8000));
  }
  const auto compression = [=](const Site &cell) {
    constexpr PetscReal soundTravels = 340 * 450 / 2.0;
    return density[cell.at[2]] * cells.area(cell, 2) * cells.width(cell, 2) / (soundTravels * soundTravels);
  };
  Problem problem = finiteVolumes(cells, [=](const Site &cell, int /*axis*/) { return density[cell.at[2]]; });
  addToDiagonal(problem, compression);
  problem.rhs = [=](const Site &cell) { return compression(cell) * noise(cell); };
  problem.tolerance = 1e-6;
  problem.steps = parameters.steps;
  return problem;
}

Problem basin(const Parameters &parameters) {
  const PetscInt n = parameters.points;
  const PetscInt layers = n / 2;
  Cells cells({n, n, layers}, {100.0 * n, 100.0 * n, 1.0 * layers});
  // The floor falls along x, and a little along y, from a shelf to the full depth.
  cells.isOpen = [=](const Site &cell) {
    const PetscReal depth = 0.05 + (cell.at[0] + 0.25 * cell.at[1]) / n;
    return layers - 1 - cell.at[2] < depth * layers;
  };
  Problem problem = finiteVolumes(cells, uniformMobility);
  closeWater(cells, noise, problem);
  return problem;
}

} // namespace model
