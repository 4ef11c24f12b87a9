// Problems whose smooth modes no constant on an aggregate describes.
#include "practice_problems.hpp"
#include "stencils.hpp"

#include <algorithm>
#include <cmath>

namespace model {
namespace {

// Bilinear elements for a diffusion that is 100 times as strong along fibres as across them. The edges are eliminated.
Problem fibres(PetscInt points, PetscReal (*angleAt)(PetscReal x, PetscReal y)) {
  Problem problem = gridFor(ninePointStencil(), points);
  problem.row = [angleAt](const Site &node, Stencil &row) {
    constexpr PetscReal across = 0.01;
    const auto add = [&](const Index &offset, PetscReal value) {
      const auto known = std::find_if(row.begin(), row.end(), [&](const Entry &e) { return e.offset == offset; });
      if (known != row.end()) {
        known->value += value;
      } else if (node.moved(offset).inside()) {
        row.push_back({offset, value});
      }
    };
    for (const PetscInt j : {-1, 1}) {
      for (const PetscInt i : {-1, 1}) {
        const auto middle = [&](int axis, PetscInt side) {
          return static_cast<PetscReal>(2 * node.at[axis] + side + 1 - node.size[axis]);
        };
        const PetscReal angle = angleAt(middle(0, i), middle(1, j));
        const PetscReal xx = across + (1 - across) * std::cos(angle) * std::cos(angle);
        const PetscReal yy = 1 + across - xx;
        const PetscReal xy = (1 - across) * std::cos(angle) * std::sin(angle) * static_cast<PetscReal>(i * j);
        add({0, 0, 0}, (xx + yy) / 3 + xy / 2);
        add({i, 0, 0}, yy / 6 - xx / 3);
        add({0, j, 0}, xx / 6 - yy / 3);
        add({i, j, 0}, -(xx + yy) / 6 - xy / 2);
      }
    }
  };
  problem.rhs = noise;
  problem.rediscretisable = false;
  return problem;
}

} // namespace

Problem slantedFibres(const Parameters &parameters) {
  return fibres(parameters.points, [](PetscReal, PetscReal) -> PetscReal { return 0.7; });
}

Problem circlingFibres(const Parameters &parameters) {
  return fibres(parameters.points, [](PetscReal x, PetscReal y) { return std::atan2(x, -y); });
}

Problem wind(const Parameters &parameters) {
  const Stencil star = starStencil(2);
  Problem problem = gridFor(star, parameters.points);
  problem.row = [star](const Site &site, Stencil &row) {
    constexpr PetscReal peclet = 0.1;
    for (const Entry &entry : star) {
      const PetscReal downwind = static_cast<PetscReal>(2 * entry.offset[0] + entry.offset[1]) / 2;
      if (site.moved(entry.offset).inside()) row.push_back({entry.offset, entry.value + peclet / 2 * downwind});
    }
  };
  problem.rhs = noise;
  problem.rediscretisable = problem.suitsCg = false;
  return problem;
}

} // namespace model
