#include "benchmark_problems.hpp"

#include "practice_problems.hpp"
#include "stencils.hpp"

#include <algorithm>
#include <cmath>
#include <cstdint>

namespace model {
namespace {

constexpr Index centre{0, 0, 0};

PetscReal spacing(const Site &site) { return 1 / static_cast<PetscReal>(site.size[0] - 1); }

// Rows are integrals over a cell, the scaling that PCMG's restriction expects of rediscretised levels.
PetscReal cellScale(const Site &site) { return site.dimension == 3 ? spacing(site) : 1; }

PetscReal interiorNoise(const Site &site) { return site.inside(1) ? noise(site) : 0; }

// Boundary points keep only their diagonal, and leave their neighbours' rows too, so that the matrix is symmetric.
void appendWithIdentityEnds(const Site &site, const Entry &entry, Stencil &row) {
  if (entry.offset == centre || (site.inside(1) && site.moved(entry.offset).inside(1))) row.push_back(entry);
}

Problem poisson(const Stencil &stencil, PetscInt points) {
  Problem problem = gridFor(stencil, points);
  problem.row = [stencil](const Site &site, Stencil &row) {
    for (const Entry &entry : stencil) appendWithIdentityEnds(site, {entry.offset, entry.value * cellScale(site)}, row);
  };
  problem.rhs = interiorNoise;
  problem.bounds = dirichletBounds(stencil, points - 2);
  return problem;
}

Problem poisson3d(const Parameters &parameters) { return poisson(starStencil(3), parameters.points); }

Problem eliminated(const Parameters &parameters) {
  const Stencil stencil = starStencil(3);
  Problem problem = gridFor(stencil, parameters.points);
  problem.row = [stencil](const Site &site, Stencil &row) {
    std::copy_if(stencil.begin(), stencil.end(), std::back_inserter(row),
                 [&](const Entry &entry) { return site.moved(entry.offset).inside(); });
  };
  problem.rhs = noise;
  problem.bounds = dirichletBounds(stencil, parameters.points);
  problem.rediscretisable = false;
  return problem;
}

Problem tutorial45(const Parameters &parameters) {
  Problem problem = poisson3d(parameters);
  problem.row = [stencil = starStencil(3)](const Site &site, Stencil &row) {
    for (const Entry &entry : stencil) {
      if (entry.offset == centre || site.inside(1)) row.push_back({entry.offset, entry.value * spacing(site)});
    }
  };
  problem.rhs = [](const Site &site) { return site.inside(1) ? std::pow(spacing(site), 3) : 6 * spacing(site); };
  return problem;
}

Problem withoutGrid(const Parameters &parameters) {
  Problem problem = poisson3d(parameters);
  problem.hideGrid = true;
  return problem;
}

Problem oneEntryChanged(const Parameters &parameters) {
  Problem problem = poisson3d(parameters);
  problem.row = [plain = problem.row](const Site &site, Stencil &row) {
    plain(site, row);
    if (site.at == Index{site.size[0] / 3, site.size[0] / 2, site.size[0] / 4}) row[0].value *= 1.5;
  };
  problem.rediscretisable = false;
  return problem;
}

using Conductance = std::function<PetscReal(const Site &, const Index &offset)>;
enum class Walls { Dirichlet, Neumann };

Problem diffusion(int dimension, PetscInt points, Walls walls, const Conductance &conductance) {
  const Stencil star = starStencil(dimension);
  Problem problem = gridFor(star, points);
  problem.row = [=](const Site &site, Stencil &row) {
    row.push_back({centre, 0});
    for (auto entry = star.begin() + 1; entry != star.end(); ++entry) {
      if (walls == Walls::Neumann && !site.moved(entry->offset).inside()) continue;
      const Entry link{entry->offset, -conductance(site, entry->offset) * cellScale(site)};
      row[0].value -= link.value;
      if (walls == Walls::Neumann) {
        row.push_back(link);
      } else {
        appendWithIdentityEnds(site, link, row);
      }
    }
  };
  problem.rhs = walls == Walls::Neumann ? [](const Site &site) { return noise(site) - 0.5; } : Field(interiorNoise);
  problem.singular = walls == Walls::Neumann;
  problem.rediscretisable = problem.mirroredSpectrum = walls == Walls::Dirichlet;
  return problem;
}

PetscReal faceCoordinate(const Site &site, const Index &offset, int axis) {
  return static_cast<PetscReal>(2 * site.at[axis] + offset[axis]) / 2 * spacing(site);
}

Problem fromCoordinates(const Parameters &parameters) {
  Problem problem = diffusion(3, parameters.points, Walls::Dirichlet, [](const Site &site, const Index &offset) {
    const auto coordinate = [](PetscInt i) { return 100 + static_cast<PetscReal>(i) / 200; };
    PetscReal conductance = 200;
    for (int axis = 0; axis < 3; ++axis) {
      const PetscInt i = site.at[axis];
      conductance *= offset[axis] != 0 ? 1 / std::abs(coordinate(i + offset[axis]) - coordinate(i))
                                       : (coordinate(i + 1) - coordinate(i - 1)) / 2;
    }
    return conductance;
  });
  problem.bounds = poisson3d(parameters).bounds;
  return problem;
}

Problem variableCoefficient(int dimension, PetscInt points) {
  return diffusion(dimension, points, Walls::Dirichlet, [](const Site &site, const Index &offset) {
    const PetscReal x = faceCoordinate(site, offset, 0);
    const PetscReal y = faceCoordinate(site, offset, 1);
    const PetscReal z = site.dimension == 3 ? faceCoordinate(site, offset, 2) : 1;
    return 1 + 4 * x * x + 3 * y * z + 2 * z * (1 - x);
  });
}

Problem heat(const Parameters &parameters) {
  // The time step grows by 2% over the run: new values at every step, under nearly the same bounds.
  const auto stencilAt = [parameters](PetscInt step, PetscInt points) {
    const PetscReal growth = 1 + 0.02 * static_cast<PetscReal>(step) / static_cast<PetscReal>(parameters.steps);
    const PetscReal coarsening = static_cast<PetscReal>(parameters.points - 1) / static_cast<PetscReal>(points - 1);
    return std::pair{std::pow(coarsening, 3), parameters.timeStep * growth * coarsening};
  };
  Stencil star = starStencil(3);
  Problem problem = gridFor(star, parameters.points);
  problem.row = [=](const Site &site, Stencil &row) {
    const auto [mass, stiffness] = stencilAt(site.step, site.size[0]);
    for (const Entry &entry : star) appendWithIdentityEnds(site, {entry.offset, entry.value * stiffness}, row);
    row[0].value += mass;
  };
  problem.rhs = interiorNoise;
  problem.steps = parameters.steps;
  problem.newValues = true;
  star[0].value += 1 / stencilAt(parameters.steps - 1, parameters.points).second;
  problem.bounds = dirichletBounds(star, parameters.points - 2);
  return problem;
}

} // namespace

PetscReal noise(const Site &site) {
  std::uint64_t state = site.step + 1;
  for (const PetscInt index : site.at) {
    state = (state + index) * 0x9e3779b97f4a7c15U;
    state = (state ^ (state >> 32U)) * 0xd6e8feb86659fd93U;
    state ^= state >> 32U;
  }
  return static_cast<PetscReal>(state >> 11U) * 0x1p-53;
}

PetscReal centredNoise(Site site, PetscInt seed) {
  site.step = seed;
  return noise(site) - 0.5;
}

Problem neumannProblem(int dimension, PetscInt cells) {
  return diffusion(dimension, cells, Walls::Neumann, [](const Site &, const Index &) { return 1.0; });
}

const std::vector<NamedProblem> &benchmarkProblems() {
  using P = const Parameters &;
  static const std::vector<NamedProblem> problems{
      {"poisson2d",
       "five points; Dirichlet ends as identity rows",
       {257},
       [](P p) { return poisson(starStencil(2), p.points); }},
      {"poisson3d", "seven points; Dirichlet ends as identity rows", {65}, poisson3d},
      {"9point", "nine points in 2D", {257}, [](P p) { return poisson(ninePointStencil(), p.points); }},
      {"17point", "seventeen points in 2D", {257}, [](P p) { return poisson(seventeenPointStencil(), p.points); }},
      {"27point", "27 points in 3D", {65}, [](P p) { return poisson(twentySevenPointStencil(), p.points); }},
      {"eliminated", "poisson3d with its ends eliminated, so that every point is unknown", {65}, eliminated},
      {"ex45", "the matrix and right-hand side of PETSc's KSP tutorial ex45", {65}, tutorial45},
      {"nodm", "poisson3d in a matrix that has no DM", {65}, withoutGrid},
      {"changed", "poisson3d with one entry changed", {65}, oneEntryChanged},
      {"coordinates", "poisson3d with spacings from coordinates, which differ by rounding", {65}, fromCoordinates},
      {"variable",
       "3D diffusion with a smooth coefficient between 1 and 8",
       {65},
       [](P p) { return variableCoefficient(3, p.points); }},
      {"variable2d", "the same in 2D", {257}, [](P p) { return variableCoefficient(2, p.points); }},
      {"heat", "implicit heat steps in 3D, with -dt in units of h^2", {65, 5, 2.25}, heat},
      {"channel", "a projection method's pressure between two walls, on stretched cells", {96, 20}, channel},
      {"channel-pinned", "the same with a pinned cell in place of the null space", {96, 20}, pinnedChannel},
      {"bubble", "the pressure in a closed box, as a sphere 1000 times lighter rises", {96, 20}, bubble},
      {"layered", "a reservoir of thin cells with five wells; permeability in layers", {96}, layeredReservoir},
      {"lognormal", "the same with a smooth, log-normal permeability", {96}, logNormalReservoir},
      {"coast", "an ocean under a rigid lid, with fractal coasts and land as identity rows", {1440, 3}, coast},
      {"porous", "diffusion through the pores of a voxel image, with no DM", {150}, porous},
      {"atmosphere", "a weather model's Helmholtz equation, on layers from 10 m to 1 km", {128, 3}, atmosphere},
      {"basin", "thin cells over a sloping floor, with land as identity rows", {96}, basin},
      {"rooms", "36 rooms that doors of one cell chain into one path", {150}, rooms},
      {"rooms-sealed", "the same without doors, so that each room is singular", {150}, sealedRooms},
      {"tunnel", "the gas in a long arched tunnel, with no DM", {3000}, tunnel},
      {"mesh", "linear elements on the triangles of a jittered square, with no DM", {1000}, triangleMesh},
      {"slanted", "bilinear elements with an anisotropy of 100, at 40 degrees to the grid", {800}, slantedFibres},
      {"circling", "the same with an anisotropy that turns", {192}, circlingFibres},
      {"wind", "diffusion in a uniform flow, at a cell Peclet number of 0.1", {640}, wind},
      {"elasticity", "a clamped beam of trilinear elements", {49}, elasticity},
      {"reaction", "Newton's systems in backward Euler steps of Gray-Scott", {384, 3, 0.5}, reaction},
  };
  return problems;
}

} // namespace model
