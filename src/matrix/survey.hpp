#pragma once

#include <vector>

#include "grid/grid_matrix.hpp"
#include "support/inverse_diagonal.hpp"

namespace cjm {

/// A fault that rules the method out.
struct Defect {
  enum Kind { none, notFinite, zeroDiagonal, oppositeSign, failedPreconditioner };
  Kind kind = none;
  PetscInt row = -1; ///< -1 if unknown
};

/// What one pass over the entries tells of D^-1 A, for a diagonal D. A row is decoupled if it has only a diagonal
/// entry, or a penalty that dwarfs the rest. The other rows are free, and the figures are theirs alone.
struct Survey {
  struct DecoupledRow {
    PetscInt row;
    PetscScalar diagonal;
  };

  struct Source {
    InverseDiagonal::Origin origin = InverseDiagonal::Origin::unit;
    const PetscScalar *given = nullptr; ///< D^-1, if that is its origin
    const GridMatrix *grid = nullptr;   ///< the constant form, if there is one, whose lines are read in turn
    bool trustsTwins = true;            ///< lines that recognition found to repeat are not read again
  };

  /// Finds D^-1 in the same pass. Collective.
  PetscErrorCode take(const Entries &entries, const Source &source, InverseDiagonal &inverse);

  std::vector<DecoupledRow> decoupled; ///< this rank's, in order
  std::uint64_t checksum = 0;          ///< of this rank's values; all else is the same on every rank

  bool taken = false;
  Defect defect;
  double sign = 1;               ///< of the spectrum
  bool negativeDiagonal = false; ///< in most free rows
  bool real = false;
  bool anyFree = false;
  bool anyDecoupled = false;
  bool anyPenalty = false;
  PetscInt oddSignRow = -1; ///< a row whose diagonal entry has the rarer sign, if the signs differ

  double lowerBound = 0; ///< Gershgorin's, of sign * D^-1 A
  double upperBound = 0;
  double meanUpperBound = 0; ///< of the rows' own bounds; no weighting of the rows gets far below it
  double smallestCentre = 0; ///< on the diagonal of D^-1 A
  double largestCentre = 0;
  double largestDecoupled = 0; ///< likewise, over the decoupled rows
  double smallestScale = 0;    ///< in D^-1
  double largestScale = 0;
  double meanRowSum = 0; ///< of D^-1 A, in magnitude; it moves with the lowest eigenvalue
  double freeRows = 0;
  double storedEntries = 0;
};

} // namespace cjm
