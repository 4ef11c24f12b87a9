// MATAIJCJM: PETSc's AIJ with some products replaced. A parallel one replaces those of its diagonal block, and leaves
// the messages to PETSc.
#include "plugin/matrix.hpp"

#include <petsc/private/matimpl.h>

#include "matrix/aijcjm_product.hpp"
#include "petsccjm.h"
#include "plugin/matrix_lookup.hpp"
#include "support/boundary.hpp"
#include "support/handle.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

using MatOps = _MatOps;

/// One of the four products of a Mat. Its operands are x, the addend if it has one, and the result.
template <typename... Vectors>
struct ProductSlot {
  using Function = PetscErrorCode (*)(Mat, Vectors...);
  Function MatOps::*member;
  const char *sequentialKey;
  const char *parallelKey;
  const char *ownKey = nullptr; ///< under which the sweepers learn that our function multiplies by the entries

  /// AIJ's own function, which is remembered on the matrix. The matrix's table cannot tell: it may hold the user's.
  PetscErrorCode ofAij(Mat matrix, Function &function) const {
    const char *key = isParallelType(matrix) ? parallelKey : sequentialKey;
    PetscCall(PetscObjectQueryFunction(asObject(matrix), key, &function));
    if (function) return PETSC_SUCCESS;
    Handle<Mat> plain;
    PetscCall(MatCreate(PETSC_COMM_SELF, plain.receive()));
    PetscCall(MatSetType(plain, aijTypeFor(matrix)));
    function = plain.get()->ops[0].*member;
    return PetscObjectComposeFunction(asObject(matrix), key, function);
  }

  PetscErrorCode callAij(Mat matrix, Vectors... vectors) const {
    Function function = nullptr;
    PetscCall(ofAij(matrix, function));
    return function(matrix, vectors...);
  }

  /// Puts `ours` in place of AIJ's function, or the reverse. A function that the user has set stays.
  PetscErrorCode exchange(Mat matrix, Function ours, bool fast) const {
    Function &current = matrix->ops[0].*member;
    if ((current == ours) == fast) return PETSC_SUCCESS;
    Function aij = nullptr;
    PetscCall(ofAij(matrix, aij));
    if (current == (fast ? aij : ours)) current = fast ? ours : aij;
    return ownKey ? PetscObjectComposeFunction(asObject(matrix), ownKey, ours) : PETSC_SUCCESS;
  }
};

constexpr ProductSlot<Vec, Vec> mult{&MatOps::mult, "CJMSeqMult_C", "CJMMPIMult_C", "CJMOwnMult_C"};
constexpr ProductSlot<Vec, Vec, Vec> multAdd{&MatOps::multadd, "CJMSeqMultAdd_C", "CJMMPIMultAdd_C"};
constexpr ProductSlot<Vec, Vec> multTranspose{&MatOps::multtranspose, "CJMSeqMultTranspose_C", "CJMMPIMultTranspose_C"};
constexpr ProductSlot<Vec, Vec, Vec> multTransposeAdd{&MatOps::multtransposeadd, "CJMSeqMultTransposeAdd_C",
                                                      "CJMMPIMultTransposeAdd_C"};

/// out = b + A x, or with the transpose; b may be null.
template <bool Transposed>
PetscErrorCode product(Mat matrix, Vec x, Vec b, Vec out) {
  AijcjmProduct *fast = nullptr;
  bool done = false;
  PetscCall(AijcjmProduct::of(matrix, fast));
  PetscCall(Transposed ? fast->applyTransposed(matrix, b, x, out, done) : fast->apply(matrix, b, 1, x, out, done));
  if (done) return PETSC_SUCCESS;
  if (b) return (Transposed ? multTransposeAdd : multAdd).callAij(matrix, x, b, out);
  return (Transposed ? multTranspose : mult).callAij(matrix, x, out);
}

template <bool Transposed>
PetscErrorCode plainProduct(Mat matrix, Vec x, Vec out) {
  return product<Transposed>(matrix, x, nullptr, out);
}

