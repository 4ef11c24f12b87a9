// Matrices on which two sweepers compete. Each must get the one that cjm_fit_costs measures as the fastest on such a
// matrix, set-up included.
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const std::string sparsePairs = sizeof(PetscScalar) == sizeof(PetscReal) ? "sparse, paired" : "sparse";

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

void checkGets(const System &system, const std::string &fastest) {
  system.manufacture();
  const Solver solver(system);
  CHECK_SOLVED(solver.solve(system));
  const std::string line = solver.viewed("sweeper: ");
  CAPTURE(line);
  CHECK(solver.sweeper() + (line.find("paired") == std::string::npos ? "" : ", paired") == fastest);
}

} // namespace

TEST_CASE("Plane elasticity with no DM gets the sweeper that costs least", "[mpi]") {
  checkGets(System(elasticity(Grid(ninePoint(), {160, 48}))), "stencil");
}

TEST_CASE("A grid of very short lines gets the sweeper that costs least", "[mpi][slow]") {
  const Grid rod(laplacian({1, 1, 1}), {3, 3, 20000});
  const Entries entries = rod.entries();
  checkGets(System(rod, entries), sparsePairs);
  checkGets(System(entries), sparsePairs);
}

TEST_CASE("Staggered velocities get the sweeper that costs least", "[mpi]") {
  checkGets(System(staggeredVelocities(128)), sparsePairs);
}
