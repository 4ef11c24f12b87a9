// A linear system described point by point on a grid, or held in a file.
#pragma once

#include <petscsys.h>

#include <array>
#include <functional>
#include <optional>
#include <string>
#include <vector>

namespace model {

using Index = std::array<PetscInt, 3>;

struct Entry {
  Index offset;
  PetscReal value;
};
using Stencil = std::vector<Entry>;

// A point of a grid, which may be a coarse level of the problem's own, at one of the problem's steps.
struct Site {
  Index at;
  int dimension;
  PetscInt points;
  PetscInt step;

  [[nodiscard]] Site moved(const Index &offset) const {
    return {{at[0] + offset[0], at[1] + offset[1], at[2] + offset[2]}, dimension, points, step};
  }
  // Whether the point lies in the grid with `layers` points stripped from each side.
  [[nodiscard]] bool inside(PetscInt layers = 0) const {
    for (int axis = 0; axis < dimension; ++axis) {
      if (at[axis] < layers || at[axis] >= points - layers) return false;
    }
    return true;
  }
};

using Field = std::function<PetscReal(const Site &)>;

// The extreme eigenvalues of D^-1 A.
struct Bounds {
  PetscReal min;
  PetscReal max;
};

struct Problem {
  int dimension = 0;
  PetscInt points = 0; // along each axis
  PetscInt width = 1;
  bool corners = false;
  std::function<void(const Site &, Stencil &)> row; // appends the row's entries
  Field rhs;
  Field solution; // of the differential equation; may be empty
  std::optional<Bounds> bounds;
  PetscInt steps = 1; // solves in a row, each with new values
  bool singular = false;
  bool hideGrid = false;
  bool rediscretisable = true; // whether the rows on a coarser grid make a good multigrid level
  std::string file;            // a PETSc binary matrix, in place of all of the above
  bool suitsCg = true;
};

} // namespace model
