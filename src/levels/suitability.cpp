#include "levels/suitability.hpp"

#include <unordered_set>

#include "levels/boxes.hpp"
#include "levels/rows.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

/// The width of a box with as many points as the matrix has free rows, in as many dimensions as the neighbourhood of a
/// row grows in. Both are 0 if that neighbourhood is too small to tell.
struct Extent {
  double width = 0;
  double dimensions = 0;
};

Extent extentAround(const Entries &entries, PetscInt centre, double freeRows) {
  const auto most = static_cast<std::size_t>(std::min<PetscInt>(2000, entries.rows / 64));
  std::vector<PetscInt> found{centre};
  std::unordered_set<PetscInt> seen{centre};
  std::vector<double> volumes; ///< within each distance
  for (std::size_t next = 0; next < found.size() && found.size() < most;) {
    volumes.push_back(static_cast<double>(found.size()));
    for (const std::size_t end = found.size(); next < end; ++next)
      for (PetscInt k = entries.own.begin(found[next]); k < entries.own.end(found[next]) && found.size() < 16 * most;
           ++k)
        if (entries.own.values[k] != 0.0 && seen.insert(entries.own.columns[k]).second)
          found.push_back(entries.own.columns[k]);
  }
  if (found.size() < most || volumes.empty()) return {};
  const auto volume = static_cast<double>(found.size());
  const std::size_t half = volumes.size() / 2;
  const double radius = static_cast<double>(volumes.size()) + 0.5;
  const double dimensions =
      std::max(1.0, std::log(volume / volumes[half]) / std::log(radius / (static_cast<double>(half) + 0.5)));
  // A path through pores or round walls is longer than a straight one.
  return {1.8 * radius * std::pow(freeRows / volume, 1 / dimensions), dimensions};
}

/// How far some rows are from those of a diffusion, each as a share of its diagonal entry.
struct Oddities {
  double wrongSigns = 0; ///< couplings with the diagonal's sign
  double deficit = 0;    ///< a row sum with the other sign
  double skew = 0;       ///< the differences between a_ij and a_ji
  double scaledSkew = 0; ///< likewise after each row is divided by its diagonal entry, which undoes cell volumes

  /// Returns false for a row without couplings.
  bool add(const Entries &entries, double sign, PetscInt row) {
    const double diagonal = entryAt(entries.own, row, row);
    double sum = 0;
    double size = 0;
    if (diagonal == 0) return false;
    entries.forEach(row, [&](PetscInt global, PetscScalar entry) {
      const PetscInt column = global - entries.firstRow;
      const double share = PetscRealPart(entry) / diagonal;
      if (column == row) return;
      sum += share;
      size += std::abs(share);
      wrongSigns += std::max(share, 0.0);
      const double mirrored = column >= 0 && column < entries.rows ? entryAt(entries.own, column, row) : 0;
      const double other = mirrored != 0 ? sign * entryAt(entries.own, column, column) : 0;
      // A fixed value's row has no mirrored entry, and need not have.
      if (other <= 0) return;
      skew += std::abs(share - mirrored / diagonal);
      scaledSkew += std::abs(share - sign * mirrored / other);
    });
    deficit += std::max(-1 - sum, 0.0);
    return size > 0;
  }
};

/// Of the slowest wave between two walls, on an axis that has this share of the couplings.
double lowestAlong(double width, double share) { return share * std::pow(M_PI / width, 2) / 2; }

} // namespace

std::string obstacleToLevels(const System &system, bool rawVectors) {
  const Survey &survey = system.survey();
  if (!system.owner().obstacleToReading().empty()) return system.owner().obstacleToReading();
  if (!survey.taken) return "the preconditioner is not jacobi or none";
  if (!rawVectors) return "the vectors are not plain arrays on the host";
  if (!survey.real) return "the matrix or its diagonal has complex entries";
  if (survey.defect.kind != Defect::none) return "a diagonal entry is zero, or has the wrong sign";
  return survey.anyFree ? "" : "no row is coupled to another";
}

PetscErrorCode doubtAboutLevels(const System &system, std::string &doubt) {
  constexpr Oddities most{0.25, 0.005, 0.1, 0.1};
  const double sign = system.survey().negativeDiagonal ? -1 : 1;
  Entries entries;
  Oddities sum;
  double count = 0;
  PetscCall(system.owner().read(entries));
  for (const PetscInt row : sampleOfRows(entries.rows, 256)) count += sum.add(entries, sign, row) ? 1 : 0;
  PetscCall(reduceEach(entries.comm, MPI_SUM, sum.wrongSigns, sum.deficit, sum.skew, sum.scaledSkew, count));
  const bool flows = sum.skew > most.skew * count && sum.scaledSkew > most.scaledSkew * count;
  doubt = entries.blockSize > 1                      ? "each point has several unknowns"
          : sum.wrongSigns > most.wrongSigns * count ? "many couplings have the sign of the diagonal"
          : sum.deficit > most.deficit * count       ? "many rows have couplings that outweigh the diagonal"
          : flows                                    ? "the matrix is far from symmetric, as a strong flow makes it"
                                                     : "";
  return PETSC_SUCCESS;
}

PetscErrorCode findGridForm(const System &system, std::shared_ptr<const GridMatrix> &grid) {
  Recognition form = system.constantForm();
  if (form.obstacle == Obstacle::valuesVary) PetscCall(system.owner().variableForm(system.dm(), form));
  grid = form.matrix;
  return PETSC_SUCCESS;
}

PetscErrorCode guessLowestEigenvalue(const System &system, double &lowest) {
  const Survey &survey = system.survey();
  std::shared_ptr<const GridMatrix> grid;
  Entries entries;
  PetscCall(findGridForm(system, grid));
  PetscCall(system.owner().read(entries));
  lowest = 1;
  if (grid) {
    std::array<double, 3> shares{};
    PetscCall(sampleShares(*grid, entries, shares));
    for (int axis = 0; axis < 3; ++axis)
      if (shares[axis] > 0) lowest = std::min(lowest, lowestAlong(grid->grid.size[axis], shares[axis]));
  } else {
    for (const PetscInt centre : {entries.rows / 2 + entries.rows / 97, entries.rows / 3})
      if (const Extent extent = entries.rows > 0 ? extentAround(entries, centre, survey.freeRows) : Extent{};
          extent.width > 0)
        lowest = std::min(lowest, lowestAlong(extent.width, 1 / extent.dimensions));
    PetscCall(reduceEach(entries.comm, MPI_MIN, lowest));
  }
  // Fixed values on a face 1 / s cells away leave a mean row sum of s, and a lowest eigenvalue of about 5 s^2.
  const double rowSum = survey.meanRowSum / survey.largestCentre;
  lowest = std::max({lowest, survey.lowerBound / survey.largestCentre, std::min(rowSum, 5 * rowSum * rowSum)});
  return PETSC_SUCCESS;
}

} // namespace cjm
