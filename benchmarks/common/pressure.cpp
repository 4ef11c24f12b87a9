#include "cells.hpp"
#include "practice_problems.hpp"

#include <algorithm>
#include <cmath>
#include <memory>

namespace model {
namespace {

// On a cell's lower face: travelling waves, and eddies of the grid's own scale. Both change by a tenth in a step.
PetscReal velocity(const Cells &cells, const Site &cell, int axis) {
  const PetscReal time = 0.1 * cell.step;
  std::array<PetscReal, 3> angle{};
  for (int a = 0; a < 3; ++a) angle[a] = 2 * PETSC_PI * cells.centre(cell, a) / cells.faces[a].back();
  const PetscReal waves = std::sin(angle[0] - time + axis) * std::cos(angle[2]) +
                          std::sin(3 * angle[0] + 2 * angle[2] - time + 2 * axis) * std::cos(angle[1]) / 2;
  const PetscReal eddies = std::cos(time) * centredNoise(cell, axis) + std::sin(time) * centredNoise(cell, 3 + axis);
  return std::sin(angle[1] / 2) * (waves + eddies / 10);
}

// The source is the net flow into each cell, so it sums to zero.
Problem projection(const Cells &cells, const Mobility &mobility, PetscInt steps) {
  Problem problem = finiteVolumes(cells, mobility);
  problem.rhs = [cells](const Site &cell) {
    PetscReal inflow = 0;
    for (int axis = 0; axis < 3; ++axis) {
      if (cells.neighbour(cell, axis, -1)) inflow += cells.area(cell, axis) * velocity(cells, cell, axis);
      if (const auto above = cells.neighbour(cell, axis, 1))
        inflow -= cells.area(cell, axis) * velocity(cells, *above, axis);
    }
    return inflow;
  };
  problem.singular = true;
  problem.tolerance = 1e-6;
  problem.steps = steps;
  problem.warmStart = true;
  return problem;
}

Index flowCells(PetscInt n) { return {n, 2 * n / 3, n / 2}; }
Index reservoirCells(PetscInt n) { return {n, n, n / 3}; }

// A five-spot: an injector in the middle and a producer near each corner, open in every layer, at given pressures.
Problem reservoir(const Index &size, const Field &permeability) {
  const Cells cells(size, {10.0 * size[0], 10.0 * size[1], 1.0 * size[2]});
  const auto isInjector = [size](const Site &cell) { return cell.at[0] == size[0] / 2 && cell.at[1] == size[1] / 2; };
  const auto wellIndex = [=](const Site &cell) {
    const auto nearEnd = [&](int axis) {
      return std::min(cell.at[axis], size[axis] - 1 - cell.at[axis]) == size[axis] / 12;
    };
    const PetscReal peaceman = 2 * PETSC_PI / std::log(0.2 * 10 / 0.1); // a bore of radius 0.1
    return isInjector(cell) || (nearEnd(0) && nearEnd(1)) ? peaceman * permeability(cell) : 0;
  };
  Problem problem = finiteVolumes(cells, [=](const Site &cell, int /*axis*/) { return permeability(cell); });
  addToDiagonal(problem, wellIndex);
  problem.rhs = [=](const Site &cell) { return wellIndex(cell) * (isInjector(cell) ? 2 : 1); };
  return problem;
}

// A sum of waves with pseudo-random directions and phases, which is close to Gaussian, in the order of the cells.
std::vector<PetscReal> smoothField(const Index &size) {
  std::vector<PetscReal> field(size[0] * size[1] * size[2]);
  for (PetscInt wave = 0; wave < 32; ++wave) {
    const auto draw = [&](PetscInt which) { return 2 * PETSC_PI * centredNoise({{wave, which, 0}, 3, size, 0}, 0); };
    const std::array<PetscReal, 4> rate{10 * draw(0) / size[0], 10 * draw(1) / size[1], 6 * draw(2) / size[2], draw(3)};
    auto value = field.begin();
    for (PetscInt k = 0; k < size[2]; ++k) {
      for (PetscInt j = 0; j < size[1]; ++j) {
        for (PetscInt i = 0; i < size[0]; ++i) *value++ += std::cos(rate[0] * i + rate[1] * j + rate[2] * k + rate[3]);
      }
    }
  }
  return field;
}

} // namespace

Problem channel(const Parameters &parameters) {
  Cells cells(flowCells(parameters.points), {2 * PETSC_PI, 2, PETSC_PI});
  cells.periodic = {true, false, true};
  for (PetscReal &y : cells.faces[1]) y = 1 + std::tanh(2 * (y - 1)) / std::tanh(2.0);
  return projection(cells, uniformMobility, parameters.steps);
}

Problem pinnedChannel(const Parameters &parameters) {
  Problem problem = channel(parameters);
  const auto isPin = [size = problem.size](const Site &cell) {
    return cell.at[0] % size[0] == 0 && cell.at[1] == 0 && cell.at[2] % size[2] == 0;
  };
  problem.row = [unpinned = problem.row, isPin](const Site &cell, Stencil &row) {
    unpinned(cell, row);
    for (auto link = row.begin() + 1; link != row.end(); ++link) {
      if (isPin(cell) || isPin(cell.moved(link->offset))) link->value = 0;
    }
  };
  problem.rhs = [source = problem.rhs, isPin](const Site &cell) { return isPin(cell) ? 0 : source(cell); };
  problem.singular = false;
  return problem;
}

Problem bubble(const Parameters &parameters) {
  const Cells cells(flowCells(parameters.points), {1.5, 1, 0.75});
  const auto overDensity = [cells](const Site &cell, int /*axis*/) {
    const PetscReal height = 0.3 + 0.005 * cell.step;
    const PetscReal x = cells.centre(cell, 0) - 0.75;
    const PetscReal y = cells.centre(cell, 1) - height;
    const PetscReal z = cells.centre(cell, 2) - 0.375;
    return x * x + y * y + z * z < 0.15 * 0.15 ? 1000.0 : 1.0;
  };
  Problem problem = projection(cells, overDensity, parameters.steps);
  problem.newValues = true;
  return problem;
}

Problem layeredReservoir(const Parameters &parameters) {
  return reservoir(reservoirCells(parameters.points), [](const Site &cell) {
    constexpr std::array<PetscReal, 8> layers{3, 100, 0.05, 10, 0.01, 0.7, 30, 0.2};
    return layers[cell.at[2] / 4 % layers.size()];
  });
}

Problem logNormalReservoir(const Parameters &parameters) {
  const Index size = reservoirCells(parameters.points);
  const auto field = std::make_shared<std::vector<PetscReal>>(smoothField(size));
  const PetscReal least = *std::min_element(field->begin(), field->end());
  const PetscReal range = *std::max_element(field->begin(), field->end()) - least;
  for (PetscReal &value : *field) value = std::pow(10.0, 4 * (value - least) / range - 2);
  return reservoir(size, [=](const Site &cell) { return (*field)[cell.position()]; });
}

} // namespace model
