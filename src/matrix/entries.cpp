#include "matrix/entries.hpp"

#include "support/object.hpp"

namespace cjm {
namespace {

bool typeStartsWith(Mat matrix, std::string_view prefix) {
  return typeName(asObject(matrix)).substr(0, prefix.size()) == prefix;
}

PetscErrorCode isConvertible(Mat matrix, bool &convertible) {
  convertible = isAij(matrix) || isOneOf(asObject(matrix), {MATSEQBAIJ, MATMPIBAIJ, MATSEQSBAIJ, MATMPISBAIJ,
                                                            MATSEQSELL, MATMPISELL, MATSEQDENSE, MATMPIDENSE});
  if (!isOneOf(asObject(matrix), {MATNEST})) return PETSC_SUCCESS;
  PetscInt rows = 0;
  PetscInt columns = 0;
  Mat **blocks = nullptr;
  PetscCall(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
  convertible = true;
  for (PetscInt i = 0; i < rows; ++i)
    for (PetscInt j = 0; j < columns; ++j) convertible = convertible && (!blocks[i][j] || isAij(blocks[i][j]));
  return PETSC_SUCCESS;
}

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

} // namespace

bool isAij(Mat matrix) { return typeStartsWith(matrix, MATSEQAIJ) || typeStartsWith(matrix, MATMPIAIJ); }

PetscErrorCode aijForm(Mat matrix, Handle<Mat> &aij) {
  bool convertible = false;
  PetscCall(isConvertible(matrix, convertible));
  aij.reset();
  if (isAij(matrix))
    PetscCall(aij.share(matrix));
  else if (convertible)
    PetscCall(MatConvert(matrix, MATAIJ, MAT_INITIAL_MATRIX, aij.receive()));
  return PETSC_SUCCESS;
}

PetscErrorCode Csr::open(Mat block) {
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "cjm cannot read the rows of this AIJ matrix");
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  block_ = block;
  return PETSC_SUCCESS;
}

Csr::~Csr() {
  if (!block_) return;
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  static_cast<void>(MatSeqAIJRestoreArrayRead(block_, &values));
  static_cast<void>(MatRestoreRowIJ(block_, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
}

PetscErrorCode Entries::open(Mat matrix) {
  comm = commOf(matrix);
  PetscCall(MatGetLayouts(matrix, &layout, nullptr));
  PetscCall(MatGetOwnershipRange(matrix, &firstRow, nullptr));
  PetscCall(MatGetLocalSize(matrix, &rows, nullptr));
  PetscCall(MatGetSize(matrix, &globalRows, nullptr));
  if (typeStartsWith(matrix, MATSEQAIJ)) return own.open(matrix);
  Mat ownBlock = nullptr;
  Mat ghostBlock = nullptr;
  PetscCall(MatMPIAIJGetSeqAIJ(matrix, &ownBlock, &ghostBlock, &ghostColumns));
  PetscCall(MatGetSize(ghostBlock, nullptr, &ghostCount));
  PetscCall(own.open(ownBlock));
  return ghost.open(ghostBlock);
}

PetscErrorCode Stamp::read(Mat matrix) {
  Mat ownBlock = nullptr;
  Mat ghostBlock = nullptr;
  if (typeStartsWith(matrix, MATMPIAIJ)) PetscCall(MatMPIAIJGetSeqAIJ(matrix, &ownBlock, &ghostBlock, nullptr));
  id = objectId(asObject(matrix));
  state = objectState(asObject(matrix));
  ownState = objectState(asObject(ownBlock));
  ghostState = objectState(asObject(ghostBlock));
  return PETSC_SUCCESS;
}

bool Stamp::differs(const Stamp &other) const {
  return differsOnAllRanks(other) || ownState != other.ownState || ghostState != other.ghostState;
}

bool Stamp::differsOnAllRanks(const Stamp &other) const {
  return id != other.id || state != other.state || (ownState != other.ownState && ghostState != other.ghostState);
}

PetscErrorCode watchRetrievedValues(Mat matrix) {
  Retrieve current = nullptr;
  PetscCall(PetscObjectQueryFunction(asObject(matrix), retrieveName, &current));
  if (!current || current == retrieveAndMark) return PETSC_SUCCESS;
  PetscCall(PetscObjectComposeFunction(asObject(matrix), originalRetrieveName, current));
  PetscCall(PetscObjectComposeFunction(asObject(matrix), retrieveName, retrieveAndMark));
  return PETSC_SUCCESS;
}

} // namespace cjm
