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
  int field = 0; // which of the neighbour's unknowns
};
using Stencil = std::vector<Entry>;

// An unknown at a point of a grid, which may be a coarse level of the problem's own, at one of the problem's steps.
struct Site {
  Index at;
  int dimension;
  Index size;
  PetscInt step;
  int field = 0;

  [[nodiscard]] Site moved(const Index &offset) const {
    return {{at[0] + offset[0], at[1] + offset[1], at[2] + offset[2]}, dimension, size, step, field};
  }
  // In scan order: x runs fastest.
  [[nodiscard]] std::size_t position() const {
    return at[0] + size[0] * (at[1] + static_cast<std::size_t>(size[1]) * at[2]);
  }
  // Whether the point lies in the grid with `layers` points stripped from each side.
  [[nodiscard]] bool inside(PetscInt layers = 0) const {
    for (int axis = 0; axis < dimension; ++axis) {
      if (at[axis] < layers || at[axis] >= size[axis] - layers) return false;
    }
    return true;
  }
};

using Field = std::function<PetscReal(const Site &)>;
using Mask = std::function<bool(const Site &)>;

// The extreme eigenvalues of D^-1 A.
struct Bounds {
  PetscReal min;
  PetscReal max;
};

struct Problem {
  std::string name; // by which methods look up their tuned settings
  int dimension = 0;
  Index size{1, 1, 1};
  std::array<bool, 3> periodic{};
  int fields = 1; // unknowns a point
  PetscInt width = 1;
  bool corners = false;
  bool cellCentred = false;
  std::function<void(const Site &, Stencil &)> row; // appends the row's entries
  Field rhs;
  Field solution; // of the differential equation; may be empty
  std::optional<Bounds> bounds;
  bool mirroredSpectrum = false; // about 1, and with a smooth lowest mode
  PetscReal tolerance = 1e-8;
  PetscInt steps = 1;     // solves in a row, each with a new right-hand side
  bool newValues = false; // and with new values in the matrix
  bool warmStart = false; // and starting from the last solution
  bool singular = false;  // with a null space attached
  Field nullVector;       // which this spans; if empty, the constants do
  Mask isUnknown;         // if set, only these points are unknowns, in scan order, and there is no DM
  bool hideGrid = false;
  bool rediscretisable = true; // whether the rows on a coarser grid make a good multigrid level
  std::string file;            // a PETSc binary matrix, in place of all of the above
  bool suitsCg = true;

  [[nodiscard]] bool isOnDmda() const { return file.empty() && !isUnknown; }
};

} // namespace model
