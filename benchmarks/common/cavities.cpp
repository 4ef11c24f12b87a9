#include "cells.hpp"
#include "practice_problems.hpp"

#include <algorithm>
#include <cmath>

namespace model {
namespace {

Cells unitCells(const Index &size) { return {size, {1.0 * size[0], 1.0 * size[1], 1.0 * size[2]}}; }

// Periodic white noise under a Gaussian filter with a deviation of two voxels.
std::vector<float> smoothedNoise(const Cells &cells) {
  const auto n = static_cast<std::size_t>(cells.size[0]);
  std::vector<float> field(n * n * n);
  for (std::size_t at = 0; at < field.size(); ++at) field[at] = static_cast<float>(noise(cells.cellAt(at)));
  for (const std::size_t stride : {std::size_t{1}, n, n * n}) {
    // Within a block, a shift along this axis is a rotation.
    const std::size_t block = stride * n;
    std::vector<float> smooth(field.size());
    for (std::size_t start = 0; start < field.size(); start += block) {
      for (int shift = -6; shift <= 6; ++shift) {
        const float weight = std::exp(static_cast<float>(-shift * shift) / 8);
        const std::size_t turn = (n + shift) % n * stride;
        for (std::size_t i = turn; i < block; ++i) smooth[start + i - turn] += weight * field[start + i];
        for (std::size_t i = 0; i < turn; ++i) smooth[start + block - turn + i] += weight * field[start + i];
      }
    }
    field.swap(smooth);
  }
  return field;
}

Mask lowestThird(const std::vector<float> &field) {
  std::vector<float> ranked = field;
  const auto threshold = ranked.begin() + static_cast<std::ptrdiff_t>(ranked.size() / 3);
  std::nth_element(ranked.begin(), threshold, ranked.end());
  std::vector<bool> flags(field.size());
  std::transform(field.begin(), field.end(), flags.begin(), [&](float value) { return value < *threshold; });
  return maskOf(std::move(flags));
}

// The open cells that a path joins to the plane at this x.
Mask joinedTo(const Cells &cells, PetscInt x) {
  std::vector<bool> reached(static_cast<std::size_t>(cells.size[0]) * cells.size[1] * cells.size[2]);
  std::vector<std::size_t> pending;
  const auto reach = [&](const Site &cell) {
    if (!reached[cell.position()]) pending.push_back(cell.position());
    reached[cell.position()] = true;
  };
  for (std::size_t at = x; at < reached.size(); at += cells.size[0]) {
    if (cells.isOpen(cells.cellAt(at))) reach(cells.cellAt(at));
  }
  while (!pending.empty()) {
    const Site cell = cells.cellAt(pending.back());
    pending.pop_back();
    for (int face = 0; face < 6; ++face) {
      if (const auto next = cells.neighbour(cell, face / 2, face % 2 * 2 - 1)) reach(*next);
    }
  }
  return maskOf(std::move(reached));
}

struct Building {
  static constexpr PetscInt roomsASide = 6;

  explicit Building(PetscInt n)
      : room((n + roomsASide - 1) / roomsASide), size{room * roomsASide, room * roomsASide,
                                                      std::max<PetscInt>(3, 22 * n / 150)} {}

  [[nodiscard]] PetscInt roomOf(const Site &cell) const { return cell.at[0] / room + cell.at[1] / room * roomsASide; }
  [[nodiscard]] bool wallBefore(const Site &cell, int axis) const { return axis < 2 && cell.at[axis] % room == 0; }
  // On the floor, in the middle of a wall. The path runs along each row of rooms, and turns at alternate ends.
  [[nodiscard]] bool doorBefore(const Site &cell, int axis) const {
    if (cell.at[2] != 0 || cell.at[1 - axis] % room != room / 2) return false;
    return axis == 0 || cell.at[0] / room == (cell.at[1] / room % 2 == 1 ? roomsASide - 1 : 0);
  }

  PetscInt room; // its width
  Index size;
};

PetscReal centredSource(const Site &cell) { return centredNoise(cell, 0); }

} // namespace

Problem porous(const Parameters &parameters) {
  const PetscInt n = parameters.points;
  Cells cells = unitCells({n, n, n});
  cells.isOpen = lowestThird(smoothedNoise(cells));
  cells.isOpen = joinedTo(cells, 0);
  cells.isOpen = joinedTo(cells, n - 1);
  Problem problem = finiteVolumes(cells, uniformMobility);
  addToDiagonal(problem, [n](const Site &cell) { return cell.at[0] == 0 || cell.at[0] == n - 1 ? 2 : 0; });
  problem.rhs = [](const Site &cell) { return cell.at[0] == 0 ? 2 : 0; };
  problem.isUnknown = cells.isOpen;
  return problem;
}

Problem rooms(const Parameters &parameters) {
  const Building building(parameters.points);
  Cells cells = unitCells(building.size);
  cells.wallBefore = [building](const Site &cell, int axis) {
    return building.wallBefore(cell, axis) && !building.doorBefore(cell, axis);
  };
  Problem problem = finiteVolumes(cells, uniformMobility);
  addToDiagonal(problem, [building](const Site &cell) { return cell.at == Index{0, building.room / 2, 0} ? 2 : 0; });
  problem.rhs = centredSource;
  return problem;
}

Problem sealedRooms(const Parameters &parameters) {
  const Building building(parameters.points);
  Cells cells = unitCells(building.size);
  cells.wallBefore = [building](const Site &cell, int axis) { return building.wallBefore(cell, axis); };
  std::vector<PetscReal> means(Building::roomsASide * Building::roomsASide);
  const std::size_t volume = building.room * building.room * building.size[2];
  for (std::size_t at = 0; at < volume * means.size(); ++at) {
    means[building.roomOf(cells.cellAt(at))] += centredSource(cells.cellAt(at)) / static_cast<PetscReal>(volume);
  }
  Problem problem = finiteVolumes(cells, uniformMobility);
  problem.rhs = [=](const Site &cell) { return centredSource(cell) - means[building.roomOf(cell)]; };
  return problem;
}

Problem tunnel(const Parameters &parameters) {
  const PetscInt n = parameters.points;
  const PetscInt radius = std::max<PetscInt>(4, n / 300);
  Cells cells({n, 2 * radius, radius}, {3.0 * n, 2.0 * radius, 1.0 * radius});
  cells.isOpen = [radius](const Site &cell) {
    const PetscReal y = cell.at[1] + 0.5 - radius;
    const PetscReal z = cell.at[2] + 0.5;
    return y * y + z * z < radius * radius;
  };
  Problem problem = finiteVolumes(cells, uniformMobility);
  addToDiagonal(problem, [](const Site &cell) { return cell.at[0] == 0 ? 1 / 1.5 : 0; });
  problem.rhs = centredSource;
  problem.isUnknown = cells.isOpen;
  return problem;
}

} // namespace model
