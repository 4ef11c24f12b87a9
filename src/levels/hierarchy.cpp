#include "levels/hierarchy.hpp"

#include <cstdio>

namespace cjm {

PetscErrorCode Hierarchy::build(const System &system, double high, Workspace &workspace, const LevelRules &rules) {
  Operator *matrix = &system.owner();
  DM dm = nullptr;
  bool guarded = false;
  workspace_ = &workspace;
  system_ = whole_ = system;
  guards_.reset();
  PetscCall(MatGetDM(system.matrix(), &dm));
  PetscCall(GuardCells::arePresent(system, guarded));
  if (guarded) {
    PetscCall(guards_.emplace().eliminate(system));
    PetscCall(Operator::of(guards_->reduced(), matrix));
    PetscCall(matrix->update(Check::agreed));
  }
  if (guarded || system.inverseDiagonal()->origin() != InverseDiagonal::Origin::diagonal) {
    PetscCall(openWithJacobi(*matrix, dm ? dm : system.dm(), rules.sweepers.tolerance, workspace, jacobi_, system_));
    high = system_.survey().upperBound;
  }
  const Survey &survey = system_.survey();
  refusal_ = "the diagonal entries are not all of one sign";
  if (survey.defect.kind != Defect::none || survey.oddSignRow >= 0) return PETSC_SUCCESS;
  refusal_ = "the rows do not merge into a much smaller level";
  // No one solves the decoupled rows first under a preconditioner, and their eigenvalue is 1.
  if (survey.anyFree) PetscCall(finest_.build(system_, std::max(high, 1.0), nullptr, workspace, rules));
  if (survey.anyFree && finest_.coarsens()) refusal_ = nullptr;
  if (!anySealed()) finest_.forgetMasses();
  return PETSC_SUCCESS;
}

PetscErrorCode Hierarchy::cycle(Vec r, double size, Vec z, bool transposed) {
  const auto solve = [&](Vec from, Vec to) {
    return transposed ? finest_.adjointCycle(from, size, to) : finest_.cycle(from, size, to);
  };
  return guards_ ? guards_->apply(transposed ? whole_.transpose() : whole_, *workspace_, r, z, solve) : solve(r, z);
}

PetscErrorCode Hierarchy::weigh(Vec v) const {
  UpdateArray values;
  PetscCall(values.open(v));
  system_.inverseDiagonal()->forEach(
      [entries = values.data()](PetscInt row, PetscScalar inverse) { entries[row] /= std::abs(inverse); });
  return PETSC_SUCCESS;
}

PetscErrorCode Hierarchy::findSources(Vec r, Vec sources) {
  double norm = 0;
  PetscCall(finest_.findSealedMeans(r, norm));
  PetscCall(VecSet(sources, 0));
  PetscCall(finest_.addSealedMeans(1, sources));
  return weigh(sources);
}

PetscErrorCode Hierarchy::removeMeans(Vec x) {
  Loan weighted;
  double norm = 0;
  PetscCall(workspace_->borrow(weighted));
  PetscCall(VecCopy(x, weighted));
  PetscCall(weigh(weighted));
  PetscCall(finest_.findSealedMeans(weighted, norm));
  return finest_.addSealedMeans(-1, x);
}

std::vector<std::string> Hierarchy::describe() const {
  std::vector<LevelSummary> table;
  finest_.summarise(table);
  std::vector<std::string> lines{"  level         rows  entries a row  ranks  method"};
  for (const LevelSummary &level : table) {
    std::array<char, 64> figures{};
    std::snprintf(figures.data(), figures.size(), "  %5zu %12.0f %14.1f %6d  ", lines.size(), level.rows,
                  level.entries / std::max(1.0, level.rows), level.ranks);
    lines.push_back(figures.data() + level.method);
  }
  return lines;
}

} // namespace cjm
