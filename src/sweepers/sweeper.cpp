#include "sweepers/sweeper.hpp"

#include "support/text.hpp"

namespace cjm {

SweeperTraits traitsOnGrid(const SweeperParts &parts, const Cost &cost, const char *manner) {
  const GridMatrix &grid = *parts.grid;
  SweeperTraits traits;
  traits.form = grid.constant ? Form::stencil : Form::variable;
  traits.name = text(grid.constant ? "stencil, " : "variable, ", manner, parts.tuning.instructions->name);
  traits.single = parts.single;
  traits.delta = parts.system.inUnitsOfKappa(grid.delta);
  traits.drift = parts.system.inUnitsOfKappa(grid.drift);
  traits.rounded = !grid.exact();
  traits.goodDegree = grid.constant ? 32 : 16;
  traits.costPerSweep = cost.perSweep;
  return traits;
}

} // namespace cjm
