#pragma once

#include <optional>

#include "grid/recognition.hpp"
#include "matrix/fingerprint.hpp"
#include "matrix/workspace.hpp"
#include "support/object.hpp"

namespace cjm {

/// Whether the ranks may ask each other if the matrix has changed.
enum class Check {
  silent, ///< no message, so only a change that every rank sees at once counts
  agreed  ///< one reduction
};

/// The one owner of what is known about a Mat's entries. It is attached to the Mat, and shared by every solver,
/// smoother, preconditioner and product on it. It alone reads the entries and decides what is stale, and what it
/// answers depends on the matrix and the question, never on who asked before. All calls but the const ones are
/// collective.
class Operator : public Attachment {
public:
  /// Values that never recur, on any Mat, and change on all ranks together.
  struct Generation {
    PetscObjectId values = 0;
    PetscObjectId pattern = 0;
  };

  static PetscErrorCode of(Mat matrix, Operator *&result);

  /// Makes this a view of another's matrix whose rows are premultiplied by point-block Jacobi. It is attached to
  /// nothing, and is never updated but by another such call.
  PetscErrorCode scale(Operator &source, PC pc, PetscInt blockSize, Workspace &workspace);

  /// Starts a new generation if the matrix has changed. An agreed check may bring a digest of all the values, which is
  /// held against the last one.
  PetscErrorCode update(Check check, std::optional<std::uint64_t> digest = {});

  /// Makes the next update start one: a solve has found entries that were changed unannounced.
  void invalidate() { invalid_ = true; }

  /// For a block of a parallel matrix, which can change its blocks without raising their states. Not collective.
  void noteOwnerState(PetscObjectState state) { ownerState_ = state; }

  [[nodiscard]] Generation generation() const { return generation_; }
  [[nodiscard]] Mat matrix() const { return matrix_; }

  /// Whether the values lie in the program's own arrays on any rank, so that no state vouches for them.
  [[nodiscard]] bool isExposed() const { return exposed_; }

  /// Why the entries cannot be read; empty if they can.
  [[nodiscard]] const std::string &obstacleToReading() const { return obstacleToReading_; }
  PetscErrorCode read(Entries &entries);

  /// The form with a few stencils, on the grid of the matrix's DM, else of `hint`, else one that is inferred.
  PetscErrorCode constantForm(DM hint, Tolerance tolerance, Recognition &result);
  /// The exact form with a stencil a row, likewise.
  PetscErrorCode variableForm(DM hint, Recognition &result);

private:
  struct Answer {
    Grid grid;
    std::optional<Tolerance> tolerance; ///< nothing for the variable form
    Recognition recognition;
  };

  PetscErrorCode startGeneration(const Fingerprint &print);
  void forget(bool newPattern);
  PetscErrorCode findGrid(const Entries &entries, DM hint, std::optional<Grid> &grid);
  PetscErrorCode recognise(DM hint, std::optional<Tolerance> tolerance, Recognition &result);

  Mat matrix_ = nullptr;
  Fingerprint print_;
  Generation generation_;
  PetscObjectState ownerState_ = 0;
  bool invalid_ = false;
  std::pair<PetscObjectId, PetscInt> scaledFrom_{}; ///< a view's source's pattern, and the size of its blocks
  std::string obstacleToReading_;

  // Of this generation of the values.
  bool exposed_ = false;
  bool copied_ = false;
  std::optional<std::uint64_t> digest_;
  std::optional<std::optional<Grid>> inferred_;
  std::vector<Answer> answers_;

  // Of this generation of the pattern.
  std::optional<CopiedRows> copy_;
  std::shared_ptr<const GridPattern> pattern_;
};

} // namespace cjm
