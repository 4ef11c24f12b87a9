#include "matrix/survey.hpp"

#include <algorithm>
#include <tuple>

#include "support/collective.hpp"

namespace cjm {
namespace {

constexpr double noRow = 1e18;

/// How many rows have some property, and the first of them.
struct Tally {
  double count = 0;
  double first = noRow;

  void add(PetscInt row) {
    if (count++ == 0) first = static_cast<double>(row);
  }
  [[nodiscard]] PetscInt row() const { return first < noRow ? static_cast<PetscInt>(first) : -1; }
};

/// The first row of the rarer of two kinds; -1 if there is only one kind.
PetscInt rarer(const std::array<Tally, 2> &kinds) { return kinds[kinds[1].count <= kinds[0].count ? 1 : 0].row(); }

struct RowSums {
  PetscScalar diagonal = 0;
  PetscScalar sum = 0;
  double offDiagonal = 0;
  double imaginary = 0;

  void add(const Csr &block, PetscInt row, PetscInt diagonalColumn) {
    for (PetscInt k = block.begin(row), end = block.end(row); k < end; ++k) {
      const PetscScalar value = block.values[k];
      sum += value;
      if constexpr (realsPerScalar > 1) imaginary += std::abs(PetscImaginaryPart(value));
      if (block.columns[k] == diagonalColumn)
        diagonal = value;
      else
        offDiagonal += std::abs(value);
    }
  }
};

} // namespace

PetscErrorCode Survey::take(const Entries &entries, const PetscScalar *inverseDiagonal) {
  Tally notFinite;
  Tally zeroDiagonal;
  std::array<Tally, 2> centreSigns;
  std::array<Tally, 2> diagonalSigns;
  // Locals, which the compiler can keep in registers.
  double lower = INFINITY;
  double upper = 0;
  double uppers = 0;
  double leastCentre = INFINITY;
  double leastScale = INFINITY;
  double centres = 0;
  double scales = 0;
  double rowSums = 0;
  double hash = 0;
  double decoupledSign = 0;
  bool complex = false;
  *this = {};
  for (PetscInt i = 0; i < entries.rows; ++i) {
    RowSums row;
    row.add(entries.own, i, i);
    row.add(entries.ghost, i, -1);
    const PetscInt global = entries.firstRow + i;
    const double scale = std::abs(inverseDiagonal[i]);
    const double signedCentre = PetscRealPart(inverseDiagonal[i] * row.diagonal);
    const double centre = scale * std::abs(row.diagonal);
    const double radius = scale * row.offDiagonal;
    const double rowSum = scale * std::abs(row.sum);
    complex = complex || row.imaginary != 0 || PetscImaginaryPart(inverseDiagonal[i]) != 0;
    if (!std::isfinite(centre + radius)) {
      notFinite.add(global);
      continue;
    }
    hash += (centre + 2 * radius + 3 * rowSum) * static_cast<double>(1 + (i & 63));
    if (centre == 0) {
      // A row of zeros only makes the matrix singular.
      if (row.offDiagonal != 0) zeroDiagonal.add(global);
      lower = 0;
    } else if (radius == 0 || (radius <= 1e-14 * centre && centre <= 2)) {
      decoupled.push_back({i, row.diagonal});
      anyPenalty = anyPenalty || radius > 0;
      largestDecoupled = std::max(largestDecoupled, centre);
      decoupledSign += signedCentre < 0 ? -1 : 1;
    } else {
      centreSigns[signedCentre < 0].add(global);
      diagonalSigns[PetscRealPart(row.diagonal) < 0].add(global);
      lower = std::min(lower, std::abs(signedCentre) - radius);
      upper = std::max(upper, centre + radius);
      uppers += centre + radius;
      leastCentre = std::min(leastCentre, centre);
      leastScale = std::min(leastScale, scale);
      centres = std::max(centres, centre);
      scales = std::max(scales, scale);
      rowSums += rowSum;
    }
  }

  anyDecoupled = !decoupled.empty();
  storedEntries = static_cast<double>(entries.own.begin(entries.rows) + entries.ghost.begin(entries.rows));
  std::tie(lowerBound, upperBound, largestCentre, largestScale, meanRowSum, checksum) =
      std::tuple(lower, upper, centres, scales, rowSums, hash);
  std::tie(meanUpperBound, smallestCentre, smallestScale) = std::tuple(uppers, leastCentre, leastScale);
  PetscCall(reduceEach(entries.comm, MPI_MAX, upperBound, largestCentre, largestDecoupled, largestScale, anyDecoupled,
                       anyPenalty, complex));
  PetscCall(reduceEach(entries.comm, MPI_MIN, lowerBound, smallestCentre, smallestScale, notFinite.first,
                       zeroDiagonal.first, centreSigns[0].first, centreSigns[1].first, diagonalSigns[0].first,
                       diagonalSigns[1].first));
  PetscCall(reduceEach(entries.comm, MPI_SUM, meanRowSum, meanUpperBound, checksum, storedEntries, decoupledSign,
                       centreSigns[0].count, centreSigns[1].count, diagonalSigns[0].count, diagonalSigns[1].count));

  const double freeRows = centreSigns[0].count + centreSigns[1].count;
  taken = true;
  real = !complex;
  sign = (freeRows > 0 ? centreSigns[0].count - centreSigns[1].count : decoupledSign) < 0 ? -1 : 1;
  oddSignRow = rarer(diagonalSigns);
  meanRowSum /= std::max(1.0, freeRows);
  meanUpperBound /= std::max(1.0, freeRows);
  anyFree = freeRows > 0;
  if (!anyFree) lowerBound = meanUpperBound = upperBound = largestDecoupled > 0 ? largestDecoupled : 1;
  if (notFinite.row() >= 0)
    defect = {Defect::notFinite, notFinite.row()};
  else if (zeroDiagonal.row() >= 0)
    defect = {Defect::zeroDiagonal, zeroDiagonal.row()};
  else if (rarer(centreSigns) >= 0)
    defect = {Defect::oppositeSign, rarer(centreSigns)};
  return PETSC_SUCCESS;
}

} // namespace cjm
