#include "matrix/workspace.hpp"

#include <array>

#include "support/object.hpp"

namespace cjm {
namespace {

/// A plain vector with no memory of its own.
PetscErrorCode createHollow(Vec model, Handle<Vec> &vector) {
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscInt block = 1;
  PetscCall(VecGetLocalSize(model, &rows));
  PetscCall(VecGetSize(model, &globalRows));
  PetscCall(VecGetBlockSize(model, &block));
  if (isOneOf(asObject(model), {VECSEQ}))
    return VecCreateSeqWithArray(commOf(model), block, rows, nullptr, vector.receive());
  return VecCreateMPIWithArray(commOf(model), block, rows, globalRows, nullptr, vector.receive());
}

/// Whether duplicates of one can stand for duplicates of the other. Every rank finds the same.
PetscErrorCode areAlike(Vec first, Vec second, bool raw, bool &alike) {
  std::array<PetscLayout, 2> layouts{};
  std::array<DM, 2> dms{};
  std::array<bool, 2> ghosted{};
  for (int i = 0; i < 2; ++i) {
    Vec vector = i == 0 ? first : second;
    Vec local = nullptr;
    PetscCall(VecGetLayout(vector, &layouts[i]));
    if (raw) continue;
    PetscCall(VecGetDM(vector, &dms[i]));
    if (!isOneOf(asObject(vector), {VECMPI})) continue;
    PetscCall(VecGhostGetLocalForm(vector, &local));
    ghosted[i] = local != nullptr;
    PetscCall(VecGhostRestoreLocalForm(vector, &local));
  }
  PetscBool same = PETSC_FALSE;
  PetscCall(PetscLayoutCompare(layouts[0], layouts[1], &same));
  alike =
      same && typeName(asObject(first)) == typeName(asObject(second)) && dms[0] == dms[1] && ghosted[0] == ghosted[1];
  return PETSC_SUCCESS;
}

} // namespace

bool isPlain(Vec vector) { return isOneOf(asObject(vector), {VECSEQ, VECMPI}); }

PetscErrorCode Workspace::Loan::reserve(std::size_t bytes) {
  PetscCheck(slot_ && slot_->buffer.as<char>(), PETSC_COMM_SELF, PETSC_ERR_PLIB, "cjm has no raw vector on loan");
  if (bytes <= slot_->buffer.bytes()) return PETSC_SUCCESS;
  Buffer larger(bytes);
  PetscCall(VecResetArray(slot_->vector));
  slot_->buffer = std::move(larger);
  return VecPlaceArray(slot_->vector, slot_->buffer.as<PetscScalar>());
}

PetscErrorCode Workspace::fit(Vec model, bool raw) {
  raw = raw && isPlain(model);
  bool alike = false;
  if (model_.get() && raw == raw_) PetscCall(areAlike(model_, model, raw, alike));
  if (alike) return PETSC_SUCCESS;
  slots_.clear();
  raw_ = raw;
  return raw ? createHollow(model, model_) : VecDuplicate(model, model_.receive());
}

PetscErrorCode Workspace::lend(Loan &loan) {
  if (loan.slot_) return PETSC_SUCCESS;
  auto free = std::find_if(slots_.begin(), slots_.end(), [](const auto &slot) { return !slot->lent; });
  if (free == slots_.end()) {
    auto slot = std::make_shared<Slot>();
    PetscCall(raw_ ? createHollow(model_, slot->vector) : VecDuplicate(model_, slot->vector.receive()));
    if (raw_) {
      PetscInt rows = 0;
      PetscCall(VecGetLocalSize(model_, &rows));
      // Room for a sweeper's padding costs nothing until it is touched, whereas moving later would touch both.
      slot->buffer = Buffer((rows + rows / 2) * sizeof(PetscScalar), rows * sizeof(PetscScalar));
      PetscCall(VecPlaceArray(slot->vector, slot->buffer.as<PetscScalar>()));
    }
    free = slots_.insert(slots_.end(), std::move(slot));
  }
  (*free)->lent = true;
  // As an array it may have been written without PETSc's knowledge, and a norm may still be cached.
  markChanged(asObject((*free)->vector.get()));
  loan.slot_ = *free;
  return PETSC_SUCCESS;
}

void Workspace::trim() {
  slots_.erase(std::remove_if(slots_.begin(), slots_.end(), [](const auto &slot) { return !slot->lent; }),
               slots_.end());
}

} // namespace cjm
