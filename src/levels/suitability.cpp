#include "levels/suitability.hpp"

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
  double hubShare = 0; ///< of a row's diagonal entry, in couplings to very long rows
};

/// The mean share of these rows' diagonal entries that couples them to rows of over `longest` entries. One of another
/// rank is known by how many of them it touches.
double hubShareOf(const Entries &entries, const std::vector<PetscInt> &rows, PetscInt longest) {
  const Csr own = entries.own;
  const Csr ghost = entries.ghost;
  std::vector<PetscInt> touched(entries.ghostCount);
  double sum = 0;
  for (const PetscInt row : rows) {
    double pull = 0;
    for (PetscInt k = own.begin(row); k < own.end(row); ++k)
      if (entries.length(own.columns[k]) > longest) pull += std::abs(own.values[k]);
    for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k)
      if (++touched[ghost.columns[k]] > longest) pull += std::abs(ghost.values[k]);
    if (pull > 0) sum += std::min(1.0, pull / std::abs(searchRow(own, row, row)));
  }
  return sum / static_cast<double>(rows.size());
}

/// A very long row is no path, but ties its neighbours down as a shift would.
Extent extentAround(const Entries &entries, PetscInt centre, double freeRows) {
  const Csr own = entries.own;
  // A handful of rows would look like a line in any space.
  const auto most = static_cast<std::size_t>(std::clamp<PetscInt>(entries.rows / 16, 32, 4000));
  const auto longest = static_cast<PetscInt>(64 + 8 * entries.stored() / static_cast<double>(entries.rows));
  if (entries.length(centre) > longest) return {};
  std::vector<PetscInt> found{centre};
  std::vector<bool> seen(entries.rows);
  std::vector<double> volumes; ///< within each distance
  seen[centre] = true;
  for (std::size_t next = 0; next < found.size() && found.size() < most;) {
    volumes.push_back(static_cast<double>(found.size()));
    for (const std::size_t end = found.size(); next < end && found.size() < 8 * most; ++next)
      for (PetscInt k = own.begin(found[next]); k < own.end(found[next]); ++k) {
        const PetscInt column = own.columns[k];
        if (seen[column] || own.values[k] == 0.0 || entries.length(column) > longest) continue;
        seen[column] = true;
        found.push_back(column);
      }
  }
  if (found.size() < most || volumes.empty()) return {};
  const auto volume = static_cast<double>(found.size());
  found.resize(std::min<std::size_t>(most, 1000));
  const std::size_t half = volumes.size() / 2;
  const double radius = static_cast<double>(volumes.size()) + 0.5;
  const double dimensions =
      std::max(1.0, std::log(volume / volumes[half]) / std::log(radius / (static_cast<double>(half) + 0.5)));
  // A path through pores or round walls is longer than a straight one.
  return {1.8 * radius * std::pow(freeRows / volume, 1 / dimensions), dimensions, hubShareOf(entries, found, longest)};
}

/// How far a row is from one of a diffusion, each as a share of its diagonal entry.
struct Oddities {
  double wrongSigns = 0; ///< couplings with the diagonal's sign
  double sum = 1;        ///< of the row
  double skew = 0;       ///< the differences between a_ij and a_ji
  double scaledSkew = 0; ///< likewise after each row is divided by its diagonal entry, which undoes cell volumes
};

/// Nothing for a row without couplings.
std::optional<Oddities> odditiesOf(const Entries &entries, double sign, PetscInt row) {
  const double diagonal = searchRow(entries.own, row, row);
  Oddities odd;
  bool coupled = false;
  if (diagonal == 0) return std::nullopt;
  entries.forEach(row, [&](PetscInt global, PetscScalar entry) {
    const PetscInt column = global - entries.firstRow;
    const double share = PetscRealPart(entry) / diagonal;
    if (column == row) return;
    coupled = coupled || share != 0;
    odd.sum += share;
    odd.wrongSigns += std::max(share, 0.0);
    const double mirrored = column >= 0 && column < entries.rows ? searchRow(entries.own, column, row) : 0;
    const double other = mirrored != 0 ? sign * searchRow(entries.own, column, column) : 0;
    // A fixed value's row has no mirrored entry, and need not have.
    if (other <= 0) return;
    odd.skew += std::abs(share - mirrored / diagonal);
    odd.scaledSkew += std::abs(share - sign * mirrored / other);
  });
  return coupled ? std::optional(odd) : std::nullopt;
}

/// Means over a sample of all the ranks' rows.
struct Sample {
  double wrongSigns = 0;
  double uncancelled = 0; ///< those of them that the rest of their row does not make up for
  double deficit = 0;     ///< a row sum with the other sign than the diagonal's
  double flow = 0;        ///< the skew that no scaling by the diagonal explains
  double sunk = 0;        ///< the share of rows whose deficit is over `depth`

