#include "plugin/matrix_lookup.hpp"

#include <petsc/private/matimpl.h>

#include <string>
#include <utility>
#include <vector>

#include "petsccjm.h"
#include "plugin/matrix.hpp"
#include "plugin/options.hpp"
#include "support/boundary.hpp"

namespace cjm {
namespace {

using ProductStep = PetscErrorCode (*)(Mat);
constexpr const char *anyProductKey = "MatProductSetFromOptions_anytype_C";
constexpr const char *symbolicKey = "CJMProductSymbolic_C";

bool isAijcjm(Mat matrix) { return isOneOf(asObject(matrix), {MATSEQAIJCJM, MATMPIAIJCJM}); }

/// Passes one of our matrices off as plain AIJ until the end of the scope. The name is lent and not replaced, since
/// callers may hold the old one.
class AsAij {
public:
  explicit AsAij(Mat matrix)
      : matrix_(matrix), lent_(aijTypeFor(matrix)), name_(std::exchange(asObject(matrix)->type_name, lent_.data())),
        convert_(std::exchange(matrix->ops->convert, nullptr)) {}
  AsAij(const AsAij &) = delete;
  AsAij &operator=(const AsAij &) = delete;
  ~AsAij() {
    asObject(matrix_)->type_name = name_;
    matrix_->ops->convert = convert_;
  }

private:
  Mat matrix_;
  std::string lent_;
  char *name_;
  decltype(_MatOps::convert) convert_;
};

PetscErrorCode convertToOther(Mat matrix, MatType type, MatReuse reuse, Mat *converted) {
  if (reuse == MAT_INPLACE_MATRIX) {
    const std::string wanted = type;
    PetscCall(becomeAij(matrix));
    return MatConvert(matrix, wanted.c_str(), reuse, converted);
  }
  const AsAij disguise(matrix);
  return MatConvert(matrix, type, reuse, converted);
}

/// MatConvert() obeys -matconvert_type before its argument, which would bring it back here for ever.
PetscErrorCode convertWithoutOptions(Mat matrix, MatType type, MatReuse reuse, Mat *converted) {
  NoOptions none;
  PetscCall(none.create());
  PetscOptions own = std::exchange(asObject(matrix)->options, none);
  const PetscErrorCode error = MatConvert(matrix, type, reuse, converted);
  asObject(matrix)->options = own;
  return error;
}

PetscErrorCode convertFromOther(Mat matrix, MatType type, MatReuse reuse, Mat *converted) {
  const std::string_view ours = type;
  const std::string aij(ours.substr(0, ours.rfind("cjm")));
  if (reuse != MAT_REUSE_MATRIX) {
    PetscCall(convertWithoutOptions(matrix, aij.c_str(), reuse, converted));
    return becomeAijcjm(*converted);
  }
  if (isOneOf(asObject(matrix), {MATSEQAIJ, MATMPIAIJ})) return MatCopy(matrix, *converted, DIFFERENT_NONZERO_PATTERN);
  // Some conversions replace the whole of their target, its name too, so a disguise will not do.
  if (isAijcjm(*converted)) PetscCall(becomeAij(*converted));
  PetscCall(convertWithoutOptions(matrix, aij.c_str(), reuse, converted));
  return becomeAijcjm(*converted);
}

/// A Galerkin product has the type of its fine matrix, but the one with MAIJ always makes plain AIJ.
PetscErrorCode symbolicProductOfOurType(Mat result) {
  ProductStep symbolic = nullptr;
  PetscCall(PetscObjectQueryFunction(asObject(result), symbolicKey, &symbolic));
  PetscCall(symbolic(result));
  return isOneOf(asObject(result), {MATSEQAIJ}) ? becomeAijcjm(result) : PETSC_SUCCESS;
}

PetscErrorCode chooseProduct(Mat result);

/// Lets the first operand that has a function of this name choose how to form the product.
PetscErrorCode askOperands(Mat result, const std::vector<Mat> &operands, const std::string &key) {
  for (Mat operand : operands) {
    ProductStep choose = nullptr;
    PetscCall(PetscObjectQueryFunction(asObject(operand), key.c_str(), &choose));
    if (choose && choose != guarded<chooseProduct>) return choose(result);
  }
  return PETSC_SUCCESS;
}

/// PETSc's last resort, when it has found nothing under the operands' own names. Repeats its search with AIJ's.
PetscErrorCode chooseProduct(Mat result) {
  const Mat_Product &product = *result->product;
  const bool galerkinWithMaij = isAijcjm(product.A) && isOneOf(asObject(product.B), {MATSEQMAIJ});
  std::vector<Mat> operands{product.A, product.B};
  if (product.type == MATPRODUCT_ABC) operands.push_back(product.C);
  std::string key = "MatProductSetFromOptions_";
  for (Mat operand : operands) key.append(isAijcjm(operand) ? aijTypeFor(operand) : typeName(asObject(operand))) += '_';
  PetscCall(askOperands(result, operands, key + 'C'));
  ProductStep &symbolic = result->ops->productsymbolic;
  if (!symbolic) return askOperands(result, operands, anyProductKey);
  if (!galerkinWithMaij) return PETSC_SUCCESS;
  return PetscObjectComposeFunction(asObject(result), symbolicKey,
                                    std::exchange(symbolic, guarded<symbolicProductOfOurType>));
}

} // namespace

PetscErrorCode forwardLookups(Mat matrix, bool forward) {
  matrix->ops->convert = forward ? guarded<convertToOther> : nullptr;
  matrix->ops->convertfrom = forward ? guarded<convertFromOther> : nullptr;
  return PetscObjectComposeFunction(asObject(matrix), anyProductKey, forward ? guarded<chooseProduct> : nullptr);
}

} // namespace cjm