PetscErrorCode residual(Mat matrix, Vec b, Vec x, Vec r) {
  bool done = false;
  if (matrix->ops->mult == guarded<plainProduct<false>>) {
    AijcjmProduct *fast = nullptr;
    PetscCall(AijcjmProduct::of(matrix, fast));
    PetscCall(fast->apply(matrix, b, -1, x, r, done));
  }
  if (done) return PETSC_SUCCESS;
  PetscCall(MatMult(matrix, x, r));
  return VecAYPX(r, -1, b);
}

PetscErrorCode exchangeSequentialProducts(Mat matrix, bool fast) {
  PetscCall(mult.exchange(matrix, guarded<plainProduct<false>>, fast));
  PetscCall(multAdd.exchange(matrix, guarded<product<false>>, fast));
  PetscCall(multTranspose.exchange(matrix, guarded<plainProduct<true>>, fast));
  return multTransposeAdd.exchange(matrix, guarded<product<true>>, fast);
}

/// Null if there is none yet, or if it has a type with products of its own.
PetscErrorCode plainDiagonalBlock(Mat matrix, Mat &block) {
  PetscCall(MatMPIAIJGetSeqAIJ(matrix, &block, nullptr, nullptr));
  if (!isOneOf(asObject(block), {MATSEQAIJ})) block = nullptr;
  return PETSC_SUCCESS;
}

/// Preallocation replaces the block, so it is claimed at each product.
template <const auto &Slot, typename... Vectors>
PetscErrorCode parallelProduct(Mat matrix, Vectors... vectors) {
  Mat block = nullptr;
  PetscCall(plainDiagonalBlock(matrix, block));
  if (block) {
    AijcjmProduct *fast = nullptr;
    PetscCall(exchangeSequentialProducts(block, true));
    PetscCall(AijcjmProduct::of(block, fast));
    fast->noteParentState(objectState(asObject(matrix)));
  }
  return Slot.callAij(matrix, vectors...);
}

template <const auto &Slot, typename... Vectors>
PetscErrorCode exchangeParallelProduct(Mat matrix, bool fast) {
  return Slot.exchange(matrix, guarded<parallelProduct<Slot, Vectors...>>, fast);
}

PetscErrorCode exchangeProducts(Mat matrix, bool fast) {
  if (!isParallelType(matrix)) {
    auto &current = matrix->ops->residual;
    if (!current || current == guarded<residual>) current = fast ? guarded<residual> : nullptr;
    return exchangeSequentialProducts(matrix, fast);
  }
  PetscCall((exchangeParallelProduct<mult, Vec, Vec>(matrix, fast)));
  PetscCall((exchangeParallelProduct<multAdd, Vec, Vec, Vec>(matrix, fast)));
  PetscCall((exchangeParallelProduct<multTranspose, Vec, Vec>(matrix, fast)));
  PetscCall((exchangeParallelProduct<multTransposeAdd, Vec, Vec, Vec>(matrix, fast)));
  Mat block = nullptr;
  if (!fast) PetscCall(plainDiagonalBlock(matrix, block));
  return block ? exchangeSequentialProducts(block, false) : PETSC_SUCCESS;
}

} // namespace

PetscErrorCode becomeAijcjm(Mat matrix) {
  PetscCall(exchangeProducts(matrix, true));
  PetscCall(forwardLookups(matrix, true));
  return PetscObjectChangeTypeName(asObject(matrix), isParallelType(matrix) ? MATMPIAIJCJM : MATSEQAIJCJM);
}

PetscErrorCode becomeAij(Mat matrix) {
  PetscCall(exchangeProducts(matrix, false));
  PetscCall(forwardLookups(matrix, false));
  return PetscObjectChangeTypeName(asObject(matrix), aijTypeFor(matrix));
}

PetscErrorCode createSequentialMatrix(Mat matrix) {
  PetscCall(MatSetType(matrix, MATSEQAIJ));
  return becomeAijcjm(matrix);
}

PetscErrorCode createParallelMatrix(Mat matrix) {
  PetscCall(MatSetType(matrix, MATMPIAIJ));
  return becomeAijcjm(matrix);
}

} // namespace cjm
