#pragma once

#include <optional>

#include "matrix/operator.hpp"
#include "matrix/survey.hpp"
#include "matrix/workspace.hpp"

namespace cjm {

/// What D^-1 A does to a noisy vector of norm 1.
struct Probe {
  double size = 0;   ///< the image's norm
  double mean = 0;   ///< its Rayleigh quotient
  double spread = 0; ///< the residual of that quotient
};

/// An Operator with its D^-1, the sign of their spectrum and the decoupled rows, for one generation. It never changes,
/// and copies are views of the same facts. Calls that take a vector or a workspace are collective.
class System {
public:
  struct Parts {
    Operator *matrix = nullptr;
    PC pc = nullptr;        ///< set up already; null for none
    bool pcFollows = false; ///< it was built from the matrix as that is now
    DM dm = nullptr;        ///< a grid to try after the matrix's own
    double tolerance = 0;   ///< of a grid form's rows
  };

  /// Whether the entries and D^-1 can be read, so that no function of the program's ever sees a work vector.
  static bool isTransparent(const Operator &matrix, PC pc);

  /// The caller keeps the matrix and the PC alive. `system` may hold the last generation's, whose memory is reused.
  static PetscErrorCode open(const Parts &parts, Workspace &workspace, System &system);

  [[nodiscard]] System transpose() const;
  [[nodiscard]] bool isTranspose() const { return transposed_; }

  /// These two go by the stored entries, or by the user's own product.
  PetscErrorCode multiply(Vec x, Vec y) const;
  PetscErrorCode residual(Vec b, Vec x, Vec r) const;
  /// The residual by aijcjm's fast product, where the matrix has one.
  PetscErrorCode residualToSmooth(Vec b, Vec x, Vec r) const;
  /// z = sign * D^-1 r, without the null space.
  PetscErrorCode precondition(Vec r, Vec z) const;

  PetscErrorCode nullSpace(MatNullSpace &space) const;
  /// The null space's vectors, with the constant among them.
  PetscErrorCode nullVectors(Workspace &workspace, std::vector<Loan> &vectors) const;
  PetscErrorCode removeNullSpace(Vec x) const;
  PetscErrorCode zeroDecoupledRows(Vec x) const;

  /// D^-1 without the sign; null if the preconditioner is not diagonal.
  [[nodiscard]] const InverseDiagonal *inverseDiagonal() const { return facts_->inverse ? &*facts_->inverse : nullptr; }
  PetscErrorCode writeInverseDiagonal(Vec result) const;
  /// |D|^-1/2 on the free rows and 0 on the others; all ones if D is not diagonal.
  PetscErrorCode writeSymmetricScale(Vec result) const;

  /// Whether A, on its free rows, and D are Hermitian. Tested with two products when first asked.
  PetscErrorCode isSymmetric(Workspace &workspace, bool &symmetric) const;

  /// Applies sign * D^-1 A so many times to noise, and describes the last step.
  PetscErrorCode probe(Workspace &workspace, int steps, Probe &result) const;

  /// Reads every entry again, and tells the Operator if any was changed behind PETSc's back. Collective.
  PetscErrorCode verifyEntries(bool &changed) const;

  /// A change of the rows, relative to their diagonal entries, as the most that it can move an eigenvalue; and back.
  /// Every delta outside a GridMatrix is in these units.
  [[nodiscard]] double inUnitsOfKappa(double relative) const { return relative * centreScale(); }
  [[nodiscard]] double relativeToDiagonal(double delta) const { return delta / centreScale(); }
  /// The size of D^-1 A's diagonal, by which it is divided to fit a float.
  [[nodiscard]] double centreScale() const { return survey().anyFree ? survey().largestCentre : survey().upperBound; }

  /// Pseudo-random entries that depend on the global row alone, and leave the host's generator untouched.
  static PetscErrorCode fillWithNoise(Vec x, unsigned seed);

  [[nodiscard]] bool isOpen() const { return facts_ != nullptr; }
  /// The Operator's answer when this was opened, so it may be asked after the matrix has gone.
  [[nodiscard]] bool isExposed() const { return facts_->exposed; }
  [[nodiscard]] Operator &owner() const { return *facts_->parts.matrix; }
  [[nodiscard]] Mat matrix() const { return owner().matrix(); }
  [[nodiscard]] MPI_Comm comm() const { return commOf(matrix()); }
  [[nodiscard]] PC pc() const { return facts_->parts.pc; }
  [[nodiscard]] DM dm() const { return facts_->dm; }
  [[nodiscard]] bool hasDiagonalPreconditioner() const { return facts_->inverse.has_value(); }
  /// Not taken unless the entries can be read and D is diagonal.
  [[nodiscard]] const Survey &survey() const { return facts_->survey; }
  /// Makes the spectrum positive.
  [[nodiscard]] double sign() const { return facts_->sign; }
  /// Before the sign was known; taken only where the survey is not.
  [[nodiscard]] const Probe &firstProbe() const { return facts_->probe; }
  /// The constant form at the user's tolerance, if the system was surveyed.
  [[nodiscard]] const Recognition &constantForm() const { return facts_->constantForm; }
  /// Under point-block Jacobi, the system of D^-1 A without a preconditioner, for its entries alone. Else null.
  [[nodiscard]] const System *scaledRows() const { return facts_->scaledRows.get(); }
  /// Products through multiply(), for reports.
  [[nodiscard]] PetscInt64 products() const { return facts_->products; }

private:
  struct Facts {
    Parts parts;
    Handle<DM> dm;
    Survey survey;
    std::optional<InverseDiagonal> inverse;
    Recognition constantForm;
    std::shared_ptr<Operator> scaledOperator;
    std::unique_ptr<System> scaledRows;
    Probe probe;
    double sign = 1;
    bool exposed = false;
    mutable std::optional<bool> symmetric;
    mutable PetscInt64 products = 0;
  };

  PetscErrorCode readDiagonalAndEntries(Workspace &workspace, Facts &facts) const;

  PetscErrorCode scaleRows(Workspace &workspace, Facts &facts) const;

  std::shared_ptr<const Facts> facts_;
  bool transposed_ = false;
};

/// Whether a preconditioner has failed on any rank. Collective.
PetscErrorCode hasFailed(PC pc, bool &failed);

} // namespace cjm
