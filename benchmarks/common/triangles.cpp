#include "practice_problems.hpp"

#include <algorithm>

namespace model {
namespace {

struct Node {
  Index offset; // from the row's own node
  PetscReal x;
  PetscReal y;
};

// Moved by under a quarter of the spacing along each axis, so that every quadrilateral stays convex.
Node jitteredNode(const Site &own, const Index &offset) {
  const Site site = own.moved(offset);
  const PetscReal reach = site.inside(1) ? 0.5 : 0;
  return {offset, site.at[0] + reach * centredNoise(site, 1), site.at[1] + reach * centredNoise(site, 2)};
}

PetscReal cotangentAt(const Node &apex, const Node &a, const Node &b) {
  const PetscReal dot = (a.x - apex.x) * (b.x - apex.x) + (a.y - apex.y) * (b.y - apex.y);
  return dot / std::abs((a.x - apex.x) * (b.y - apex.y) - (a.y - apex.y) * (b.x - apex.x));
}

void addTriangle(const Node &own, const Node &a, const Node &b, Stencil &row) {
  for (const Entry &link : {Entry{a.offset, -cotangentAt(b, own, a) / 2}, {b.offset, -cotangentAt(a, own, b) / 2}}) {
    row[0].value -= link.value;
    const auto known = std::find_if(row.begin(), row.end(), [&](const Entry &e) { return e.offset == link.offset; });
    if (known == row.end()) {
      row.push_back(link);
    } else {
      known->value += link.value;
    }
  }
}

} // namespace

Problem triangleMesh(const Parameters &parameters) {
  Problem problem;
  problem.dimension = 2;
  problem.size = {parameters.points, parameters.points, 1};
  problem.corners = true;
  problem.isUnknown = [](const Site &site) { return site.inside(1); };
  problem.row = [](const Site &site, Stencil &row) {
    row.push_back({{0, 0, 0}, 0});
    const Node own = jitteredNode(site, {0, 0, 0});
    for (const PetscInt j : {-1, 1}) {
      for (const PetscInt i : {-1, 1}) {
        const Node a = jitteredNode(site, {i, 0, 0});
        const Node b = jitteredNode(site, {0, j, 0});
        const Node opposite = jitteredNode(site, {i, j, 0});
        // Delaunay's diagonal is the one whose facing angles add up to less than two right angles.
        if (cotangentAt(a, own, opposite) + cotangentAt(b, own, opposite) > 0) {
          addTriangle(own, a, opposite, row);
          addTriangle(own, b, opposite, row);
        } else {
          addTriangle(own, a, b, row);
        }
      }
    }
  };
  problem.rhs = noise;
  return problem;
}

} // namespace model
