// MATAIJCJM: PETSc's AIJ with some operations replaced. Many parts of PETSc compare a type's name, so an assembled one
// goes by AIJ's. PETSc therefore makes its duplicates and products as plain AIJ, and they are made fast here.
#include "plugin/matrix.hpp"

#include <petsc/private/matimpl.h>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "matrix/aijcjm_operations.hpp"
#include "petsccjm.h"
#include "plugin/options.hpp"
#include "support/aij_operation.hpp"
#include "support/boundary.hpp"

namespace cjm {
namespace {

using ProductStep = PetscErrorCode (*)(Mat);
constexpr const char *symbolicKey = "CJMProductSymbolic_C";

PetscErrorCode setFastProducts(Mat matrix, bool fast);

/// Not one of PETSc's subtypes of AIJ, which have products of their own.
bool canBeFast(Mat matrix) { return isOneOf(asObject(matrix), {MATSEQAIJ, MATMPIAIJ, MATSEQAIJCJM, MATMPIAIJCJM}); }

/// Cuts "cjm" off the name where it lies, since a caller of MatGetType() may hold it.
void takeAijName(Mat matrix) {
  if (isOneOf(asObject(matrix), {MATSEQAIJCJM, MATMPIAIJCJM})) asObject(matrix)->type_name[sizeof MATSEQAIJ - 1] = 0;
}

PetscErrorCode endAssembly(Mat matrix, MatAssemblyType type) {
  if (type == MAT_FINAL_ASSEMBLY) takeAijName(matrix);
  return callAij(matrix, MATOP_ASSEMBLY_END, type);
}

PetscErrorCode duplicateMatrix(Mat matrix, MatDuplicateOption option, Mat *result) {
  PetscCall(callAij(matrix, MATOP_DUPLICATE, option, result));
  if ((*result)->assembled) takeAijName(*result);
  return setFastProducts(*result, true);
}

PetscErrorCode chooseProduct(Mat result);

bool isAijcjm(Mat matrix) { return matrix->ops->productsetfromoptions == guarded<chooseProduct>; }

PetscErrorCode symbolicThenFast(Mat result) {
  ProductStep symbolic = nullptr;
  PetscCall(PetscObjectQueryFunction(asObject(result), symbolicKey, &symbolic));
  PetscCall(symbolic(result));
  return setFastProducts(result, true);
}

/// The name under which PETSc looks for a product of these types.
std::string productKey(const std::string &types) { return "MatProductSetFromOptions_" + types + "_C"; }

/// Lets the first operand that has a function for these types choose how to form the product.
PetscErrorCode askOperands(Mat result, const std::vector<Mat> &operands, const std::string &types) {
  for (Mat operand : operands) {
    ProductStep choose = nullptr;
    PetscCall(PetscObjectQueryFunction(asObject(operand), productKey(types).c_str(), &choose));
    if (choose && choose != guarded<chooseProduct>) return choose(result);
  }
  return PETSC_SUCCESS;
}

/// PETSc's search for a way to multiply matrices, as it would go if ours were plain AIJ.
PetscErrorCode chooseAsForAij(Mat result, const std::vector<Mat> &operands) {
  Operation aij = nullptr;
  PetscCall(operationOfAij(operands[0], MATOP_PRODUCTSETFROMOPTIONS, aij));
  const auto multipliesAsAij = [&](Mat operand) {
    return isParallelType(operand) == isParallelType(operands[0]) &&
           (isAijcjm(operand) || operationOf(operand, MATOP_PRODUCTSETFROMOPTIONS) == aij);
  };
  if (std::all_of(operands.begin(), operands.end(), multipliesAsAij)) return fromOperation<Mat>(aij)(result);
  std::string types;
  for (Mat operand : operands) types.append(types.empty() ? "" : "_").append(typeName(asObject(operand)));
  PetscCall(askOperands(result, operands, types));
  return result->ops->productsymbolic ? PETSC_SUCCESS : askOperands(result, operands, "anytype");
}

PetscErrorCode chooseProduct(Mat result) {
  const Mat_Product &product = *result->product;
  std::vector<Mat> operands{product.A, product.B};
  if (product.type == MATPRODUCT_ABC) operands.push_back(product.C);
  const bool fast = std::any_of(operands.begin(), operands.end(), isAijcjm);
  PetscCall(chooseAsForAij(result, operands));
  ProductStep &symbolic = result->ops->productsymbolic;
  if (!fast || !symbolic || symbolic == guarded<symbolicThenFast>) return PETSC_SUCCESS;
  return PetscObjectComposeFunction(asObject(result), symbolicKey, std::exchange(symbolic, guarded<symbolicThenFast>));
}

/// It leaves a matrix of any other type alone.
PetscErrorCode setFastProducts(Mat matrix, bool fast) {
  if (!fast) takeAijName(matrix);
  if (!canBeFast(matrix)) return PETSC_SUCCESS;
  PetscCall(exchangeVectorProducts(matrix, fast));
  PetscCall(exchangeOperation(matrix, MATOP_DUPLICATE, asOperation(guarded<duplicateMatrix>), fast));
  PetscCall(exchangeOperation(matrix, MATOP_PRODUCTSETFROMOPTIONS, asOperation(guarded<chooseProduct>), fast));
  if (!fast) return PETSC_SUCCESS;
  // Where the operands' own functions differ PETSc goes by these names. MAIJ interpolates several unknowns a point.
  const bool parallel = isParallelType(matrix);
  for (const char *types :
       {parallel ? "mpiaij_mpiaij" : "seqaij_seqaij", parallel ? "mpiaij_mpimaij" : "seqaij_seqmaij", "anytype"})
    PetscCall(PetscObjectComposeFunction(asObject(matrix), productKey(types).c_str(), guarded<chooseProduct>));
  return PETSC_SUCCESS;
}

PetscErrorCode convertFromOther(Mat matrix, MatType type, MatReuse reuse, Mat *converted) {
  const std::string_view ours = type;
  const std::string aij(ours.substr(0, ours.rfind("cjm")));
  // MatConvert() obeys -matconvert_type before its argument, which would bring it back here for ever.
  NoOptions none;
  PetscCall(none.create());
  PetscOptions own = std::exchange(asObject(matrix)->options, none);
  const PetscErrorCode error = MatConvert(matrix, aij.c_str(), reuse, converted);
  asObject(matrix)->options = own;
  PetscCall(error);
  return setFastProducts(*converted, true);
}

/// MatSetType() empties an unassembled matrix unless the name is the same. So ours stays until the first assembly, and
/// a program may set the type again after it has preallocated.
PetscErrorCode createMatrix(Mat matrix, MatType aij, MatType ours) {
  PetscCheck(matrix->insertmode == NOT_SET_VALUES, PETSC_COMM_SELF, PETSC_ERR_ARG_WRONGSTATE,
             "setting the type aijcjm between MatSetValues() and MatAssemblyEnd() loses the entries; assemble first");
  PetscCall(MatSetType(matrix, aij));
  if (!canBeFast(matrix)) return PETSC_SUCCESS; // -mat_seqaij_type has chosen a subtype
  PetscCall(PetscObjectChangeTypeName(asObject(matrix), ours));
  matrix->ops->assemblyend = guarded<endAssembly>;
  matrix->ops->convertfrom = guarded<convertFromOther>;
  return setFastProducts(matrix, true);
}

PetscErrorCode checkMatrix(Mat matrix) {
  PetscCheck(matrix, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "the Mat is null");
  PetscValidHeaderSpecific(matrix, MAT_CLASSID, 1);
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode createSequentialMatrix(Mat matrix) { return createMatrix(matrix, MATSEQAIJ, MATSEQAIJCJM); }

PetscErrorCode createParallelMatrix(Mat matrix) { return createMatrix(matrix, MATMPIAIJ, MATMPIAIJCJM); }

} // namespace cjm

using namespace cjm;

PetscErrorCode MatCJMSetFastProducts(Mat matrix, PetscBool fast) {
  return boundary([&]() -> PetscErrorCode {
    PetscCall(checkMatrix(matrix));
    PetscValidLogicalCollectiveBool(matrix, fast, 2);
    return setFastProducts(matrix, fast == PETSC_TRUE);
  });
}

PetscErrorCode MatCJMGetFastProducts(Mat matrix, PetscBool *fast) {
  PetscCall(checkMatrix(matrix));
  if (fast) *fast = canBeFast(matrix) && hasFastProduct(matrix) ? PETSC_TRUE : PETSC_FALSE;
  return PETSC_SUCCESS;
}
