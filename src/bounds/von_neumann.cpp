#include "bounds/von_neumann.hpp"

#include <map>

#include "bounds/grid_ends.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

/// The diagonal, then the neighbours, of the commonest row in a sample of the interior. All zeros if there is none.
PetscErrorCode electReference(const GridMatrix &matrix, std::vector<double> &reference) {
  const Grid &grid = matrix.grid;
  Box interior{};
  double points = 1;
  for (int axis = 0; axis < 3; ++axis) {
    const int margin = std::min(2 * matrix.reach[axis], (grid.size[axis] - 1) / 2);
    interior[axis] = grid.box[axis].within({margin, grid.size[axis] - margin});
    points *= interior[axis].size();
  }
  constexpr std::array irrational{0.8191725134, 0.6710436067, 0.5497004779};
  std::map<std::pair<const double *, double>, int> votes;
  int most = 0;
  reference.assign(matrix.offsets.size() + 1, 0);
  for (int i = 0; i < 31 && points > 0; ++i) {
    Triple point{};
    for (int axis = 0; axis < 3; ++axis)
      point[axis] =
          interior[axis].begin + static_cast<int>(std::fmod(0.5 + i * irrational[axis], 1) * interior[axis].size());
    if (!grid.owns(point)) continue;
    const GridMatrix::Row row = matrix.row(point);
    if (row.neighbours == matrix.stencil(0) || ++votes[{row.neighbours, row.diagonal}] <= most) continue;
    ++most;
    reference[0] = row.diagonal;
    std::copy_n(row.neighbours, matrix.offsets.size(), reference.begin() + 1);
  }
  return adoptBest(matrix.comm, most * points, reference);
}

/// Compares every row with the reference stencil.
class Census {
public:
  Census(const GridMatrix &matrix, const Symbol &symbol, const Box &free, double sign, double tolerance)
      : matrix_(matrix), symbol_(symbol), free_(free), sign_(sign), tolerance_(tolerance) {
    for (int axis = 0; axis < 3; ++axis) {
      const int margin = matrix.wraps[axis] ? 0 : matrix.reach[axis];
      interior_[axis] = {free[axis].begin + margin, free[axis].end - margin};
    }
  }

  PetscErrorCode take() {
    const Grid &grid = matrix_.grid;
    const Box &box = grid.box;
    // Lines in the interior that are stored once are counted once.
    std::vector<std::optional<Counts>> known(matrix_.lines.distinctCount());
    PetscInt first = -grid.skipped;
    std::size_t number = 0;
    for (int z = box[2].begin; z < box[2].end; ++z)
      for (int y = box[1].begin; y < box[1].end; ++y, ++number, first += box[0].size()) {
        const Range owned{static_cast<int>(std::clamp<PetscInt>(-first, 0, box[0].size())),
                          static_cast<int>(std::clamp<PetscInt>(grid.rows - first, 0, box[0].size()))};
        const bool typical = interior_[1].contains(y) && interior_[2].contains(z) && owned.size() == box[0].size();
        std::optional<Counts> &cached = known[matrix_.lines.index()[number]];
        const Counts line = typical && cached ? *cached : countLine(matrix_.lines.line(number), owned, y, z);
        if (typical) cached = line;
        for (std::size_t i = 0; i < counts.size(); ++i) counts[i] += line[i];
      }
    return reduce(matrix_.comm, MPI_SUM, counts);
  }

  enum Item { freeRows, diagonalSum, holes, oddInside, notCutOff, itemCount };
  using Counts = std::array<double, itemCount>;
  Counts counts{};

private:
  static bool contains(const Box &box, Triple point) {
    return box[0].contains(point[0]) && box[1].contains(point[1]) && box[2].contains(point[2]);
  }

  [[nodiscard]] Counts countLine(LineRows line, Range owned, int y, int z) const {
    Counts found{};
    std::uint32_t matched = 0;
    for (int i = owned.begin; i < owned.end; ++i) {
      const Triple point{matrix_.grid.box[0].begin + i, y, z};
      if (line.stencil[i] == 0) {
        found[holes] += contains(free_, point) ? 1 : 0;
        continue;
      }
      const bool inside = contains(interior_, point);
      const double diagonal = sign_ * line.diagonal[i];
      const bool cutOff = (inside && line.stencil[i] == matched) || isCutOff(matrix_.stencil(line.stencil[i]), point);
      if (inside && cutOff) matched = line.stencil[i];
      found[freeRows] += 1;
      found[diagonalSum] += diagonal;
      if (inside && (!cutOff || std::abs(diagonal - symbol_.centre) > tolerance_)) found[oddInside] += 1;
      if (!cutOff || diagonal > symbol_.centre + tolerance_ || !contains(free_, point)) found[notCutOff] += 1;
    }
    return found;
  }

