#include "matrix/fingerprint.hpp"

#include <dlfcn.h>

#include <cstring>
#include <iterator>

#include "matrix/aijcjm_operations.hpp"
#include "support/aij_operation.hpp"
#include "support/entries.hpp"
#include "support/internals.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

constexpr const char *retrieveName = "MatRetrieveValues_C";
constexpr const char *originalRetrieveName = "CJMOriginalRetrieveValues_C";
using Retrieve = PetscErrorCode (*)(Mat);

PetscErrorCode retrieveAndMark(Mat matrix) {
  Retrieve original = nullptr;
  PetscCall(PetscObjectQueryFunction(asObject(matrix), originalRetrieveName, &original));
  PetscCall(original(matrix));
  markChanged(asObject(matrix));
  return PETSC_SUCCESS;
}

/// MatRetrieveValues() raises no state, and a sample could miss what it does.
PetscErrorCode makeRetrievalRaiseState(Mat matrix) {
  Retrieve current = nullptr;
  PetscCall(PetscObjectQueryFunction(asObject(matrix), retrieveName, &current));
  if (!current || current == retrieveAndMark) return PETSC_SUCCESS;
  PetscCall(PetscObjectComposeFunction(asObject(matrix), originalRetrieveName, current));
  return PetscObjectComposeFunction(asObject(matrix), retrieveName, retrieveAndMark);
}

/// Short runs of values, at places that share no period with a grid.
PetscErrorCode sampleValues(Mat block, Fingerprint &print) {
  constexpr int runs = 24;
  constexpr std::size_t runLength = 12;
  BorrowedCsr csr;
  PetscInt rows = 0;
  PetscCall(MatGetLocalSize(block, &rows, nullptr));
  PetscCall(csr.open(block));
  const std::size_t count = static_cast<std::size_t>(csr.begin(rows)) * realsPerScalar;
  print.pattern = mix(print.pattern, count);
  const bool whole = count <= runs * runLength;
  double fraction = 0.5;
  for (int run = 0; run < (whole ? 1 : runs); ++run) {
    const auto first = whole ? 0 : static_cast<std::size_t>(fraction * static_cast<double>(count - runLength));
    std::uint64_t sum = 0;
    for (std::size_t i = 0; i < (whole ? count : runLength); ++i) {
      std::uint64_t bits = 0;
      std::memcpy(&bits, reinterpret_cast<const double *>(csr.values) + first + i, sizeof bits);
      sum += mix(i, bits);
    }
    print.local = mix(print.local, sum);
    fraction += fraction < 0.3819660112501051 ? 0.6180339887498949 : -0.3819660112501051;
  }
  return PETSC_SUCCESS;
}

