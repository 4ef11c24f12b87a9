#include "stencils.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>

namespace model {
namespace {

// Takes a weight for each kind of offset, and puts minus their sum at the centre.
Stencil fromWeights(int dimension, PetscInt width, const std::function<PetscReal(const Index &)> &weight) {
  Stencil stencil{{{0, 0, 0}, 0}};
  const PetscInt depth = dimension == 3 ? width : 0;
  for (PetscInt k = -depth; k <= depth; ++k) {
    for (PetscInt j = -width; j <= width; ++j) {
      for (PetscInt i = -width; i <= width; ++i) {
        const Index distance{std::abs(i), std::abs(j), std::abs(k)};
        if (distance == Index{0, 0, 0} || weight(distance) == 0) continue;
        stencil.push_back({{i, j, k}, -weight(distance)});
        stencil[0].value += weight(distance);
      }
    }
  }
  return stencil;
}

PetscInt axesMoved(const Index &offset) {
  return static_cast<PetscInt>(std::count_if(offset.begin(), offset.end(), [](PetscInt d) { return d != 0; }));
}

// Weights by the number of axes along which a nearest neighbour is displaced.
Stencil compactStencil(int dimension, const std::array<PetscReal, 3> &weights) {
  return fromWeights(dimension, 1, [&](const Index &distance) { return weights.at(axesMoved(distance) - 1); });
}

} // namespace

Stencil starStencil(int dimension) { return compactStencil(dimension, {1, 0, 0}); }
Stencil ninePointStencil() { return compactStencil(2, {4.0 / 6, 1.0 / 6, 0}); }
Stencil twentySevenPointStencil() { return compactStencil(3, {14.0 / 30, 3.0 / 30, 1.0 / 30}); }

Stencil seventeenPointStencil() {
  return fromWeights(2, 2, [](const Index &distance) {
    const PetscReal alongRay = std::max(distance[0], distance[1]) == 1 ? 16.0 / 48 : -1.0 / 48;
    if (axesMoved(distance) == 1) return 2 * alongRay;
    return distance[0] == distance[1] ? alongRay : 0;
  });
}

Problem gridFor(const Stencil &stencil, PetscInt points) {
  Problem problem;
  problem.dimension = 2;
  for (const Entry &entry : stencil) {
    if (entry.offset[2] != 0) problem.dimension = 3;
    problem.width = std::max(problem.width, entry.offset[0]);
    problem.corners = problem.corners || axesMoved(entry.offset) > 1;
  }
  problem.size = {points, points, problem.dimension == 3 ? points : 1};
  return problem;
}

Bounds dirichletBounds(const Stencil &stencil, PetscInt unknowns) {
  const Problem grid = gridFor(stencil, unknowns);
  std::vector<PetscReal> cosine(grid.width * unknowns + 1);
  for (size_t m = 0; m < cosine.size(); ++m) {
    cosine[m] = std::cos(PETSC_PI * static_cast<PetscReal>(m) / static_cast<PetscReal>(unknowns + 1));
  }
  // The symbol of a compact stencil is linear in each cosine, so its extremes are at the first and last modes.
  const PetscInt stride = grid.width == 1 ? std::max<PetscInt>(unknowns - 1, 1) : 1;
  Bounds bounds{PETSC_MAX_REAL, 0};
  for (PetscInt k = 1; k <= (grid.dimension == 3 ? unknowns : 1); k += stride) {
    for (PetscInt j = 1; j <= unknowns; j += stride) {
      for (PetscInt i = 1; i <= unknowns; i += stride) {
        PetscReal kappa = 0;
        for (const Entry &entry : stencil) {
          const Index &offset = entry.offset;
          kappa += entry.value / stencil[0].value * cosine[std::abs(offset[0] * i)] * cosine[std::abs(offset[1] * j)] *
                   cosine[std::abs(offset[2] * k)];
        }
        bounds = {std::min(bounds.min, kappa), std::max(bounds.max, kappa)};
      }
    }
  }
  return bounds;
}

PetscInt chebyshevSweeps(const Bounds &bounds, PetscReal reduction) {
  const PetscReal rate = 2 * std::atanh(std::sqrt(bounds.min / bounds.max));
  return std::max<PetscInt>(1, static_cast<PetscInt>(std::ceil(std::acosh(1 / reduction) / rate)));
}

PetscReal youngWeight(PetscReal kappaMin) { return 2 / (1 + std::sqrt(kappaMin * (2 - kappaMin))); }

} // namespace model
