// The benchmark's model problems.
#pragma once

#include "problem.hpp"

namespace model {

struct Parameters {
  PetscInt points = 65;
  PetscInt steps = 1;
  PetscReal diffusionNumber = 2.25; // dt / h^2 of a heat step
};

struct NamedProblem {
  const char *name;
  const char *description;
  Problem (*make)(const Parameters &);
};

const std::vector<NamedProblem> &benchmarkProblems();

// Pseudo-random in [0, 1), and the same on any number of ranks. It holds every mode, the smooth ones included.
PetscReal noise(const Site &site);

// Diffusion between the cells of a grid with no flux through its walls.
Problem neumannProblem(int dimension, PetscInt cells);

} // namespace model
