// MATAIJCJM: PETSc's AIJ with some products replaced. A parallel one replaces those of its diagonal block, and leaves
// the messages to PETSc.
#include "plugin/matrix.hpp"

#include <petsc/private/matimpl.h>

#include "matrix/fast_product.hpp"
#include "petsccjm.h"
#include "support/boundary.hpp"

namespace cjm {
namespace {

/// AIJ's own products, which are the same for every matrix of a type.
struct Products {
  PetscErrorCode (*mult)(Mat, Vec, Vec) = nullptr;
  PetscErrorCode (*multAdd)(Mat, Vec, Vec, Vec) = nullptr;
  PetscErrorCode (*multTranspose)(Mat, Vec, Vec) = nullptr;
  PetscErrorCode (*multTransposeAdd)(Mat, Vec, Vec, Vec) = nullptr;

  void readFrom(Mat matrix) {
    *this = {matrix->ops->mult, matrix->ops->multadd, matrix->ops->multtranspose, matrix->ops->multtransposeadd};
  }
  void writeTo(Mat matrix) const {
    matrix->ops->mult = mult;
    matrix->ops->multadd = multAdd;
    matrix->ops->multtranspose = multTranspose;
    matrix->ops->multtransposeadd = multTransposeAdd;
  }
};
Products sequentialAij;
Products parallelAij;

/// out = b + A x, or with the transpose; b may be null.
template <bool Transposed>
PetscErrorCode product(Mat matrix, Vec x, Vec b, Vec out) {
  FastProduct *fast = nullptr;
  bool done = false;
  PetscCall(FastProduct::of(matrix, fast));
  PetscCall(Transposed ? fast->applyTransposed(matrix, b, x, out, done) : fast->apply(matrix, b, 1, x, out, done));
  if (done) return PETSC_SUCCESS;
  if (b) return (Transposed ? sequentialAij.multTransposeAdd : sequentialAij.multAdd)(matrix, x, b, out);
  return (Transposed ? sequentialAij.multTranspose : sequentialAij.mult)(matrix, x, out);
}

template <bool Transposed>
PetscErrorCode plainProduct(Mat matrix, Vec x, Vec out) {
  return product<Transposed>(matrix, x, nullptr, out);
}

PetscErrorCode residual(Mat matrix, Vec b, Vec x, Vec r) {
  FastProduct *fast = nullptr;
  bool done = false;
  PetscCall(FastProduct::of(matrix, fast));
  PetscCall(fast->apply(matrix, b, -1, x, r, done));
  if (done) return PETSC_SUCCESS;
  PetscCall(sequentialAij.mult(matrix, x, r));
  return VecAYPX(r, -1, b);
}

void replaceSequentialProducts(Mat matrix) {
  if (matrix->ops->mult == guarded<plainProduct<false>>) return;
  sequentialAij.readFrom(matrix);
  Products{guarded<plainProduct<false>>, guarded<product<false>>, guarded<plainProduct<true>>, guarded<product<true>>}
      .writeTo(matrix);
}

/// Preallocation replaces the block, so it is claimed at each product.
template <auto Product, typename... Vectors>
PetscErrorCode parallelProduct(Mat matrix, Vectors... vectors) {
  Mat block = nullptr;
  FastProduct *fast = nullptr;
  PetscCall(MatMPIAIJGetSeqAIJ(matrix, &block, nullptr, nullptr));
  if (isOneOf(asObject(block), {MATSEQAIJ})) {
    replaceSequentialProducts(block);
    PetscCall(FastProduct::of(block, fast));
    fast->noteParentState(objectState(asObject(matrix)));
  }
  return (parallelAij.*Product)(matrix, vectors...);
}

/// Turns an AIJ matrix into one of ours where it stands.
PetscErrorCode adopt(Mat matrix);

/// PETSc builds a transpose as AIJ and then converts it. Its general conversion would copy the entries, and leak them.
PetscErrorCode convertFromAij(Mat matrix, MatType /*type*/, MatReuse reuse, Mat *converted) {
  if (reuse == MAT_REUSE_MATRIX) return MatCopy(matrix, *converted, DIFFERENT_NONZERO_PATTERN);
  if (reuse == MAT_INITIAL_MATRIX) PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, converted));
  return adopt(reuse == MAT_INITIAL_MATRIX ? *converted : matrix);
}

PetscErrorCode adoptSequential(Mat matrix) {
  replaceSequentialProducts(matrix);
  matrix->ops->residual = guarded<residual>;
  PetscCall(PetscObjectComposeFunction(asObject(matrix), "MatConvert_seqaij_seqaijcjm_C", guarded<convertFromAij>));
  return PetscObjectChangeTypeName(asObject(matrix), MATSEQAIJCJM);
}

PetscErrorCode adoptParallel(Mat matrix) {
  const Products ours{guarded<parallelProduct<&Products::mult, Vec, Vec>>,
                      guarded<parallelProduct<&Products::multAdd, Vec, Vec, Vec>>,
                      guarded<parallelProduct<&Products::multTranspose, Vec, Vec>>,
                      guarded<parallelProduct<&Products::multTransposeAdd, Vec, Vec, Vec>>};
  if (matrix->ops->mult != ours.mult) parallelAij.readFrom(matrix);
  ours.writeTo(matrix);
  PetscCall(PetscObjectComposeFunction(asObject(matrix), "MatConvert_mpiaij_mpiaijcjm_C", guarded<convertFromAij>));
  return PetscObjectChangeTypeName(asObject(matrix), MATMPIAIJCJM);
}

PetscErrorCode adopt(Mat matrix) {
  return isOneOf(asObject(matrix), {MATMPIAIJ}) ? adoptParallel(matrix) : adoptSequential(matrix);
}

} // namespace

PetscErrorCode createSequentialMatrix(Mat matrix) {
  PetscCall(MatSetType(matrix, MATSEQAIJ));
  return adoptSequential(matrix);
}

PetscErrorCode createParallelMatrix(Mat matrix) {
  PetscCall(MatSetType(matrix, MATMPIAIJ));
  return adoptParallel(matrix);
}

} // namespace cjm
