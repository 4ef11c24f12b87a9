#include "paper_problems.hpp"

#include "benchmark_problems.hpp"
#include "stencils.hpp"

#include <algorithm>
#include <cmath>

namespace model {
namespace {

constexpr PetscReal sphereRadius = 0.5;

bool beyondLowerEnd(const Site &site) {
  return std::any_of(site.at.begin(), site.at.end(), [](PetscInt index) { return index < 0; });
}

enum class LowerEnds { Dirichlet, Mirror };

// `source` is h^2 times minus the Laplacian of `solution`, whose values outside the grid go to the right-hand side.
Problem boundaryValueProblem(const Stencil &stencil, PetscInt unknowns, const Field &source, const Field &solution,
                             LowerEnds ends = LowerEnds::Dirichlet) {
  const auto isMirrored = [ends](const Site &site) { return ends == LowerEnds::Mirror && beyondLowerEnd(site); };
  Problem problem = gridFor(stencil, unknowns);
  problem.row = [=](const Site &site, Stencil &row) {
    for (const Entry &entry : stencil) {
      const Site neighbour = site.moved(entry.offset);
      if (neighbour.inside()) row.push_back(entry);
      if (isMirrored(neighbour)) row[0].value += entry.value;
    }
  };
  problem.rhs = [=](const Site &site) {
    PetscReal value = source(site);
    for (const Entry &entry : stencil) {
      const Site neighbour = site.moved(entry.offset);
      if (!neighbour.inside() && !isMirrored(neighbour)) value -= entry.value * solution(neighbour);
    }
    return value;
  };
  problem.solution = solution;
  problem.rediscretisable = false;
  return problem;
}

// `across` unknowns span the whole cube, whose centre is at `centre` in the grid's indices.
Problem sphere(PetscInt unknowns, PetscInt across, PetscReal centre, LowerEnds ends) {
  const PetscReal h = 2 / static_cast<PetscReal>(across + 1);
  const auto radius = [=](const Site &site) {
    const auto coordinate = [&](int axis) { return h * (static_cast<PetscReal>(site.at[axis]) - centre); };
    return std::hypot(coordinate(0), coordinate(1), coordinate(2));
  };
  const Field source = [=](const Site &site) {
    const PetscReal shareOfCell = std::clamp(0.5 + (sphereRadius - radius(site)) / h, 0.0, 1.0);
    return h * h * shareOfCell * 3 / std::pow(sphereRadius, 3);
  };
  const Field potential = [=](const Site &site) {
    const PetscReal r = radius(site);
    return r < sphereRadius ? (3 - std::pow(r / sphereRadius, 2)) / (2 * sphereRadius) : 1 / r;
  };
  return boundaryValueProblem(starStencil(3), unknowns, source, potential, ends);
}

} // namespace

Problem neumannLaplace(PetscInt cells) {
  Problem problem = neumannProblem(2, cells);
  problem.rhs = [appendRow = problem.row](const Site &site) {
    Stencil row;
    appendRow(site, row);
    PetscReal product = 0;
    for (const Entry &entry : row) product += entry.value * noise(site.moved(entry.offset));
    return -product;
  };
  return problem;
}

Problem chargedSphere(PetscInt unknowns) {
  return sphere(unknowns, unknowns, static_cast<PetscReal>(unknowns - 1) / 2, LowerEnds::Dirichlet);
}

Problem sphereOctant(PetscInt unknowns) { return sphere(unknowns, 2 * unknowns, -0.5, LowerEnds::Mirror); }

Problem exponential(const Stencil &stencil, PetscInt intervals, bool correctedSource) {
  const PetscReal h = 1 / static_cast<PetscReal>(intervals);
  const auto coordinates = [h](const Site &site) {
    return std::pair{h * static_cast<PetscReal>(site.at[0] + 1), h * static_cast<PetscReal>(site.at[1] + 1)};
  };
  const Field solution = [=](const Site &site) {
    const auto [x, y] = coordinates(site);
    return -std::exp(x * y);
  };
  const Field source = [=](const Site &site) {
    const auto [x, y] = coordinates(site);
    const PetscReal squared = x * x + y * y;
    const PetscReal correction = correctedSource ? h * h / 12 * (4 + 8 * x * y + squared * squared) : 0;
    return h * h * (squared + correction) * std::exp(x * y);
  };
  return boundaryValueProblem(stencil, intervals - 1, source, solution);
}

Problem withLaggedMirrors(const Problem &problem) {
  const PetscInt middle = problem.size[0] / 2;
  Stencil interior;
  problem.row({{middle, middle, problem.dimension == 3 ? middle : 0}, problem.dimension, problem.size, 0}, interior);
  Problem lagged = problem;
  lagged.row = [appendRow = problem.row, diagonal = interior[0].value](const Site &site, Stencil &row) {
    appendRow(site, row);
    row[0].value = diagonal;
  };
  lagged.singular = false;
  return lagged;
}

} // namespace model
