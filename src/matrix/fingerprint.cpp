#include "matrix/fingerprint.hpp"

#include <dlfcn.h>

#include <cstring>

#include "matrix/entries.hpp"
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

/// MatRetrieveValues() is the one call that changes values and raises no state, and a sample could miss what it does.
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

PetscErrorCode partsOf(Mat matrix, std::vector<Mat> &parts) {
  if (isOneOf(asObject(matrix), {MATNEST})) {
    PetscInt rows = 0;
    PetscInt columns = 0;
    Mat **blocks = nullptr;
    PetscCall(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
    for (PetscInt i = 0; i < rows; ++i) parts.insert(parts.end(), blocks[i], blocks[i] + columns);
  } else if (isOneOf(asObject(matrix), {MATMPIBAIJ})) {
    parts.resize(2);
    PetscCall(MatMPIBAIJGetSeqBAIJ(matrix, parts.data(), &parts[1], nullptr));
  } else if (isOneOf(asObject(matrix), {MATMPISELL})) {
    parts.resize(2);
    PetscCall(MatMPISELLGetSeqSELL(matrix, parts.data(), &parts[1], nullptr));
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
  PetscCall(partsOf(matrix, parts));
  for (Mat part : parts)
    if (part) PetscCall(addLocalSigns(part, print));
  return isOneOf(asObject(matrix), {MATSEQAIJ, MATSEQAIJPERM, "seqaijcjm"}) ? sampleValues(matrix, print)
                                                                            : PETSC_SUCCESS;
}

const void *operationOf(Mat matrix, MatOperation which) {
  Operation operation = nullptr;
  return MatGetOperation(matrix, which, &operation) == 0 ? reinterpret_cast<const void *>(operation) : nullptr;
}

const void *libraryOf(const void *address) {
  Dl_info library{};
  return dladdr(address, &library) != 0 ? library.dli_fbase : nullptr;
}

} // namespace

PetscErrorCode Fingerprint::take(Mat matrix) {
  *this = {};
  const auto state = static_cast<std::uint64_t>(objectState(asObject(matrix)));
  // The id and the product's address differ between the ranks, but change on all of them together.
  shared = mix(mix(mix(1, objectId(asObject(matrix))), state),
               reinterpret_cast<std::uintptr_t>(operationOf(matrix, MATOP_MULT)));
  PetscCall(makeRetrievalRaiseState(matrix));
  return addLocalSigns(matrix, *this);
}

bool hasForeignProduct(Mat matrix) {
  const void *product = operationOf(matrix, MATOP_MULT);
  if (libraryOf(product) == libraryOf(operationOf(matrix, MATOP_ZERO_ENTRIES))) return false;
  Operation ours = nullptr;
  return PetscObjectQueryFunction(asObject(matrix), ownProductName, &ours) != 0 ||
         reinterpret_cast<const void *>(ours) != product;
}

} // namespace cjm
