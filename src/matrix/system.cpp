#include "matrix/system.hpp"

#include <cstdint>

#include "support/object.hpp"

namespace cjm {
namespace {

/// A vector of the matrix's kind. The plain kind is made without memory, which MatCreateVecs() would clear.
PetscErrorCode createModel(Mat matrix, Handle<Vec> &model) {
  VecType type = nullptr;
  PetscCall(MatGetVecType(matrix, &type));
  if (!isAij(matrix) || std::string_view(type) != VECSTANDARD) return MatCreateVecs(matrix, model.receive(), nullptr);
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscInt block = 1;
  PetscMPIInt ranks = 0;
  PetscCall(MatGetLocalSize(matrix, &rows, nullptr));
  PetscCall(MatGetSize(matrix, &globalRows, nullptr));
  PetscCall(MatGetBlockSize(matrix, &block));
  PetscCallMPI(MPI_Comm_size(commOf(matrix), &ranks));
  if (ranks == 1) return VecCreateSeqWithArray(commOf(matrix), block, rows, nullptr, model.receive());
  return VecCreateMPIWithArray(commOf(matrix), block, rows, globalRows, nullptr, model.receive());
}

} // namespace

PetscErrorCode System::open(Mat matrix, PC pc) {
  *this = {};
  PetscBool congruent = PETSC_FALSE;
  PetscBool assembled = PETSC_FALSE;
  PetscCall(MatHasCongruentLayouts(matrix, &congruent));
  PetscCheck(
      congruent, commOf(matrix), PETSC_ERR_ARG_SIZ,
      "cjm needs a square matrix whose rows and columns are distributed alike; for least squares use -ksp_type lsqr");
  PetscCall(MatAssembled(matrix, &assembled));
  PetscCheck(assembled, commOf(matrix), PETSC_ERR_ARG_WRONGSTATE,
             "cjm needs an assembled matrix; call MatAssemblyBegin() and MatAssemblyEnd()");
  matrix_ = matrix;
  pc_ = pc;
  diagonal_ = isOneOf(asObject(pc), {PCJACOBI, PCNONE});
  Handle<Vec> model;
  PetscCall(createModel(matrix, model));
  return model_.create(model);
}

PetscErrorCode System::takeSurvey(Mat aij, Survey &result) {
  result = {};
  if (!aij || !diagonal_) return PETSC_SUCCESS;
  Vec inverse = nullptr;
  ReadArray values;
  Entries entries;
  PetscCall(inverseDiagonal(inverse));
  PetscCall(values.open(inverse));
  PetscCall(entries.open(aij));
  return result.take(entries, values.data());
}

PetscErrorCode System::multiply(Vec x, Vec y) {
  ++products;
  return transposed ? MatMultTranspose(matrix_, x, y) : MatMult(matrix_, x, y);
}

PetscErrorCode System::residual(Vec b, Vec x, Vec r) {
  // Only the plugin's own matrix type is known to fuse the two steps faithfully.
  if (!transposed && isOneOf(asObject(matrix_), {"seqaijcjm"})) return MatResidual(matrix_, b, x, r);
  PetscCall(multiply(x, r));
  return VecAYPX(r, -1, b);
}

PetscErrorCode System::precondition(Vec r, Vec z) const {
  PetscCall(transposed ? PCApplyTranspose(pc_, r, z) : PCApply(pc_, r, z));
  if (sign < 0) PetscCall(VecScale(z, -1));
  return removeNullSpace(z);
}

PetscErrorCode System::nullSpace(MatNullSpace &space) const {
  return transposed ? MatGetTransposeNullSpace(matrix_, &space) : MatGetNullSpace(matrix_, &space);
}

PetscErrorCode System::nullVectors(std::vector<WorkVector> &vectors) const {
  MatNullSpace space = nullptr;
  PetscBool constant = PETSC_FALSE;
  PetscInt count = 0;
  const Vec *given = nullptr;
  PetscCall(nullSpace(space));
  if (space) PetscCall(MatNullSpaceGetVecs(space, &constant, &count, &given));
  vectors.resize(count + (constant ? 1 : 0));
  for (PetscInt i = 0; i < static_cast<PetscInt>(vectors.size()); ++i) {
    PetscCall(vectors[i].create(model_));
    PetscCall(i < count ? VecCopy(given[i], vectors[i]) : VecSet(vectors[i], 1));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode System::removeNullSpace(Vec x) const {
  MatNullSpace space = nullptr;
  PetscCall(nullSpace(space));
  if (space) PetscCall(MatNullSpaceRemove(space, x));
  return PETSC_SUCCESS;
}

PetscErrorCode System::zeroDecoupledRows(Vec x) const {
  if (!survey.anyDecoupled) return PETSC_SUCCESS;
  UpdateArray values;
  PetscCall(values.open(x));
  for (const Survey::DecoupledRow &decoupled : survey.decoupled) values[decoupled.row] = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode System::inverseDiagonal(Vec &result) {
  if (!inverseDiagonal_) {
    WorkVector ones;
    PetscCall(ones.create(model_));
    PetscCall(inverseStorage_.create(model_));
    PetscCall(placeInverseDiagonal(inverseStorage_, ones));
  }
  result = inverseDiagonal_;
  return PETSC_SUCCESS;
}

PetscErrorCode System::placeInverseDiagonal(Vec home, Vec scratch) {
  PetscCall(VecSet(scratch, 1));
  PetscCall(PCApply(pc_, scratch, home));
  inverseDiagonal_ = home;
  return PETSC_SUCCESS;
}

PetscErrorCode System::symmetricScale(WorkVector &scale) {
  PetscCall(scale.create(model_));
  if (!diagonal_) return VecSet(scale, 1);
  Vec inverse = nullptr;
  PetscCall(inverseDiagonal(inverse));
  PetscCall(VecCopy(inverse, scale));
  PetscCall(VecSqrtAbs(scale));
  return zeroDecoupledRows(scale);
}

PetscErrorCode System::isSymmetric(bool &symmetric) {
  if (!symmetric_) {
    WorkVector scale;
    std::array<WorkVector, 2> probes;
    WorkVector image;
    PetscCall(symmetricScale(scale));
    PetscCall(image.create(model_));
    for (unsigned i = 0; i < 2; ++i) {
      PetscCall(probes[i].create(model_));
      PetscCall(fillWithNoise(probes[i], i + 1));
      PetscCall(VecPointwiseMult(probes[i], probes[i], scale));
    }
    bool hermitian = true;
    const auto test = [&](auto apply) -> PetscErrorCode {
      std::array<PetscScalar, 2> forms{};
      double size = 0;
      for (std::size_t i = 0; i < 2; ++i) {
        PetscCall(apply(probes[i], image));
        PetscCall(VecDot(image, probes[1 - i], &forms[i]));
      }
      PetscCall(VecPointwiseMult(image, image, scale));
      PetscCall(VecNorm(image, NORM_2, &size));
      hermitian = hermitian && std::abs(forms[0] - PetscConj(forms[1])) <= 1e-7 * size;
      return PETSC_SUCCESS;
    };
    PetscCall(test([&](Vec x, Vec y) { return multiply(x, y); }));
    if (!diagonal_) PetscCall(test([&](Vec x, Vec y) { return PCApply(pc_, x, y); }));
    symmetric_ = hermitian;
  }
  symmetric = *symmetric_;
  return PETSC_SUCCESS;
}

PetscErrorCode System::fillWithNoise(Vec x, unsigned seed) {
  PetscInt first = 0;
  PetscInt end = 0;
  WriteArray values;
  PetscCall(VecGetOwnershipRange(x, &first, &end));
  PetscCall(values.open(x));
  for (PetscInt row = first; row < end; ++row) {
    std::uint64_t bits = static_cast<std::uint64_t>(row) + (std::uint64_t{seed} << 56);
    for (int round = 0; round < 3; ++round) bits = (bits ^ bits >> 29) * 0x9e3779b97f4a7c15 + 1;
    values[row - first] = static_cast<double>(bits >> 11) * 0x1p-52 - 1;
  }
  return PETSC_SUCCESS;
}

} // namespace cjm
