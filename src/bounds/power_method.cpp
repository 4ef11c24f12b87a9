#include "bounds/power_method.hpp"

#include "matrix/halo.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

double absoluteProduct(const Csr &block, PetscInt row, const double *x) {
  double sum = 0;
  for (PetscInt k = block.begin(row), end = block.end(row); k < end; ++k)
    sum += std::abs(block.values[k]) * x[block.columns[k]];
  return sum;
}

/// Applies the operator `steps` times to noise, and describes the last step.
PetscErrorCode iterate(System &system, int steps, Probe &probe) {
  Workspace vectors;
  PetscCall(vectors.create(system.model()));
  Vec x = vectors.correction;
  Vec image = vectors.preconditioned;
  PetscCall(System::fillWithNoise(image, 0));
  PetscCall(system.zeroDecoupledRows(image));
  PetscCall(system.removeNullSpace(image));
  probe = {};
  PetscCall(VecNorm(image, NORM_2, &probe.size));
  if (probe.size == 0) return PETSC_SUCCESS;
  for (int step = 0; step < steps && probe.size > 0 && std::isfinite(probe.size); ++step) {
    std::swap(x, image);
    PetscCall(VecScale(x, 1 / probe.size));
    PetscCall(system.multiply(x, vectors.residual));
    PetscCall(system.precondition(vectors.residual, image));
    PetscCall(VecNorm(image, NORM_2, &probe.size));
  }
  if (!std::isfinite(probe.size)) return PETSC_SUCCESS;
  PetscScalar mean = 0;
  PetscCall(VecDot(image, x, &mean));
  probe.mean = PetscRealPart(mean);
  PetscCall(VecAXPY(image, -probe.mean, x));
  return VecNorm(image, NORM_2, &probe.spread);
}

} // namespace

PetscErrorCode tightenUpperBound(System &system, Mat aij, double &high) {
  constexpr int mostSteps = 12;
  Entries entries;
  Gather gather;
  Vec inverse = nullptr;
  ReadArray scale;
  PetscCall(entries.open(aij));
  PetscCall(
      gather.create(entries.comm, entries.rows, {entries.ghostColumns, entries.ghostColumns + entries.ghostCount}));
  PetscCall(system.inverseDiagonal(inverse));
  PetscCall(scale.open(inverse));

  // This start gives Gershgorin's bound for the symmetric scaling. Zeros leave the decoupled rows out.
  std::vector<double> v(entries.rows);
  std::vector<double> next(entries.rows, 0);
  std::vector<double> ghosts(entries.ghostCount);
  for (PetscInt i = 0; i < entries.rows; ++i) v[i] = std::sqrt(std::abs(scale[i]));
  for (const Survey::DecoupledRow &decoupled : system.survey.decoupled) v[decoupled.row] = 0;
  const double shrink = 1 / high;
  for (int step = 0; step < mostSteps; ++step, v.swap(next)) {
    PetscCall(gather.operator()<1>(static_cast<const double *>(v.data()), ghosts.data()));
    double largest = 0;
    double weightedRatios = 0;
    double weights = 0;
    for (PetscInt i = 0; i < entries.rows; ++i) {
      if (v[i] == 0) continue;
      const double factor = std::abs(scale[i]);
      const double image =
          factor * (absoluteProduct(entries.own, i, v.data()) + absoluteProduct(entries.ghost, i, ghosts.data()));
      const double weight = v[i] * v[i] / factor;
      largest = std::max(largest, image / v[i]);
      weightedRatios += weight * image / v[i];
      weights += weight;
      next[i] = std::max(shrink * image, 1e-3 * v[i]);
    }
    ++system.products;
    PetscCall(reduceEach(entries.comm, MPI_MAX, largest));
    PetscCall(reduceEach(entries.comm, MPI_SUM, weightedRatios, weights));
    if (largest > 0) high = std::min(high, largest * (1 + 1e-14));
    // The Rayleigh quotient lies below anything that more steps could reach.
    if (weightedRatios >= 0.98 * high * weights) break;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode probeOperator(System &system, Probe &probe) { return iterate(system, 1, probe); }

PetscErrorCode estimateByPowers(System &system, Estimate &estimate) {
  Probe probe;
  PetscCall(iterate(system, 30, probe));
  if (probe.mean < 0) system.sign = -system.sign;
  estimate.high = std::isfinite(probe.size) ? 1.1 * probe.size : 0;
  return PETSC_SUCCESS;
}

} // namespace cjm