/// This rank's sequential blocks of a parallel matrix.
PetscErrorCode localBlocksOf(Mat matrix, std::vector<Mat> &parts) {
  if (isOneOf(asObject(matrix), {MATMPIBAIJ})) {
    parts.resize(2);
    PetscCall(MatMPIBAIJGetSeqBAIJ(matrix, parts.data(), &parts[1], nullptr));
  } else if (isOneOf(asObject(matrix), {MATMPISELL})) {
    const PetscInt *columns = nullptr;
    parts.resize(2);
    PetscCall(blocksOfSell(matrix, parts[0], parts[1], columns));
  } else if (isOneOf(asObject(matrix), {MATMPISBAIJ})) {
    parts.resize(1);
    PetscCall(MatGetDiagonalBlock(matrix, parts.data()));
  } else if (isAij(matrix) && typeName(asObject(matrix))[0] == 'm') {
    parts.resize(2);
    PetscCall(MatMPIAIJGetSeqAIJ(matrix, parts.data(), &parts[1], nullptr));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode addLocalSigns(Mat matrix, Fingerprint &print) {
  PetscObjectState pattern = 0;
  std::vector<Mat> parts;
  PetscCall(MatGetNonzeroState(matrix, &pattern));
  print.pattern = mix(mix(print.pattern, objectId(asObject(matrix))), pattern);
  print.local = mix(mix(print.local, objectId(asObject(matrix))), objectState(asObject(matrix)));
  PetscCall(localBlocksOf(matrix, parts));
  for (Mat part : parts)
    if (part) PetscCall(addLocalSigns(part, print));
  return isOneOf(asObject(matrix), {MATSEQAIJ, MATSEQAIJPERM}) ? sampleValues(matrix, print) : PETSC_SUCCESS;
}

const void *libraryOf(Operation operation) {
  Dl_info library{};
  return dladdr(reinterpret_cast<const void *>(operation), &library) != 0 ? library.dli_fbase : nullptr;
}

PetscErrorCode addSigns(Mat matrix, Fingerprint &print) {
  const auto state = static_cast<std::uint64_t>(objectState(asObject(matrix)));
  std::vector<Mat> inner;
  // The id and the product's address differ between the ranks, but change on all of them together.
  print.shared = mix(mix(mix(print.shared + 1, objectId(asObject(matrix))), state),
                     reinterpret_cast<std::uintptr_t>(operationOf(matrix, MATOP_MULT)));
  PetscCall(makeRetrievalRaiseState(matrix));
  PetscCall(innerMatricesOf(matrix, inner));
  for (Mat each : inner) PetscCall(addSigns(each, print));
  return addLocalSigns(matrix, print);
}

} // namespace

PetscErrorCode Fingerprint::take(Mat matrix) {
  *this = {};
  return addSigns(matrix, *this);
}

PetscErrorCode innerMatricesOf(Mat matrix, std::vector<Mat> &inner) {
  PetscInt count = 0;
  if (isOneOf(asObject(matrix), {MATCOMPOSITE})) {
    PetscCall(MatCompositeGetNumberMat(matrix, &count));
    for (PetscInt i = 0; i < count; ++i) PetscCall(MatCompositeGetMat(matrix, i, &inner.emplace_back()));
  } else if (isOneOf(asObject(matrix), {MATTRANSPOSEVIRTUAL})) {
    PetscCall(MatTransposeGetMat(matrix, &inner.emplace_back()));
  } else if (isOneOf(asObject(matrix), {MATHERMITIANTRANSPOSEVIRTUAL})) {
    PetscCall(MatHermitianTransposeGetMat(matrix, &inner.emplace_back()));
  } else if (isOneOf(asObject(matrix), {MATNEST})) {
    PetscInt columns = 0;
    Mat **blocks = nullptr;
    PetscCall(MatNestGetSubMats(matrix, &count, &columns, &blocks));
    for (PetscInt i = 0; i < count; ++i)
      std::copy_if(blocks[i], blocks[i] + columns, std::back_inserter(inner), [](Mat block) { return block; });
  }
  return PETSC_SUCCESS;
}

PetscErrorCode makeAxpyRaiseState(Mat matrix) {
  std::vector<Mat> inner;
  PetscCall(innerMatricesOf(matrix, inner));
  for (Mat each : inner) PetscCall(makeAxpyRaiseState(each));
  return isParallelType(matrix) ? markAfterAxpy(matrix) : PETSC_SUCCESS;
}

PetscErrorCode usesProgramsArrays(Mat matrix, bool &uses) {
  uses = false;
  if (!isAij(matrix)) return PETSC_SUCCESS;
  MatInfo info;
  Mat block = nullptr;
  PetscCall(MatGetDiagonalBlock(matrix, &block));
  PetscCall(MatGetInfo(block, MAT_LOCAL, &info));
  // PETSc counts only the entries that it has allocated itself.
  uses = info.nz_allocated < info.nz_used;
  return PETSC_SUCCESS;
}

bool hasForeignProduct(Mat matrix) {
  return !hasFastProduct(matrix) &&
         libraryOf(operationOf(matrix, MATOP_MULT)) != libraryOf(operationOf(matrix, MATOP_ZERO_ENTRIES));
}

} // namespace cjm
