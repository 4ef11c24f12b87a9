#include "cells.hpp"

#include <memory>

namespace model {

Cells::Cells(const Index &counts, const std::array<PetscReal, 3> &lengths) : size(counts) {
  for (int axis = 0; axis < 3; ++axis) {
    for (PetscInt i = 0; i <= size[axis]; ++i) faces[axis].push_back(lengths[axis] * i / size[axis]);
  }
}

Site Cells::cellAt(std::size_t position) const {
  const auto index = static_cast<PetscInt>(position);
  return {{index % size[0], index / size[0] % size[1], index / size[0] / size[1]}, dimension(), size, 0};
}

std::optional<Site> Cells::neighbour(const Site &cell, int axis, int side) const {
  Site other = cell;
  other.at[axis] += side;
  if (periodic[axis]) other.at[axis] = (other.at[axis] + size[axis]) % size[axis];
  if (other.at[axis] < 0 || other.at[axis] >= size[axis]) return std::nullopt;
  if (isOpen && !(isOpen(cell) && isOpen(other))) return std::nullopt;
  if (wallBefore && wallBefore(side > 0 ? other : cell, axis)) return std::nullopt;
  return other;
}

Mask maskOf(std::vector<bool> flags) {
  return [shared = std::make_shared<const std::vector<bool>>(std::move(flags))](const Site &cell) {
    return (*shared)[cell.position()];
  };
}

Problem finiteVolumes(const Cells &cells, const Mobility &mobility) {
  Problem problem;
  problem.dimension = cells.dimension();
  problem.size = cells.size;
  problem.periodic = cells.periodic;
  problem.cellCentred = true;
  problem.rediscretisable = false;
  problem.row = [=](const Site &cell, Stencil &row) {
    const bool solid = cells.isOpen && !cells.isOpen(cell);
    row.push_back({{0, 0, 0}, solid ? 1.0 : 0.0});
    if (solid) return;
    for (int axis = 0; axis < 3; ++axis) {
      const PetscReal own = cells.width(cell, axis) / mobility(cell, axis);
      for (const int side : {-1, 1}) {
        const std::optional<Site> other = cells.neighbour(cell, axis, side);
        if (!other) continue;
        const PetscReal resistance = (own + cells.width(*other, axis) / mobility(*other, axis)) / 2;
        Entry link{{0, 0, 0}, -cells.area(cell, axis) / resistance};
        link.offset[axis] = side;
        row[0].value -= link.value;
        row.push_back(link);
      }
    }
  };
  return problem;
}

void addToDiagonal(Problem &problem, const Field &term) {
  problem.row = [plain = problem.row, term](const Site &cell, Stencil &row) {
    plain(cell, row);
    row[0].value += term(cell);
  };
}

} // namespace model
