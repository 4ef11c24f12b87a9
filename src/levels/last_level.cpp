#include "levels/last_level.hpp"

#include <numeric>

#include "petsccjm.h"
#include "support/text.hpp"

namespace cjm {
namespace {

/// For each row, the least that a chain of entries joins it to.
std::vector<PetscInt> findComponents(const CoarseRows &rows) {
  std::vector<PetscInt> parents(rows.masses.size());
  std::iota(parents.begin(), parents.end(), 0);
  const auto rootOf = [&](PetscInt row) {
    while (parents[row] != row) row = parents[row] = parents[parents[row]];
    return row;
  };
  const auto count = static_cast<PetscInt>(parents.size());
  for (PetscInt row = 0; row < count; ++row)
    for (PetscInt k = rows.starts[row]; k < rows.starts[row + 1]; ++k) {
      const PetscInt first = rootOf(row);
      const PetscInt second = rootOf(rows.columns[k]);
      parents[std::max(first, second)] = std::min(first, second);
    }
  for (PetscInt row = 0; row < count; ++row) parents[row] = rootOf(row);
  return parents;
}

} // namespace

SealedRegions::SealedRegions(CoarseRows &rows, bool all) {
  const auto count = static_cast<PetscInt>(rows.masses.size());
  for (PetscInt row = 0; row < count; ++row) {
    if (rows.sealed[row] == 0) continue;
    members_.push_back({row, masses_.size()});
    masses_.push_back(rows.masses[row]);
  }
  if (!all) return;

  struct Component {
    bool grounded = false;
    PetscScalar *heaviest = nullptr; ///< diagonal entry
    std::size_t region = 0;
  };
  const std::vector<PetscInt> firsts = findComponents(rows);
  std::vector<Component> components(count);
  for (PetscInt row = 0; row < count; ++row) {
    const PetscInt *const columns = rows.columns.data();
    PetscScalar *const values = rows.values.data();
    PetscScalar &diagonal =
        values[std::find(columns + rows.starts[row], columns + rows.starts[row + 1], row) - columns];
    const PetscScalar sum = std::accumulate(values + rows.starts[row], values + rows.starts[row + 1], PetscScalar{0});
    Component &component = components[firsts[row]];
    component.grounded = component.grounded || std::abs(sum) > negligibleRowSum * std::abs(diagonal);
    if (!component.heaviest || std::abs(diagonal) > std::abs(*component.heaviest)) component.heaviest = &diagonal;
  }
  for (PetscInt row = 0; row < count; ++row) {
    Component &component = components[firsts[row]];
    if (component.grounded) continue;
    if (firsts[row] == row) {
      *component.heaviest *= 2;
      component.region = masses_.size();
      masses_.push_back(0);
    }
    members_.push_back({row, component.region});
    masses_[component.region] += rows.masses[row];
  }
}

PetscErrorCode SealedRegions::writeMeans(Vec v, Vec means) const {
  ReadArray values;
  UpdateArray result;
  std::vector<PetscScalar> sums(masses_.size());
  PetscCall(values.open(v));
  PetscCall(result.open(means));
  for (const auto &[row, region] : members_) sums[region] += values[row];
  for (const auto &[row, region] : members_) result[row] = sums[region] / masses_[region];
  return PETSC_SUCCESS;
}

PetscErrorCode LastSolver::create(Mat matrix, Way way, bool single, PetscObject owner) {
  const char *prefix = nullptr;
  PetscOptions options = nullptr;
  PC pc = nullptr;
  way_ = way;
  PetscCall(KSPCreate(commOf(matrix), ksp_.receive()));
  PetscCall(PetscObjectGetOptions(owner, &options));
  PetscCall(PetscObjectSetOptions(asObject(ksp_.get()), options));
  PetscCall(PetscObjectIncrementTabLevel(asObject(ksp_.get()), owner, 1));
  PetscCall(PetscObjectGetOptionsPrefix(owner, &prefix));
  PetscCall(KSPSetOptionsPrefix(ksp_, text(prefix ? prefix : "", "cjm_coarse_").c_str()));
  PetscCall(KSPSetOperators(ksp_, matrix, matrix));
  PetscCall(KSPSetType(ksp_, way == Way::iterative ? KSPCJM : KSPPREONLY));
  PetscCall(KSPGetPC(ksp_, &pc));
  PetscCall(PCSetType(pc, way == Way::direct ? PCLU : way == Way::polynomial ? PCCJM : PCJACOBI));
  // PETSc's threshold for a pivot is absolute, and the matrix has the user's units.
  PetscCall(PCFactorSetZeroPivot(pc, 0));
  if (way == Way::polynomial) {
    PetscCall(PCCJMSetDegree(pc, 12));
    PetscCall(PCCJMSetPrecision(pc, single ? KSP_CJM_PRECISION_MIXED : KSP_CJM_PRECISION_FULL));
  } else if (way == Way::iterative) {
    PetscCall(KSPCJMSetLevels(ksp_, 1));
    PetscCall(KSPSetTolerances(ksp_, 0.02, 0, PETSC_DEFAULT, PETSC_DEFAULT));
  }
  PetscCall(KSPSetFromOptions(ksp_));
  return KSPSetUp(ksp_);
}

PetscErrorCode LastSolver::solve(Vec r, Vec z, bool transposed) const {
  return transposed ? KSPSolveTranspose(ksp_, r, z) : KSPSolve(ksp_, r, z);
}

/// By inverse iteration.
PetscErrorCode LastSolver::findLowest(const std::vector<double> &masses, const SealedRegions &regions, Vec r, Vec z,
                                      double &lowest) const {
  constexpr int steps = 5;
  Handle<Vec> weights;
  Handle<Vec> means;
  PetscCall(VecDuplicate(r, weights.receive()));
  PetscCall(VecDuplicate(r, means.receive()));
  PetscCall(VecSet(means, 0));
  for (std::size_t row = 0; row < masses.size(); ++row)
    PetscCall(VecSetValue(weights, static_cast<PetscInt>(row), masses[row], INSERT_VALUES));
  PetscCall(System::fillWithNoise(z, 0));
  PetscCall(VecShift(z, 1));
  lowest = INFINITY;
  for (int step = 0; step <= steps; ++step) {
    PetscScalar square = 0;
    PetscCall(VecPointwiseMult(r, weights, z));
    PetscCall(regions.writeMeans(r, means));
    PetscCall(VecAXPY(z, -1, means));
    PetscCall(VecPointwiseMult(r, weights, z));
    PetscCall(VecDot(r, z, &square));
    const double norm = std::sqrt(std::abs(square));
    if (!std::isnormal(norm)) break;
    if (step > 0) lowest = 1 / norm;
    PetscCall(VecScale(r, 1 / norm));
    if (step < steps) PetscCall(solve(r, z, false));
  }
  return PETSC_SUCCESS;
}

std::string LastSolver::describe() const {
  PC pc = nullptr;
  static_cast<void>(KSPGetPC(ksp_, &pc));
  return text("-cjm_coarse_ksp_type ", typeName(asObject(ksp_.get())), " -cjm_coarse_pc_type ", typeName(asObject(pc)));
}

} // namespace cjm
