// The stencil sweeper's halves of a level's cycle against plain sweeps with MatMult, on seeded random grids.
#include "support/level_reference.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

/// The boxes that tile a rank's part of the grid, without the decoupled rows.
cjm::Aggregates boxesOf(const cjm::Grid &grid, const cjm::Survey &survey, const cjm::Triple &widths) {
  cjm::Triple counts{};
  for (int axis = 0; axis < 3; ++axis) counts[axis] = (grid.box[axis].size() + widths[axis] - 1) / widths[axis];
  cjm::Aggregates aggregates;
  aggregates.count = counts[0] * counts[1] * counts[2];
  for (int z = 0; z < grid.box[2].size(); ++z)
    for (int y = 0; y < grid.box[1].size(); ++y)
      for (int x = 0; x < grid.box[0].size(); ++x)
        aggregates.of.push_back(x / widths[0] + counts[0] * (y / widths[1] + counts[1] * (z / widths[2])));
  for (const cjm::Survey::DecoupledRow &decoupled : survey.decoupled) aggregates.of[decoupled.row] = -1;
  return aggregates;
}

} // namespace

TEST_CASE("A stencil's level sweeps equal plain sweeps, on whole boxes and on any aggregates", "[ranks]") {
  for (unsigned index = 0; index < seedCount(ranks() == 1 ? 48 : 32 / ranks()); ++index) {
    const unsigned seed = 100000 * ranks() + index;
    draw::Dice dice(seed);
    const Grid grid = draw::grid(dice);
    const auto blemish = dice.oneOf<draw::Blemish>({draw::none, draw::holes, draw::layers, draw::varyingValues});
    const double factor = dice.oneOf<double>({1, 1, -1, 1e-60, 1e60});
    const std::string pc = dice.oneIn(4) ? PCNONE : PCJACOBI;
    CAPTURE(seed, grid.size, grid.stencil.size(), blemish, factor, pc);
    Entries entries = grid.entries();
    draw::spoil(entries, blemish, dice);
    const System system(grid, entries);
    PETSC_OK(MatScale(system.A, factor));
    OpenedSystem library(system, pc);
    cjm::Recognition form;
    PETSC_OK(library.opened.owner().variableForm(system.dm, form));
    REQUIRE(form.matrix);
    const cjm::Survey &survey = library.opened.survey();
    const double high = 1.1 * std::max(survey.upperBound, survey.largestDecoupled);
    const cjm::Schedule schedule(cjm::Kind::first, {high / 30, high}, dice.between(1, 16), cjm::Ordering::lebedev);

    for (const cjm::InstructionSet *instructions : cjm::availableInstructionSets()) {
      const cjm::Tuning tuning{instructions, dice.between(0, 7), dice.between(0, 9), dice.between(0, 7)};
      const cjm::Triple widths{dice.oneOf<int>({1, 2, 3, 4, 4, 8}), dice.between(1, 5), dice.between(1, 5)};
      const bool inBoxes = !dice.oneIn(3);
      const cjm::Form pinned = library.opened.constantForm().matrix ? cjm::Form::stencil : cjm::Form::variable;
      cjm::Sweeper &sweeper = library.choose(pinned, tuning, dice.oneIn(2), false);
      CAPTURE(sweeper.traits().name, sweeper.traits().single, schedule.length(), widths, inBoxes);
      checkLevelSweeps(sweeper, {system, library, schedule},
                       inBoxes ? boxesOf(form.matrix->grid, survey, widths) : randomAggregates(system, survey, seed));
    }
  }
}
