#include "support/draw.hpp"

#include <cmath>

namespace test::draw {

Grid grid(Dice &dice, bool small) {
  const Stencil wide3d = {{{0, 0, 0}, 7},   {{-1, 0, 0}, -1}, {{1, 0, 0}, -1},    {{0, -2, 0}, -1},   {{0, 2, 0}, -1},
                          {{0, 0, -2}, -1}, {{0, 0, 2}, -1},  {{2, 1, -1}, -0.2}, {{-2, -1, 1}, -0.2}};
  const Stencil advection = {
      {{0, 0, 0}, 4.5}, {{-1, 0, 0}, -1.3}, {{1, 0, 0}, -0.7}, {{0, -1, 0}, -1.5}, {{0, 1, 0}, -1}};
  const std::vector<std::pair<int, Stencil>> stencils{
      {1, laplacian({1})},        {2, laplacian({1, 1})},      {2, laplacian({1, 3})},
      {2, ninePoint()},           {2, seventeenPoint()},       {2, advection},
      {3, laplacian({1, 1, 1})},  {3, laplacian({1, 1, 1})},   {3, laplacian({2, 1, 0.5})},
      {3, boxLaplacian(2, 1, 0)}, {3, boxLaplacian(14, 3, 1)}, {3, wide3d}};
  const auto &[dimension, stencil] = dice.oneOf(stencils);
  const int shrink = small ? 2 : 1;
  std::vector<PetscInt> sizes{dice.between(17, (dimension == 3 ? 52 : 90) / shrink)};
  if (dimension > 1) sizes.push_back(dice.between(5, (dimension == 3 ? 12 : 30) / shrink));
  if (dimension > 2) sizes.push_back(dice.between(5, small ? 6 : 9));
  Grid drawn(shifted(stencil, 0.01), sizes);
  for (int axis = 0; axis < dimension; ++axis) {
    const bool periodic = dice.between(0, 4) == 0;
    for (End &end : drawn.ends[axis])
      end = periodic ? End::Periodic : dice.oneOf<End>({End::Eliminated, End::IdentityRows, End::Neumann});
  }
  return drawn;
}

void spoil(Entries &entries, Blemish blemish, Dice &dice) {
  const auto rows = static_cast<PetscInt>(entries.size());
  const PetscInt special = dice.between(0, static_cast<int>(rows) - 1);
  for (PetscInt row = 0; row < rows; ++row) {
    if (blemish == holes && row >= special && row < special + 11) entries[row] = {{row, 1}};
    for (auto &[column, value] : entries[row]) {
      if (blemish == oddRows && row % 97 == special % 97) value *= column == row ? 1.3 : 1 + 0.1 * noise(column);
      if (blemish == zeroedColumns && column != row && entries[column].size() == 1) value = 0;
      if (blemish == varyingDiagonal && column == row) value *= 1.2 + 0.1 * noise(row);
      if (blemish == layers && row > special && column != row) value *= 0.8;
      if (blemish == penalties && column == row && row % 61 == special % 61) value = 1e30;
      if (blemish == varyingValues && column != row) value *= 0.9 + 0.1 * noise(3 * row + column);
    }
  }
}

Units::Units(Dice &dice, Pattern pattern, PetscInt rows, PetscInt fields, bool symmetric) {
  for (std::vector<double> *factors : {&ofRows, &ofColumns}) {
    const auto seed = static_cast<unsigned>(dice.between(0, 1 << 20));
    for (PetscInt i = 0; i < rows; ++i) {
      const std::array<PetscInt, patternCount> groups{0, i % fields, i / fields < rows / fields / 2 ? 0 : 1, i};
      factors->push_back(std::pow(1e12, noise(groups[pattern], seed)));
    }
  }
  if (symmetric) ofRows = ofColumns;
}

void Units::applyTo(Entries &entries) const {
  for (std::size_t row = 0; row < entries.size(); ++row)
    for (auto &[column, value] : entries[row]) value *= ofRows[row] * ofColumns[column];
}

Entries coupling(Dice &dice, PetscInt fields) {
  Entries block(fields);
  for (PetscInt i = 0; i < fields; ++i) {
    block[i][i] = 1 + 0.25 * dice.between(0, 4);
    for (PetscInt j = 0; j < i; ++j) block[i][j] = block[j][i] = 0.01 * dice.between(-6, 6);
  }
  return block;
}

} // namespace test::draw
