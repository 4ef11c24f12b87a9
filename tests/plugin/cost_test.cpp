// Matrices on which the most specialised sweeper is not the fastest. Each must get one that was measured to take
// at most 1.3 times as long as the best, set-up included.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <set>

using namespace test;

namespace {

constexpr bool realPairs = sizeof(PetscScalar) == sizeof(PetscReal);

/// The velocity block of Stokes's equations on n by n cells, numbered as DMStag numbers its faces: each cell's lower
/// face and then its left one, with the right and upper walls in cells of their own.
Entries staggeredVelocities(PetscInt n) {
  // The third coordinate is the axis that a face is normal to.
  std::map<Point, PetscInt> faces;
  for (PetscInt j = 0; j <= n; ++j) {
    for (PetscInt i = 0; i <= n; ++i) {
      if (i < n) faces.emplace(Point{i, j, 1}, faces.size());
      if (j < n) faces.emplace(Point{i, j, 0}, faces.size());
    }
  }
  Entries entries(faces.size());
  for (const auto &[face, row] : faces) {
    const bool onWall = face[face[2]] % n == 0;
    entries[row][row] = 4;
    for (int side = 0; side < 4 && !onWall; ++side) {
      Point next = face;
      next[side / 2] += side % 2 == 0 ? -1 : 1;
      if (faces.count(next) > 0) entries[row][faces.at(next)] = -1;
    }
  }
  return entries;
}

void checkGetsOneOf(const System &system, const std::set<std::string> &fastest) {
  system.manufacture();
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  const std::string line = solver.viewed("sweeper: ");
  CAPTURE(line);
  CHECK(fastest.count(solver.sweeper() + (line.find("paired") == std::string::npos ? "" : ", paired")) == 1);
}

} // namespace

TEST_CASE("Plane elasticity with no DM gets a sweeper that costs least", "[mpi]") {
  checkGetsOneOf(System(elasticity(Grid(ninePoint(), {160, 48}))), {"stencil", "sparse"});
}

TEST_CASE("A grid of very short lines gets a sweeper that costs least", "[mpi][slow]") {
  const Grid rod(laplacian({1, 1, 1}), {3, 3, 20000});
  const Entries entries = rod.entries();
  checkGetsOneOf(System(rod, entries), {realPairs ? "sparse, paired" : "sparse"});
  checkGetsOneOf(System(entries), {realPairs ? "sparse, paired" : "sparse"});
}

TEST_CASE("Staggered velocities get the sweeper that costs least", "[mpi]") {
  checkGetsOneOf(System(staggeredVelocities(128)), {realPairs ? "sparse, paired" : "sparse"});
}
