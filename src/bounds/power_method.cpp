#include "bounds/power_method.hpp"

#include "support/collective.hpp"
#include "support/gather.hpp"

namespace cjm {
namespace {

double absoluteProduct(const Csr &block, PetscInt row, const double *x) {
  // Separate sums hide each other's latency in a long row.
  std::array<double, 4> sums{};
  PetscInt k = block.begin(row);
  const PetscInt end = block.end(row);
  for (; k + 4 <= end; k += 4)
    for (int j = 0; j < 4; ++j) sums[j] += std::abs(block.values[k + j]) * x[block.columns[k + j]];
  for (; k < end; ++k) sums[0] += std::abs(block.values[k]) * x[block.columns[k]];
  return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

} // namespace

PetscErrorCode tightenUpperBound(const System &system, double &high, PetscInt64 &passes) {
  constexpr int mostSteps = 12;
  // Where the rows are dominant or nearly so, the steps lead to twice the diagonal less the lowest eigenvalue.
  if (high <= 2.1 * system.survey().smallestCentre) return PETSC_SUCCESS;
  Entries entries;
  Gather gather;
  PetscCall(system.owner().read(entries));
  PetscCall(
      gather.create(entries.comm, entries.rows, {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
  std::vector<double> scale(entries.rows);
  system.inverseDiagonal()->forEach([&](PetscInt row, PetscScalar inverse) { scale[row] = std::abs(inverse); });

  // This start gives Gershgorin's bound for the symmetric scaling. Zeros leave the decoupled rows out.
  std::vector<double> v(entries.rows);
  std::vector<double> next(entries.rows, 0);
  std::vector<double> ghosts(entries.ghostCount);
  for (PetscInt i = 0; i < entries.rows; ++i) v[i] = std::sqrt(scale[i]);
  for (const Survey::DecoupledRow &decoupled : system.survey().decoupled) v[decoupled.row] = 0;
  const double shrink = 1 / high;
  for (int step = 0; step < mostSteps; ++step, v.swap(next)) {
    PetscCall(gather.operator()<1>(static_cast<const double *>(v.data()), ghosts.data()));
    double largest = 0;
    double weightedRatios = 0;
    double weights = 0;
    for (PetscInt i = 0; i < entries.rows; ++i) {
      if (v[i] == 0) continue;
      const double factor = scale[i];
      const double image =
          factor * (absoluteProduct(entries.own, i, v.data()) + absoluteProduct(entries.ghost, i, ghosts.data()));
      const double weight = v[i] * v[i] / factor;
      largest = std::max(largest, image / v[i]);
      weightedRatios += weight * image / v[i];
      weights += weight;
      next[i] = std::max(shrink * image, 1e-3 * v[i]);
    }
    ++passes;
    PetscCall(reduceEach(entries.comm, MPI_MAX, largest));
    PetscCall(reduceEach(entries.comm, MPI_SUM, weightedRatios, weights));
    if (largest > 0) high = std::min(high, largest * (1 + 1e-14));
    // The Rayleigh quotient lies below anything that more steps could reach.
    if (weightedRatios >= 0.98 * high * weights) break;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode estimateByPowers(const System &system, Workspace &workspace, Estimate &estimate) {
  Probe probe;
  PetscCall(system.probe(workspace, 30, probe));
  estimate.high = std::isfinite(probe.size) ? 1.1 * probe.size : 0;
  return PETSC_SUCCESS;
}

} // namespace cjm
