// Cell-centred finite volumes on a tensor product of cells, some of which may be solid or walled off.
#pragma once

#include "problem.hpp"

namespace model {

struct Cells {
  Cells(const Index &counts, const std::array<PetscReal, 3> &lengths);

  [[nodiscard]] PetscReal width(const Site &cell, int axis) const {
    return faces[axis][cell.at[axis] + 1] - faces[axis][cell.at[axis]];
  }
  [[nodiscard]] PetscReal centre(const Site &cell, int axis) const {
    return faces[axis][cell.at[axis]] + width(cell, axis) / 2;
  }
  [[nodiscard]] PetscReal area(const Site &cell, int axis) const {
    return width(cell, (axis + 1) % 3) * width(cell, (axis + 2) % 3);
  }
  [[nodiscard]] int dimension() const { return size[2] > 1 ? 3 : 2; }
  [[nodiscard]] Site cellAt(std::size_t position) const; // the inverse of Site::position()

  // None beyond a wall, or where either cell is solid.
  [[nodiscard]] std::optional<Site> neighbour(const Site &cell, int axis, int side) const;

  Index size;
  std::array<bool, 3> periodic{};
  std::array<std::vector<PetscReal>, 3> faces{};
  Mask isOpen;                                            // if empty, every cell is
  std::function<bool(const Site &, int axis)> wallBefore; // on the cell's lower face; may be empty
};

// The mask of the cells whose flag is set, given in the order of Site::position().
Mask maskOf(std::vector<bool> flags);

using Mobility = std::function<PetscReal(const Site &, int axis)>;

// Minus the divergence of `mobility` times the gradient, integrated over each cell, with harmonic means and no flux
// through the walls. The diagonal comes first in each row, and a solid cell is a row of the identity.
Problem finiteVolumes(const Cells &cells, const Mobility &mobility);

void addToDiagonal(Problem &problem, const Field &term);

inline PetscReal uniformMobility(const Site & /*cell*/, int /*axis*/) { return 1; }

} // namespace model
