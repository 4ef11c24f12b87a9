// Diffusion on domains that are no boxes: masks, walls, jumps, sealed regions and meshes.
#pragma once

#include "support/draw.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>

namespace test::domains {

/// Of the face between two neighbouring cells; 0 for a wall.
using Conductance = std::function<double(const Point &, const Point &)>;

inline Grid box(const std::vector<PetscInt> &sizes) {
  return {laplacian(std::vector<double>(sizes.size(), 1)), sizes, End::Neumann};
}

/// Closed all round. A cell with no open face is an identity row.
inline Entries cells(const Grid &grid, const Conductance &conductance) {
  Entries entries(grid.points());
  for (PetscInt i = 0; i < grid.points(); ++i)
    for (PetscInt axis = 0, step = 1; axis < grid.dimension; step *= grid.size[axis++]) {
      const double value = grid.point(i)[axis] > 0 ? conductance(grid.point(i - step), grid.point(i)) : 0;
      if (value > 0) connect(entries, i, i - step, value);
    }
  for (PetscInt i = 0; i < grid.points(); ++i)
    if (entries[i].empty()) entries[i][i] = 1;
  return entries;
}

/// Holds the low end of the first axis at zero.
inline Entries drained(Entries entries, const Grid &grid) {
  for (PetscInt i = 0; i < grid.points(); i += grid.size[0]) entries[i][i] *= 1.5;
  return entries;
}

/// Blobs about eight cells across, which fill a little over half of space.
inline bool isOpen(const Point &p, unsigned seed) {
  double sum = 0;
  for (PetscInt wave = 0; wave < 12; ++wave) {
    double phase = M_PI * noise(wave, seed + 3);
    for (unsigned axis = 0; axis < 3; ++axis) phase += 0.6 * noise(wave, seed + axis) * static_cast<double>(p[axis]);
    sum += std::cos(phase);
  }
  return sum > -0.6;
}

inline Conductance pores(unsigned seed) {
  return [seed](const Point &a, const Point &b) { return isOpen(a, seed) && isOpen(b, seed) ? 1.0 : 0.0; };
}

/// Walls of no thickness across the first two axes, each with a door of one cell in every room if there are `doors`.
inline Conductance rooms(PetscInt width, bool doors) {
  return [=](const Point &a, const Point &b) {
    for (const int axis : {0, 1})
      if (a[axis] / width != b[axis] / width) return doors && a[1 - axis] % width == 2 && a[2] == 0 ? 1.0 : 0.0;
    return 1.0;
  };
}

inline Conductance drops(unsigned seed, double contrast) {
  return [=](const Point &a, const Point &b) {
    return 2 / ((isOpen(a, seed) ? 1 : 1 / contrast) + (isOpen(b, seed) ? 1 : 1 / contrast));
  };
}

inline Conductance thinCells(int axis, double ratio) {
  return [=](const Point &a, const Point &b) { return a[axis] != b[axis] ? ratio : 1; };
}

/// The rows that have a coupling, in order or shuffled.
inline Entries activeCells(const Entries &entries, bool shuffled) {
  std::vector<PetscInt> rows;
  for (std::size_t row = 0; row < entries.size(); ++row)
    if (entries[row].size() > 1) rows.push_back(static_cast<PetscInt>(row));
  if (shuffled) std::sort(rows.begin(), rows.end(), [](PetscInt a, PetscInt b) { return noise(a, 9) < noise(b, 9); });
  std::vector<PetscInt> place(entries.size());
  for (std::size_t i = 0; i < rows.size(); ++i) place[rows[i]] = static_cast<PetscInt>(i);
  Entries result(rows.size());
  for (const PetscInt row : rows)
    for (const auto &[column, value] : entries[row]) result[place[row]][place[column]] = value;
  return result;
}

/// Springs on the edges of triangles, whose squares are cut along either diagonal at random. One side is held.
inline Entries mesh(PetscInt n) {
  const Grid grid = box({n, n});
  Entries entries =
      cells(grid, [&](const Point &a, const Point &b) { return 1 + noise(grid.index(a) + grid.index(b)) / 2; });
  for (PetscInt i = n; i < grid.points(); ++i)
    if (i % n > 0) noise(i, 1) > 0 ? connect(entries, i, i - n - 1, 0.3) : connect(entries, i - 1, i - n, 0.3);
  return drained(entries, grid);
}

/// Each row is tied to two others at random, by springs that span four decades, and every ten-thousandth to the ground.
inline Entries randomGraph(PetscInt rows) {
  Entries entries(rows);
  for (PetscInt i = 0; i < rows; ++i) {
    for (const unsigned seed : {1U, 2U}) {
      const auto other = static_cast<PetscInt>((noise(i, seed) + 1) / 2 * static_cast<double>(rows));
      if (other != i) connect(entries, i, other, std::pow(100, noise(i, seed + 2)));
    }
    if (i % 10000 == 0) entries[i][i] += 1;
  }
  return entries;
}

/// Appends a row that is tied to all the others.
inline Entries withHub(Entries entries, double stiffness) {
  const auto hub = static_cast<PetscInt>(entries.size());
  entries.emplace_back();
  for (PetscInt i = 0; i < hub; ++i) connect(entries, i, hub, stiffness);
  return entries;
}

/// Each row's connected region, by its least row.
inline std::vector<PetscInt> regionsOf(const Entries &entries) {
  std::vector<PetscInt> regions(entries.size(), -1);
  for (std::size_t first = 0; first < entries.size(); ++first) {
    std::vector<PetscInt> front{static_cast<PetscInt>(first)};
    while (regions[first] < 0 || !front.empty()) {
      const PetscInt row = front.back();
      front.pop_back();
      if (regions[row] >= 0) continue;
      regions[row] = static_cast<PetscInt>(first);
      for (const auto &entry : entries[row]) front.push_back(entry.first);
    }
  }
  return regions;
}

struct Domain {
  std::string name;
  Grid grid;
  Entries entries;
  bool onGrid;
};

/// Any of the above, drained or sealed, on its grid or as active cells alone.
inline Domain random(draw::Dice &dice, PetscInt points) {
  const bool flat = dice.oneIn(2);
  const auto side = static_cast<int>(flat ? std::sqrt(points) : std::cbrt(points));
  std::vector<PetscInt> sizes{dice.between(side, 2 * side) + 8, dice.between(side / 2, side) + 1};
  if (!flat) sizes.push_back(dice.between(side / 2, side) + 1);
  const Grid grid = box(sizes);
  const auto seed = static_cast<unsigned>(dice.between(0, 1000));
  const std::vector<std::pair<std::string, Conductance>> media{
      {"pores", pores(seed)},
      {"rooms", rooms(dice.between(5, 11), !dice.oneIn(3))},
      {"drops", drops(seed, std::pow(10, dice.between(-4, 4)))},
      {"thin cells", thinCells(dice.between(0, grid.dimension - 1), std::pow(10, dice.between(0, 3)))}};
  const auto [name, medium] = dice.oneOf(media);
  const bool sealed = dice.oneIn(3);
  const int numbering = dice.between(0, 3);
  Entries entries = sealed ? cells(grid, medium) : drained(cells(grid, medium), grid);
  if (numbering > 1) entries = activeCells(entries, numbering == 3);
  return {name + (sealed ? ", sealed" : "") + (numbering == 3 ? ", shuffled" : ""), grid, entries, numbering < 2};
}

} // namespace test::domains
