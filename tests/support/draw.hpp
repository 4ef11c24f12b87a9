// Seeded random grid matrices, for the property tests.
#pragma once

#include "support/matrices.hpp"

#include <cstdlib>
#include <random>

namespace test {

/// The seeds to try. CJM_TEST_RANDOM_SYSTEMS multiplies their usual number.
inline unsigned seedCount(unsigned usual) {
  const char *factor = std::getenv("CJM_TEST_RANDOM_SYSTEMS");
  return usual * (factor != nullptr ? std::stoul(factor) : 1);
}

} // namespace test

namespace test::draw {

/// Draws the same numbers on every rank and with every standard library.
class Dice {
public:
  explicit Dice(unsigned seed) : engine_(seed) {}
  int between(int low, int high) { return low + static_cast<int>(engine_() % (high - low + 1)); }
  bool oneIn(int count) { return between(1, count) == 1; }
  template <typename T>
  T oneOf(const std::vector<T> &choices) {
    return choices[engine_() % choices.size()];
  }

private:
  std::mt19937 engine_;
};

/// A stencil in one to three dimensions with any ends, wide enough for a DMDA on eight ranks in a row. The eigenvalues
/// of D^-1 A lie below 2.6 in size. A small grid leaves room for several unknowns a point.
Grid grid(Dice &dice, bool small = false);

enum Blemish { none, oddRows, holes, zeroedColumns, varyingDiagonal, layers, penalties, varyingValues, blemishCount };
void spoil(Entries &entries, Blemish blemish, Dice &dice);

/// The units of the equations and of the unknowns, which make a matrix R A C.
struct Units {
  enum Pattern { uniform, byField, byHalves, byRow, patternCount };

  /// Each factor lies between 1e-12 and 1e12, and `symmetric` makes R = C.
  Units(Dice &dice, Pattern pattern, PetscInt rows, PetscInt fields, bool symmetric);
  void applyTo(Entries &entries) const;

  std::vector<double> ofRows, ofColumns;
};

/// A symmetric positive definite block that couples this many fields weakly.
Entries coupling(Dice &dice, PetscInt fields);

} // namespace test::draw