  PetscErrorCode take(const System &system, double depth) {
    const double sign = system.survey().negativeDiagonal ? -1 : 1;
    Entries entries;
    double skew = 0;
    double scaledSkew = 0;
    double count = 0;
    PetscCall(system.owner().read(entries));
    for (const PetscInt row : sampleOfRows(entries.rows, 256)) {
      const std::optional<Oddities> odd = odditiesOf(entries, sign, row);
      if (!odd) continue;
      ++count;
      wrongSigns += odd->wrongSigns;
      uncancelled += std::clamp(odd->sum / 2, 0.0, odd->wrongSigns);
      deficit += std::max(-odd->sum, 0.0);
      sunk += -odd->sum > depth ? 1 : 0;
      skew += odd->skew;
      scaledSkew += odd->scaledSkew;
    }
    PetscCall(reduceEach(entries.comm, MPI_SUM, wrongSigns, uncancelled, deficit, sunk, skew, scaledSkew, count));
    flow = std::min(skew, scaledSkew);
    for (double *sum : {&wrongSigns, &uncancelled, &deficit, &flow, &sunk}) *sum /= std::max(count, 1.0);
    return PETSC_SUCCESS;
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
  Doubts doubts;
  PetscCall(doubtAboutLevels(system, 1, doubts));
  doubt = doubts.grave;
  return PETSC_SUCCESS;
}

PetscErrorCode doubtAboutLevels(const System &system, double lowest, Doubts &doubts) {
  Entries entries;
  Sample sample;
  PetscCall(system.owner().read(entries));
  // The guess is of one axis, and a shift beyond all three makes the matrix indefinite.
  PetscCall(sample.take(system, 3 * lowest));
  doubts.grave = entries.blockSize > 1                          ? "each point has several unknowns"
                 : sample.wrongSigns > 0.25                     ? "many couplings have the sign of the diagonal"
                 : sample.deficit > 0.005 || sample.sunk > 0.75 ? "many rows have couplings that outweigh the diagonal"
                 : sample.flow > 0.1 ? "the matrix is far from symmetric, as a strong flow makes it"
                                     : "";
  // The root of `lowest` is about one over the width, so this is a test of the whole domain's Peclet number.
  doubts.flows = sample.flow > 4 * std::sqrt(lowest);
  doubts.mild = sample.wrongSigns > 0.08 || sample.uncancelled > 0.005 ? "some couplings have the sign of the diagonal"
                : doubts.flows                                         ? "a flow outweighs diffusion across the domain"
                                                                       : "";
  return PETSC_SUCCESS;
}

PetscErrorCode findGridForm(const System &system, std::shared_ptr<const GridMatrix> &grid) {
  Recognition form = system.constantForm();
  if (form.obstacle == Obstacle::valuesVary) PetscCall(system.owner().variableForm(system.dm(), form));
  grid = form.matrix;
  return PETSC_SUCCESS;
}

PetscErrorCode guessDomain(const System &system, DomainGuess &guess) {
  double &lowest = guess.lowest;
  const Survey &survey = system.survey();
  std::shared_ptr<const GridMatrix> grid;
  Entries entries;
  PetscCall(findGridForm(system, grid));
  PetscCall(system.owner().read(entries));
  guess = {};
  if (grid) {
    std::array<double, 3> shares{};
    PetscCall(sampleShares(*grid, entries, shares));
    for (int axis = 0; axis < 3; ++axis)
      if (shares[axis] > 0) lowest = std::min(lowest, lowestAlong(grid->grid.size[axis], shares[axis]));
  } else {
    // Beyond these, neighbourhoods grow as in no space, or a rank holds too little of them to tell.
    constexpr double mostDimensions = 4;
    constexpr double mostCrossing = 0.45;
    double dimensions = INFINITY;
    for (const PetscInt centre : {entries.rows / 2 + entries.rows / 97, entries.rows / 3}) {
      const Extent extent = entries.rows > 0 ? extentAround(entries, centre, survey.freeRows) : Extent{};
      if (extent.width == 0) continue;
      lowest = std::min(lowest, lowestAlong(extent.width, 1 / extent.dimensions) + extent.hubShare);
      dimensions = std::min(dimensions, extent.dimensions);
    }
    auto crossing = static_cast<double>(entries.ghost.begin(entries.rows));
    PetscCall(reduceEach(entries.comm, MPI_MIN, lowest, dimensions));
    PetscCall(reduceEach(entries.comm, MPI_SUM, crossing));
    const bool scattered = crossing > mostCrossing * (survey.storedEntries - static_cast<double>(entries.globalRows));
    guess.sprawls = scattered || (std::isfinite(dimensions) && dimensions > mostDimensions);
    // The few links within a rank then form thin threads, whatever the domain's shape.
    if (scattered) lowest = DomainGuess{}.lowest;
  }
  // Fixed values on a face 1 / s cells away leave a mean row sum of s, and a lowest eigenvalue of about 5 s^2.
  const double rowSum = survey.meanRowSum / survey.largestCentre;
  lowest = std::max({lowest, survey.lowerBound / survey.largestCentre, std::min(rowSum, 5 * rowSum * rowSum)});
  return PETSC_SUCCESS;
}

} // namespace cjm