  /// Whether a row has the reference's value at every neighbour that is free.
  [[nodiscard]] bool isCutOff(const double *neighbours, Triple point) const {
    double difference = 0;
    for (std::size_t k = 0; k < symbol_.offsets.size(); ++k) {
      bool reaches = true;
      for (int axis = 0; axis < 3; ++axis)
        reaches = reaches && (matrix_.wraps[axis] || free_[axis].contains(point[axis] + symbol_.offsets[k][axis]));
      if (reaches) difference += std::abs(sign_ * neighbours[k] - symbol_.values[k]);
    }
    return difference <= tolerance_;
  }

  const GridMatrix &matrix_;
  const Symbol &symbol_;
  const Box free_;
  Box interior_{};
  const double sign_;
  const double tolerance_;
};

bool isUniform(double smallest, double largest) { return largest - smallest <= 1e-6 * largest; }

} // namespace

PetscErrorCode analyseStencil(const System &system, const GridMatrix &matrix, std::optional<Analysis> &analysis) {
  const Survey &survey = system.survey();
  const bool constantScale = isUniform(survey.smallestScale, survey.largestScale);
  analysis.reset();
  if (!survey.anyFree || (!constantScale && !isUniform(survey.smallestCentre, survey.largestCentre)))
    return PETSC_SUCCESS;
  std::vector<double> reference;
  PetscCall(electReference(matrix, reference));
  if (reference[0] == 0) return PETSC_SUCCESS;

  const double sign = reference[0] < 0 ? -1 : 1;
  for (double &value : reference) value *= sign;
  const Symbol symbol{reference[0], matrix.offsets, {reference.begin() + 1, reference.end()}};
  const double tolerance = symbol.centre * (4 * matrix.delta + 4e-15 * static_cast<double>(reference.size()));
  if (!symbol.isInvariant({-1, -1, -1}, 2 * tolerance)) return PETSC_SUCCESS;

  GridEnds ends;
  MatNullSpace nullSpace = nullptr;
  PetscCall(readEnds(matrix, symbol, sign, tolerance, ends));
  PetscCall(system.nullSpace(nullSpace));
  const bool singular = nullSpace || std::abs(symbol.rowSum()) <= tolerance;
  const double least = symbol.least(ends.angles, singular);
  if (!(least > 1e-15 * symbol.centre) || std::isinf(least)) return PETSC_SUCCESS;

  Census census(matrix, symbol, ends.free, sign, tolerance);
  PetscCall(census.take());
  const Census::Counts &counts = census.counts;
  // Neumann rows have smaller diagonals, which raises the eigenvalues under Jacobi.
  const double meanDiagonal = std::min(symbol.centre, counts[Census::diagonalSum] / counts[Census::freeRows]);
  Analysis found;
  found.low = least * (constantScale ? survey.smallestScale : survey.smallestCentre / meanDiagonal);
  const double second = symbol.least(ends.angles, singular, least + tolerance);
  found.secondLowest = std::isinf(second) ? 0 : found.low * second / least;
  found.smoothingEdge =
      symbol.leastOfRough() * (constantScale ? survey.smallestScale : survey.smallestCentre / symbol.centre);
  found.representative = counts[Census::oddInside] <= 4 + 0.02 * counts[Census::freeRows] && counts[Census::holes] <= 4;
  found.reliable = counts[Census::oddInside] + counts[Census::holes] == 0 && symbol.mirrorsInEveryAxis(2 * tolerance);
  found.proven = counts[Census::notCutOff] == 0 && constantScale;
  if (found.proven) {
    const auto evaluations = static_cast<int>(std::min(20000.0, 1000 + counts[Census::freeRows] / 16));
    found.high = survey.largestScale * (symbol.greatest(evaluations) + 4 * tolerance);
  }
  analysis = found;
  return PETSC_SUCCESS;
}

} // namespace cjm
