#pragma once

#include "support/handle.hpp"

namespace cjm {

bool isAij(Mat matrix);

/// An AIJ matrix with the entries of `matrix`: itself or a converted copy. Null if they cannot be read.
PetscErrorCode aijForm(Mat matrix, Handle<Mat> &aij);

/// One SeqAIJ matrix, borrowed for reading.
class Csr {
public:
  Csr() = default;
  Csr(const Csr &) = delete;
  Csr &operator=(const Csr &) = delete;
  ~Csr();

  PetscErrorCode open(Mat block);

  [[nodiscard]] PetscInt begin(PetscInt row) const { return starts ? starts[row] : 0; }
  [[nodiscard]] PetscInt end(PetscInt row) const { return begin(row + 1); }
  [[nodiscard]] PetscInt length(PetscInt row) const { return end(row) - begin(row); }

  const PetscInt *starts = nullptr;
  const PetscInt *columns = nullptr;
  const PetscScalar *values = nullptr;

private:
  Mat block_ = nullptr;
};

/// This rank's rows of an AIJ matrix, in PETSc's two blocks: the columns that it owns, and the ghosts.
struct Entries {
  PetscErrorCode open(Mat matrix);

  /// Calls visit(global column, value).
  template <typename Visit>
  void forEach(PetscInt row, Visit visit) const {
    for (PetscInt k = own.begin(row); k < own.end(row); ++k) visit(firstRow + own.columns[k], own.values[k]);
    for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k) visit(ghostColumns[ghost.columns[k]], ghost.values[k]);
  }

  Csr own;
  Csr ghost;
  const PetscInt *ghostColumns = nullptr;
  PetscInt ghostCount = 0;
  PetscInt firstRow = 0;
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscLayout layout = nullptr;
  MPI_Comm comm = MPI_COMM_NULL;
};

/// Tells whether a matrix has changed. PETSc 3.18 can change an MPIAIJ matrix and raise only its blocks' states.
struct Stamp {
  PetscErrorCode read(Mat matrix);

  /// Whether this rank sees any change.
  [[nodiscard]] bool differs(const Stamp &other) const;
  /// Whether a collective operation made a change, which every rank then sees without asking the others.
  [[nodiscard]] bool differsOnAllRanks(const Stamp &other) const;

  PetscObjectId id = 0;
  PetscObjectState state = 0;
  PetscObjectState ownState = 0;
  PetscObjectState ghostState = 0;
};

/// Makes MatRetrieveValues() raise the matrix's state, as every other change does.
PetscErrorCode watchRetrievedValues(Mat matrix);

} // namespace cjm
