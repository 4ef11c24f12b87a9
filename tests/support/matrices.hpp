// Matrices as plain entries that every rank holds whole: stencils on grids, small blocks, and files.
#pragma once

#include <petscsys.h>

#include <array>
#include <map>
#include <string>
#include <vector>

namespace test {

/// entries[row][column]. On a grid the first axis runs fastest.
using Entries = std::vector<std::map<PetscInt, PetscScalar>>;

using Point = std::array<PetscInt, 3>;
/// The weight at each offset.
using Stencil = std::map<Point, double>;

/// The second difference along each axis times that axis's weight: 3, 5 or 7 points.
Stencil laplacian(const std::vector<double> &axisWeights);
/// The paper's mixtures of the Laplacians along the axes (share alpha) and along the diagonals.
Stencil ninePoint(double alpha = 2.0 / 3);
Stencil seventeenPoint(double alpha = 0.5);
/// A 3D Laplacian with these weights on the face, edge and corner neighbours: 19 or 27 points.
Stencil boxLaplacian(double face, double edge, double corner);
Stencil shifted(Stencil stencil, double shift);
Stencil scaled(Stencil stencil, double factor);

enum class End {
  Eliminated,    ///< Dirichlet: neighbours outside are dropped
  IdentityRows,  ///< Dirichlet: the outermost points keep only their diagonal, and their columns stay
  Neumann,       ///< cell-centred: neighbours outside are mirrored in the outer face
  NeumannLumped, ///< neighbours outside are added to the diagonal
  NeumannVertex, ///< neighbours outside are mirrored in the outermost point, which is not symmetric
  Periodic
};

struct Grid {
  Grid(Stencil weights, const std::vector<PetscInt> &sizes, End end = End::Eliminated);

  PetscInt points() const { return size[0] * size[1] * size[2]; }
  PetscInt index(const Point &p) const { return p[0] + size[0] * (p[1] + size[1] * p[2]); }
  Point point(PetscInt index) const { return {index % size[0], index / size[0] % size[1], index / size[0] / size[1]}; }
  Entries entries() const;

  Stencil stencil;
  int dimension;
  Point size{1, 1, 1};
  std::array<std::array<End, 2>, 3> ends{}; ///< ends[axis][low or high]
};

/// The five-point Laplacian on n by n points.
Grid poisson(PetscInt n, End end = End::Eliminated);

/// Finite volumes for -div(k grad u) on a grid's points with Dirichlet ends; k is given for each pair of neighbours.
Entries diffusion(const Grid &grid, double (*conductivity)(const Point &, const Point &));

/// Bilinear or trilinear elements with Poisson's ratio 0.3 on a grid's points, clamped at the low end of the first axis.
Entries elasticity(const Grid &nodes);

/// 1 on the diagonal and `coupling` elsewhere: the eigenvalues are 1 + 2 coupling and, twice, 1 - coupling.
Entries coupledTriple(double coupling);
Entries blockDiagonal(Entries first, const Entries &second);
/// Each entry of `points` times the whole of `fields`: several unknowns a point, of which the fields run fastest.
Entries kronecker(const Entries &points, const Entries &fields);
Entries transposed(const Entries &entries);
/// S A conj(S) for the diagonal matrix S, which leaves the eigenvalues of D^-1 A as they are.
Entries rescaled(Entries entries, const std::vector<PetscScalar> &scales);
/// The same with scales between 1 / spread and spread.
Entries noisilyRescaled(const Entries &entries, double spread);
/// Adds a spring between two unknowns.
void connect(Entries &entries, PetscInt i, PetscInt j, double stiffness);

/// A number in [-1, 1) that depends only on its arguments.
double noise(PetscInt index, unsigned seed = 0);

/// The extreme eigenvalues of D^-1 A; `min` is the least that is not zero.
struct Spectrum {
  double min = 0, max = 0;
  bool singular = false;

  /// The degree of the Chebyshev polynomial that shrinks every mode by `reduction`.
  double sweepsFor(double reduction) const;
};

/// From the dense matrix, which must be real, and symmetric after a diagonal scaling. Leaves out identity rows.
Spectrum denseSpectrum(const Entries &entries);
/// The closed form for poisson(n).
Spectrum poissonSpectrum(PetscInt n);

/// The collection in the directory CJM_TEST_MATRICES: NAME.petsc files with 32-bit indices, and index.tsv.
bool haveCollection();
Entries collectionMatrix(const std::string &name);
Spectrum collectionSpectrum(const std::string &name);
/// A matrix and its right-hand side from real data, in the directory `fields` beside that one.
Entries fieldSystem(const std::string &name, std::vector<double> &b);

} // namespace test

/// A test that starts with this carries the tag [collection], so that CTest can show it as skipped.
#define NEED_COLLECTION()                                                                                              \
  if (!::test::haveCollection()) SKIP("CJM_TEST_MATRICES is not set")
