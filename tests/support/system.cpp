#include "support/system.hpp"

#include <petscdmda.h>

#include <algorithm>
#include <cmath>
#include <numeric>

namespace test {
namespace {

Handle<DM> createDMDA(const Grid &grid, PetscInt fields, MPI_Comm comm) {
  PetscInt reach = 1;
  bool star = true;
  for (const auto &[offset, weight] : grid.stencil) {
    for (const PetscInt step : offset) reach = std::max(reach, std::abs(step));
    star = star && std::count(offset.begin(), offset.end(), 0) >= 2;
  }
  const auto boundary = [&](int axis) {
    return axis < grid.dimension && grid.ends[axis][0] == End::Periodic ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE;
  };
  Handle<DM> dm;
  PETSC_OK(DMDACreate(comm, dm.out()));
  PETSC_OK(DMSetDimension(dm, grid.dimension));
  PETSC_OK(DMDASetSizes(dm, grid.size[0], grid.size[1], grid.size[2]));
  PETSC_OK(DMDASetBoundaryType(dm, boundary(0), boundary(1), boundary(2)));
  PETSC_OK(DMDASetDof(dm, fields));
  PETSC_OK(DMDASetStencilType(dm, star ? DMDA_STENCIL_STAR : DMDA_STENCIL_BOX));
  PETSC_OK(DMDASetStencilWidth(dm, reach));
  PETSC_OK(DMSetFromOptions(dm));
  PETSC_OK(DMSetUp(dm));
  return dm;
}

PetscInt localBlocks(PetscInt blocks, Layout layout, MPI_Comm comm) {
  PetscInt owners = ranks(comm);
  PetscInt position = rank(comm);
  if (owners > 1 && layout != Layout::Even) {
    --owners;
    if (layout == Layout::FirstRankEmpty) --position;
  }
  if (position < 0 || position >= owners) return 0;
  return blocks / owners + (position < blocks % owners ? 1 : 0);
}

struct Shell {
  Mat inner;
  PetscInt *products;
};

Shell &contextOf(Mat shell) {
  Shell *context = nullptr;
  PETSC_OK(MatShellGetContext(shell, &context));
  return *context;
}

PetscErrorCode multiplyShell(Mat shell, Vec x, Vec y) {
  ++*contextOf(shell).products;
  return MatMult(contextOf(shell).inner, x, y);
}

PetscErrorCode getShellDiagonal(Mat shell, Vec diagonal) { return MatGetDiagonal(contextOf(shell).inner, diagonal); }

PetscErrorCode destroyShell(Mat shell) {
  delete &contextOf(shell);
  return PetscErrorCode{};
}

} // namespace

System::System(const Grid &grid, MPI_Comm comm) : System(grid, grid.entries(), comm) {}

System::System(const Grid &grid, const Entries &entries, MPI_Comm comm)
    : dm(createDMDA(grid, static_cast<PetscInt>(entries.size()) / grid.points(), comm)), petscIndex_(entries.size()) {
  AO ordering = nullptr;
  std::iota(petscIndex_.begin(), petscIndex_.end(), 0);
  PETSC_OK(DMDAGetAO(dm, &ordering));
  PETSC_OK(AOApplicationToPetsc(ordering, static_cast<PetscInt>(entries.size()), petscIndex_.data()));
  PETSC_OK(DMCreateMatrix(dm, A.out()));
  PETSC_OK(MatSetOption(A, MAT_NEW_NONZERO_LOCATION_ERR, PETSC_FALSE));
  finish(entries);
}

System::System(const Entries &entries, Layout layout, MPI_Comm comm, PetscInt blockSize) : petscIndex_(entries.size()) {
  std::iota(petscIndex_.begin(), petscIndex_.end(), 0);
  const auto rows = static_cast<PetscInt>(entries.size());
  const PetscInt blocks = localBlocks(rows / blockSize, layout, comm);
  PetscInt end = 0;
  MPI_Scan(&blocks, &end, 1, MPIU_INT, MPI_SUM, comm);
  std::vector<PetscInt> inside(blocks + 1);
  std::vector<PetscInt> outside(blocks + 1);
  for (PetscInt block = 0; block < blocks; ++block) {
    PetscInt length = 0;
    for (PetscInt field = 0; field < blockSize; ++field)
      length += static_cast<PetscInt>(entries[(end - blocks + block) * blockSize + field].size());
    // A test may add a diagonal entry.
    inside[block] = std::min(length + 1, blocks);
    outside[block] = std::min(length, rows / blockSize - blocks);
  }

  PETSC_OK(MatCreate(comm, A.out()));
  PETSC_OK(MatSetSizes(A, blocks * blockSize, blocks * blockSize, rows, rows));
  PETSC_OK(MatSetType(A, MATAIJ));
  PETSC_OK(MatSetFromOptions(A));
  PETSC_OK(MatXAIJSetPreallocation(A, blockSize, inside.data(), outside.data(), inside.data(), outside.data()));
  finish(entries);
}

void System::finish(const Entries &entries) {
  PETSC_OK(MatSetOption(A, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
  assemble(entries);
  PETSC_OK(MatCreateVecs(A, x.out(), b.out()));
  PETSC_OK(VecSet(b, 1));
  PETSC_OK(VecSet(x, 0));
}

void System::assemble(const Entries &entries) const {
  PetscInt first = 0;
  PetscInt last = 0;
  PETSC_OK(MatGetOwnershipRange(A, &first, &last));
  for (std::size_t i = 0; i < entries.size(); ++i) {
    if (petscIndex_[i] < first || petscIndex_[i] >= last) continue;
    for (const auto &[column, value] : entries[i])
      PETSC_OK(MatSetValue(A, petscIndex_[i], petscIndex_[column], value, INSERT_VALUES));
  }
  PETSC_OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
}

void System::fill(Vec vector, const std::function<PetscScalar(PetscInt)> &valueAt) const {
  PetscInt first = 0;
  PetscInt last = 0;
  PetscScalar *values = nullptr;
  PETSC_OK(VecGetOwnershipRange(vector, &first, &last));
  PETSC_OK(VecGetArray(vector, &values));
  for (PetscInt i = 0; i < static_cast<PetscInt>(petscIndex_.size()); ++i)
    if (row(i) >= first && row(i) < last) values[row(i) - first] = valueAt(i);
  PETSC_OK(VecRestoreArray(vector, &values));
}

void System::fillWithNoise(Vec vector, unsigned seed) const {
  fill(vector, [seed](PetscInt i) {
#if defined(PETSC_USE_COMPLEX)
    return PetscScalar(noise(i, seed), noise(i, ~seed));
#else
    return noise(i, seed);
#endif
  });
}

Handle<Vec> System::manufacture(unsigned seed) const {
  Handle<Vec> solution = copyOf(x);
  fillWithNoise(solution, seed);
  PETSC_OK(MatMult(A, solution, b));
  return solution;
}

void System::attachNullSpace() const {
  Handle<MatNullSpace> constants;
  PETSC_OK(MatNullSpaceCreate(PetscObjectComm(A.object()), PETSC_TRUE, 0, nullptr, constants.out()));
  PETSC_OK(MatSetNullSpace(A, constants));
}

System withMatType(const std::string &type, const Grid &grid, const Entries &entries) {
  const Options inForce("-dm_mat_type " + type);
  return {grid, entries};
}

Handle<Mat> converted(Mat A, const std::string &type) {
  Handle<Mat> result;
  PETSC_OK(MatConvert(A, type.c_str(), MAT_INITIAL_MATRIX, result.out()));
  if (type == MATAIJ) PETSC_OK(MatCJMSetFastProducts(result, PETSC_FALSE));
  return result;
}

std::string typeOf(Mat A) {
  MatType type = nullptr;
  PetscBool fast = PETSC_FALSE;
  PETSC_OK(MatGetType(A, &type));
  PETSC_OK(MatCJMGetFastProducts(A, &fast));
  return std::string(type) + (fast ? "cjm" : "");
}

Handle<Mat> shellAround(Mat inner, PetscInt *products, bool withDiagonal) {
  PetscInt rows = 0;
  Handle<Mat> shell;
  PETSC_OK(MatGetLocalSize(inner, &rows, nullptr));
  PETSC_OK(MatCreateShell(PetscObjectComm(reinterpret_cast<PetscObject>(inner)), rows, rows, PETSC_DETERMINE,
                          PETSC_DETERMINE, new Shell{inner, products}, shell.out()));
  setOperation(shell, MATOP_MULT, multiplyShell);
  if (withDiagonal) setOperation(shell, MATOP_GET_DIAGONAL, getShellDiagonal);
  setOperation(shell, MATOP_DESTROY, destroyShell);
  return shell;
}

Handle<Vec> copyOf(Vec vector) {
  Handle<Vec> copy;
  PETSC_OK(VecDuplicate(vector, copy.out()));
  PETSC_OK(VecCopy(vector, copy));
  return copy;
}

double norm(Vec vector) {
  PetscReal value = 0;
  PETSC_OK(VecNorm(vector, NORM_2, &value));
  return value;
}

double distance(Vec a, Vec b) {
  const Handle<Vec> difference = copyOf(a);
  PETSC_OK(VecAXPY(difference, -1, b));
  const double size = norm(b);
  return norm(difference) / (size > 0 ? size : 1);
}

Handle<Vec> residualOf(Mat A, Vec b, Vec x) {
  Handle<Vec> r = copyOf(b);
  PETSC_OK(MatMult(A, x, r));
  PETSC_OK(VecAYPX(r, -1, b));
  return r;
}

double relativeResidual(Mat A, Vec b, Vec x) { return norm(residualOf(A, b, x)) / norm(b); }

double scaledResidual(Mat A, Vec b, Vec x) {
  const Handle<Vec> root = copyOf(b);
  PETSC_OK(MatGetDiagonal(A, root));
  PETSC_OK(VecSqrtAbs(root));
  const auto scaledNorm = [&](const Handle<Vec> &vector) {
    PETSC_OK(VecPointwiseDivide(vector, vector, root));
    return norm(vector);
  };
  const double after = scaledNorm(residualOf(A, b, x));
  return after / scaledNorm(copyOf(b));
}

} // namespace test
