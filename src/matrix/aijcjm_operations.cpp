#include "matrix/aijcjm_operations.hpp"

#include "matrix/aijcjm_product.hpp"
#include "support/aij_operation.hpp"
#include "support/boundary.hpp"

namespace cjm {
namespace {

/// out = b + A x, or with the transpose; b may be null.
template <bool Transposed>
PetscErrorCode addProduct(Mat matrix, Vec x, Vec b, Vec out) {
  AijcjmProduct *fast = nullptr;
  bool done = false;
  PetscCall(AijcjmProduct::of(matrix, fast));
  PetscCall(Transposed ? fast->applyTransposed(matrix, b, x, out, done) : fast->apply(matrix, b, 1, x, out, done));
  if (done) return PETSC_SUCCESS;
  if (b) return callAij(matrix, Transposed ? MATOP_MULT_TRANSPOSE_ADD : MATOP_MULT_ADD, x, b, out);
  return callAij(matrix, Transposed ? MATOP_MULT_TRANSPOSE : MATOP_MULT, x, out);
}

template <bool Transposed>
PetscErrorCode formProduct(Mat matrix, Vec x, Vec out) {
  return addProduct<Transposed>(matrix, x, nullptr, out);
}

PetscErrorCode formResidual(Mat matrix, Vec b, Vec x, Vec r) {
  bool done = false;
  if (hasFastProduct(matrix)) {
    AijcjmProduct *fast = nullptr;
    PetscCall(AijcjmProduct::of(matrix, fast));
    PetscCall(fast->apply(matrix, b, -1, x, r, done));
  }
  if (done) return PETSC_SUCCESS;
  PetscCall(MatMult(matrix, x, r));
  return VecAYPX(r, -1, b);
}

template <auto Function>
PetscErrorCode exchangeProduct(Mat matrix, MatOperation which, bool fast) {
  return exchangeOperation(matrix, which, asOperation(guarded<Function>), fast);
}

/// Sets the products of a parallel matrix's blocks. The off-diagonal one, to which PETSc may have given its parent's
/// type, has nothing to gain.
PetscErrorCode exchangeInBlocks(Mat matrix, bool fast) {
  Mat own = nullptr;
  Mat ghost = nullptr;
  PetscCall(MatMPIAIJGetSeqAIJ(matrix, &own, &ghost, nullptr));
  if (!isOneOf(asObject(own), {MATSEQAIJ})) return PETSC_SUCCESS; // none yet, or one with products of its own
  PetscCall(exchangeVectorProducts(own, fast));
  PetscCall(exchangeVectorProducts(ghost, false));
  if (!fast) return PETSC_SUCCESS;
  AijcjmProduct *product = nullptr;
  PetscCall(AijcjmProduct::of(own, product));
  product->noteParentState(objectState(asObject(matrix)));
  return PETSC_SUCCESS;
}

/// Preallocation replaces the blocks, so they are set at each product. A conversion to a subtype of AIJ leaves this
/// function in place.
template <MatOperation Which, typename... Vectors>
PetscErrorCode parallelProduct(Mat matrix, Vectors... vectors) {
  PetscCall(exchangeInBlocks(matrix, isOneOf(asObject(matrix), {MATMPIAIJ})));
  return callAij(matrix, Which, vectors...);
}

template <MatOperation Which, typename... Vectors>
PetscErrorCode exchangeParallelProduct(Mat matrix, bool fast) {
  return exchangeProduct<parallelProduct<Which, Vectors...>>(matrix, Which, fast);
}

} // namespace

PetscErrorCode exchangeVectorProducts(Mat matrix, bool fast) {
  if (isParallelType(matrix)) {
    PetscCall((exchangeParallelProduct<MATOP_MULT, Vec, Vec>(matrix, fast)));
    PetscCall((exchangeParallelProduct<MATOP_MULT_ADD, Vec, Vec, Vec>(matrix, fast)));
    PetscCall((exchangeParallelProduct<MATOP_MULT_TRANSPOSE, Vec, Vec>(matrix, fast)));
    PetscCall((exchangeParallelProduct<MATOP_MULT_TRANSPOSE_ADD, Vec, Vec, Vec>(matrix, fast)));
    return fast ? PETSC_SUCCESS : exchangeInBlocks(matrix, false);
  }
  PetscCall(exchangeProduct<formProduct<false>>(matrix, MATOP_MULT, fast));
  PetscCall(exchangeProduct<addProduct<false>>(matrix, MATOP_MULT_ADD, fast));
  PetscCall(exchangeProduct<formProduct<true>>(matrix, MATOP_MULT_TRANSPOSE, fast));
  PetscCall(exchangeProduct<addProduct<true>>(matrix, MATOP_MULT_TRANSPOSE_ADD, fast));
  return exchangeProduct<formResidual>(matrix, MATOP_RESIDUAL, fast);
}

bool hasFastProduct(Mat matrix) {
  const Operation product = operationOf(matrix, MATOP_MULT);
  return product == asOperation(guarded<formProduct<false>>) ||
         product == asOperation(guarded<parallelProduct<MATOP_MULT, Vec, Vec>>);
}

} // namespace cjm
