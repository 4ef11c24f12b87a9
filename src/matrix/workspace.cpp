#include "matrix/workspace.hpp"

#include <cstring>

#include "support/object.hpp"

namespace cjm {

bool isPlain(Vec vector) { return isOneOf(asObject(vector), {VECSEQ, VECMPI}); }

PetscErrorCode WorkVector::create(Vec model) {
  if (vector_) return PETSC_SUCCESS;
  if (!isPlain(model)) return VecDuplicate(model, vector_.receive());
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscInt block = 1;
  DM dm = nullptr;
  PetscCall(VecGetLocalSize(model, &rows));
  PetscCall(VecGetSize(model, &globalRows));
  PetscCall(VecGetBlockSize(model, &block));
  PetscCall(VecGetDM(model, &dm));
  if (isOneOf(asObject(model), {VECSEQ}))
    PetscCall(VecCreateSeqWithArray(commOf(model), block, rows, nullptr, vector_.receive()));
  else
    PetscCall(VecCreateMPIWithArray(commOf(model), block, rows, globalRows, nullptr, vector_.receive()));
  // A user's shell matrix may ask its argument for the DM.
  if (dm) PetscCall(VecSetDM(vector_, dm));
  // Room for a sweeper's padding costs nothing until it is touched, whereas moving later would touch both.
  buffer_ = Buffer((rows + rows / 2) * sizeof(PetscScalar));
  return VecPlaceArray(vector_, buffer_.as<PetscScalar>());
}

PetscErrorCode WorkVector::reserve(std::size_t bytes, bool keepEntries) {
  if (bytes <= buffer_.bytes()) return PETSC_SUCCESS;
  Buffer larger(bytes);
  PetscInt rows = 0;
  PetscCall(VecGetLocalSize(vector_, &rows));
  if (keepEntries) std::memcpy(larger.as<char>(), buffer_.as<char>(), rows * sizeof(PetscScalar));
  PetscCall(VecResetArray(vector_));
  buffer_ = std::move(larger);
  return VecPlaceArray(vector_, buffer_.as<PetscScalar>());
}

PetscErrorCode Workspace::create(Vec model) {
  for (WorkVector *vector : {&residual, &preconditioned, &correction}) PetscCall(vector->create(model));
  return PETSC_SUCCESS;
}

PetscErrorCode Workspace::fit(Vec model) {
  if (residual.get()) {
    PetscLayout ours = nullptr;
    PetscLayout theirs = nullptr;
    PetscBool same = PETSC_FALSE;
    PetscCall(VecGetLayout(residual, &ours));
    PetscCall(VecGetLayout(model, &theirs));
    PetscCall(PetscLayoutCompare(ours, theirs, &same));
    if (!same || !isPlain(model) || !isPlain(residual)) *this = {};
  }
  return create(model);
}

} // namespace cjm
