#include "matrix/operator.hpp"

#include "matrix/block_scaling.hpp"
#include "support/collective.hpp"
#include "support/text.hpp"

namespace cjm {

PetscErrorCode Operator::of(Mat matrix, Operator *&result) {
  PetscCall(attached(asObject(matrix), "cjm_operator", result));
  result->matrix_ = matrix;
  return PETSC_SUCCESS;
}

PetscErrorCode Operator::update(Check check, std::optional<std::uint64_t> digest) {
  Fingerprint print;
  PetscMPIInt ranks = 0;
  PetscCall(print.take(matrix_));
  print.local = mix(print.local, ownerState_);
  PetscCallMPI(MPI_Comm_size(commOf(matrix_), &ranks));
  bool changed = invalid_ || print.shared != print_.shared;
  if (!changed && (check == Check::agreed || ranks == 1)) {
    // Forms that are older than the first digest may be of other values.
    const bool otherValues = digest && (digest_ ? digest != digest_ : exposed_ && !answers_.empty());
    changed = print.local != print_.local || otherValues;
    if (ranks > 1) PetscCall(reduceEach(commOf(matrix_), MPI_MAX, changed));
  }
  if (changed) PetscCall(startGeneration(print));
  if (digest) digest_ = digest;
  return PETSC_SUCCESS;
}

PetscErrorCode Operator::startGeneration(const Fingerprint &print) {
  bool readable = isAij(matrix_);
  if (!readable) PetscCall(CopiedRows::canCopy(matrix_, readable));
  bool foreign = readable && hasForeignProduct(matrix_);
  bool newPattern =
      invalid_ || print.pattern != print_.pattern || !(isAij(matrix_) || CopiedRows::keepsPattern(matrix_));
  PetscCall(usesProgramsArrays(matrix_, exposed_));
  PetscCall(reduceEach(commOf(matrix_), MPI_MAX, foreign, newPattern, exposed_));
  obstacleToReading_ = foreign    ? "the program has replaced the matrix's product"
                       : readable ? ""
                                  : text("a matrix of type ", typeName(asObject(matrix_)), " has no entries to read");

  print_ = print;
  forget(newPattern);
  return PETSC_SUCCESS;
}

void Operator::forget(bool newPattern) {
  generation_.values = newObjectId();
  if (newPattern) {
    generation_.pattern = generation_.values;
    pattern_.reset();
  }
  invalid_ = copied_ = false;
  digest_.reset();
  inferred_.reset();
  answers_.clear();
}

PetscErrorCode Operator::scale(Operator &source, PC pc, PetscInt blockSize, Workspace &workspace) {
  const std::pair origin{source.generation_.pattern, blockSize};
  Entries entries;
  matrix_ = source.matrix_;
  forget(std::exchange(scaledFrom_, origin) != origin);
  if (!copy_) copy_.emplace();
  PetscCall(source.read(entries));
  PetscCall(scaleByBlocks(entries, pc, blockSize, workspace, *copy_));
  copied_ = true;
  return PETSC_SUCCESS;
}

PetscErrorCode Operator::read(Entries &entries) {
  if (isAij(matrix_) && !copied_) return entries.open(matrix_, nullptr);
  if (!copy_) copy_.emplace();
  if (!copied_) PetscCall(copy_->copy(matrix_));
  copied_ = true;
  return entries.open(matrix_, &*copy_);
}

PetscErrorCode Operator::findGrid(const Entries &entries, DM hint, std::optional<Grid> &grid) {
  DM own = nullptr;
  PetscCall(MatGetDM(matrix_, &own));
  for (DM dm : {own, hint})
    if (dm && !grid) PetscCall(gridFromDM(dm, entries, grid));
  if (grid) return PETSC_SUCCESS;
  if (!inferred_) PetscCall(inferGrid(entries, inferred_.emplace()));
  grid = *inferred_;
  return PETSC_SUCCESS;
}

PetscErrorCode Operator::recognise(DM hint, std::optional<Tolerance> tolerance, Recognition &result) {
  Entries entries;
  std::optional<Grid> grid;
  result = {};
  PetscCall(read(entries));
  PetscCall(findGrid(entries, hint, grid));
  if (!grid) return PETSC_SUCCESS;
  for (const Answer &answer : answers_) {
    // If nothing was changed, a stricter scan would make the same choices.
    const bool implied = tolerance && answer.tolerance && answer.recognition.matrix &&
                         answer.recognition.matrix->delta == 0 && !answer.tolerance->forProducts &&
                         std::max(tolerance->ofRows, tolerance->forProducts ? 1e-13 : 0) <= answer.tolerance->ofRows;
    if (!(answer.grid == *grid) || !(implied || answer.tolerance == tolerance)) continue;
    result = answer.recognition;
    return PETSC_SUCCESS;
  }
  PetscCall(tolerance ? recogniseConstant(entries, *grid, *tolerance, result)
                      : recogniseVariable(entries, *grid, pattern_, result));
  constexpr std::size_t mostAnswers = 6;
  if (answers_.size() == mostAnswers) answers_.pop_back();
  answers_.push_back({*grid, tolerance, result});
  return PETSC_SUCCESS;
}

PetscErrorCode Operator::constantForm(DM hint, Tolerance tolerance, Recognition &result) {
  return recognise(hint, tolerance, result);
}

PetscErrorCode Operator::variableForm(DM hint, Recognition &result) { return recognise(hint, std::nullopt, result); }

} // namespace cjm
