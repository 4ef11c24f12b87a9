// Linear systems as PETSc objects, and measures of their solutions.
#pragma once

#include "support/calls.hpp"
#include "support/matrices.hpp"

namespace test {

/// How the rows of a matrix without a DM are shared out. One rank always has them all.
enum class Layout { Even, FirstRankEmpty, LastRankEmpty };

/// A x = b, with b = 1 and x = 0 to begin with. Indices here are those of the Entries, whatever PETSc's order is.
struct System {
  /// On a DMDA, which reads the options in force (-dm_mat_type, -da_processors_x).
  explicit System(const Grid &grid, MPI_Comm comm = PETSC_COMM_WORLD);
  /// Other entries on that grid's DMDA, with as many unknowns a point as they have.
  System(const Grid &grid, const Entries &entries, MPI_Comm comm = PETSC_COMM_WORLD);
  /// With no DM. The matrix reads the options in force (-mat_type).
  explicit System(const Entries &entries, Layout layout = Layout::Even, MPI_Comm comm = PETSC_COMM_WORLD,
                  PetscInt blockSize = 1);

  /// Inserts the entries into A and assembles it.
  void assemble(const Entries &entries) const;
  void fill(Vec vector, const std::function<PetscScalar(PetscInt)> &valueAt) const;
  void fillWithNoise(Vec vector, unsigned seed = 0) const;
  /// Sets b = A u for a noisy u, which suits a singular matrix too, and returns u.
  Handle<Vec> manufacture(unsigned seed = 0) const;
  /// Attaches the constants as A's null space.
  void attachNullSpace() const;
  /// PETSc's index of a row.
  PetscInt row(PetscInt index) const { return petscIndex_[index]; }

  Handle<DM> dm;
  Handle<Mat> A;
  Handle<Vec> b, x;

private:
  void finish(const Entries &entries);

  std::vector<PetscInt> petscIndex_;
};

/// Sets an operation of a shell, or replaces one of any other matrix.
template <class... Arguments>
void setOperation(Mat A, MatOperation operation, PetscErrorCode (*function)(Arguments...)) {
#if PETSC_VERSION_GE(3, 24, 0)
  using Erased = PetscErrorCodeFn *;
#else
  using Erased = void (*)();
#endif
  PetscBool shell = PETSC_FALSE;
  const auto erased = reinterpret_cast<Erased>(reinterpret_cast<void (*)()>(function));
  PETSC_OK(PetscObjectTypeCompare(reinterpret_cast<PetscObject>(A), MATSHELL, &shell));
  PETSC_OK(shell ? MatShellSetOperation(A, operation, erased) : MatSetOperation(A, operation, erased));
}

/// The same system with a matrix of this type, on the grid's DMDA.
System withMatType(const std::string &type, const Grid &grid, const Entries &entries);
Handle<Mat> converted(Mat A, const std::string &type);
/// The type's name, with "cjm" after it where MatMult() is aijcjm's.
std::string typeOf(Mat A);

/// A matrix that offers only products and the diagonal of `inner`, and adds each product to `*products`.
Handle<Mat> shellAround(Mat inner, PetscInt *products, bool withDiagonal = true);

Handle<Vec> copyOf(Vec vector);
double norm(Vec vector);
/// |a - b| / |b|, or |a| where b is 0.
double distance(Vec a, Vec b);
Handle<Vec> residualOf(Mat A, Vec b, Vec x);
/// |b - A x| / |b|.
double relativeResidual(Mat A, Vec b, Vec x);
/// The same in the norm sqrt(r^H |D|^-1 r), which no Chebyshev cycle may increase.
double scaledResidual(Mat A, Vec b, Vec x);

} // namespace test
