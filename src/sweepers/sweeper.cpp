#include "sweepers/sweeper.hpp"

#include "support/collective.hpp"
#include "support/text.hpp"

namespace cjm {

double nominalProductTime(const System &system) {
  PetscInt rows = 0;
  const int ranks = ranksOf(system.comm());
  static_cast<void>(MatGetSize(system.matrix(), &rows, nullptr));
  const double entries = system.survey().storedEntries / ranks;
  // PETSc's product is quicker while the matrix stays in cache.
  const double perEntry = entries < 1e6 ? 0.4 : 0.55;
  return realsPerScalar * (perEntry * entries + 2 * static_cast<double>(rows) / ranks) + 150;
}

SweeperTraits traitsOnGrid(const SweeperParts &parts, const Cost &cost, const char *manner) {
  const GridMatrix &grid = *parts.grid;
  SweeperTraits traits;
  traits.form = grid.constant ? Form::stencil : Form::variable;
  traits.name = text(grid.constant ? "stencil, " : "variable, ", manner, parts.tuning.instructions->name);
  traits.single = parts.single;
  traits.delta = parts.system.inUnitsOfKappa(grid.delta);
  traits.drift = parts.system.inUnitsOfKappa(grid.drift);
  traits.exact = grid.exact();
  traits.goodDegree = grid.constant ? 32 : 16;
  traits.costPerSweep = cost.perSweep;
  return traits;
}

} // namespace cjm
