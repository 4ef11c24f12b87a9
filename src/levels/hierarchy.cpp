#include "levels/hierarchy.hpp"

#include <cstdio>

namespace cjm {

PetscErrorCode Hierarchy::build(const System &system, double high, Workspace &workspace, const LevelRules &rules) {
  workspace_ = &workspace;
  if (system.inverseDiagonal()->origin() == InverseDiagonal::Origin::diagonal) {
    system_ = system;
  } else {
    PetscCall(openWithJacobi(system.owner(), system.dm(), rules.sweepers.tolerance, workspace, jacobi_, system_));
    high = system_.survey().upperBound;
  }
  // No one solves the decoupled rows first under a preconditioner, and their eigenvalue is 1.
  return finest_.build(system_, std::max(high, 1.0), nullptr, workspace, rules);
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
