// The benchmark's model problems.
#pragma once

#include "problem.hpp"

namespace model {

struct Parameters {
  PetscInt points = 0; // along the first axis
  PetscInt steps = 1;
  PetscReal timeStep = 1;
};

struct NamedProblem {
  const char *name;
  const char *description;
  Parameters defaults;
  Problem (*make)(const Parameters &);
};

const std::vector<NamedProblem> &benchmarkProblems();

// Pseudo-random in [0, 1), and the same on any number of ranks. It holds every mode, the smooth ones included.
PetscReal noise(const Site &site);

// In [-1/2, 1/2), and the same at every step.
PetscReal centredNoise(Site site, PetscInt seed);

// Diffusion between the cells of a grid with no flux through its walls.
Problem neumannProblem(int dimension, PetscInt cells);

} // namespace model
