// A matrix's entries as compressed rows. Nothing here changes the user's Mat or its state.
#pragma once

#include <vector>

#include "kernels/buffer.hpp"
#include "support/handle.hpp"

namespace cjm {

bool isAij(Mat matrix);

/// Some columns of this rank's rows.
struct Csr {
  [[nodiscard]] PetscInt begin(PetscInt row) const { return starts ? starts[row] : 0; }
  [[nodiscard]] PetscInt end(PetscInt row) const { return begin(row + 1); }
  [[nodiscard]] PetscInt length(PetscInt row) const { return end(row) - begin(row); }

  const PetscInt *starts = nullptr;
  const PetscInt *columns = nullptr;
  const PetscScalar *values = nullptr;
};

/// The arrays of one SeqAIJ matrix, borrowed for reading.
class BorrowedCsr : public Csr {
public:
  BorrowedCsr() = default;
  BorrowedCsr(const BorrowedCsr &) = delete;
  BorrowedCsr &operator=(const BorrowedCsr &) = delete;
  ~BorrowedCsr();

  PetscErrorCode open(Mat block);

private:
  Mat block_ = nullptr;
};

/// The rows of a matrix in another format than AIJ.
struct CopiedRows {
  struct Block {
    LargeVector<PetscInt> starts;
    LargeVector<PetscInt> columns;
    LargeVector<PetscScalar> values;
  };

  /// Whether the format offers its entries at all.
  static PetscErrorCode canCopy(Mat matrix, bool &can);

  /// Whether copies have the same pattern for as long as the matrix has. A conversion may leave out zeros.
  static bool keepsPattern(Mat matrix);

  /// Collective.
  PetscErrorCode copy(Mat matrix);

  Block own;
  Block ghost;
  std::vector<PetscInt> ghostColumns;
};

/// This rank's rows in PETSc's two blocks: the columns that it owns, and the ghosts. Operator::read() gives them.
struct Entries {
  /// Of an AIJ matrix, or else from its copy.
  PetscErrorCode open(Mat matrix, const CopiedRows *copy);

  /// Calls visit(global column, value).
  template <typename Visit>
  void forEach(PetscInt row, Visit visit) const {
    for (PetscInt k = own.begin(row); k < own.end(row); ++k) visit(firstRow + own.columns[k], own.values[k]);
    for (PetscInt k = ghost.begin(row); k < ghost.end(row); ++k) visit(ghostColumns[ghost.columns[k]], ghost.values[k]);
  }

  [[nodiscard]] PetscInt length(PetscInt row) const { return own.length(row) + ghost.length(row); }
  [[nodiscard]] double stored() const { return static_cast<double>(own.begin(rows)) + ghost.begin(rows); }

  Csr own;
  Csr ghost;
  const PetscInt *ghostColumns = nullptr; ///< in any order
  PetscInt ghostCount = 0;
  PetscInt firstRow = 0;
  PetscInt rows = 0;
  PetscInt globalRows = 0;
  PetscInt blockSize = 1;
  PetscLayout layout = nullptr;
  MPI_Comm comm = MPI_COMM_NULL;

private:
  BorrowedCsr borrowedOwn_;
  BorrowedCsr borrowedGhost_;
};

/// A new AIJ matrix with these entries. Collective.
PetscErrorCode createAijFrom(const Entries &entries, Handle<Mat> &aij);

/// The magnitude of the diagonal entry that belongs to any column of this rank's rows.
class ColumnDiagonals {
public:
  explicit ColumnDiagonals(const Entries &entries) : entries_(entries) {}

  /// Collective.
  PetscErrorCode fetchGhosts();

  /// How much more an entry counts beside sqrt|a_ii a_jj| than beside |a_ii|; at least 1. Fields in different units
  /// are coupled by entries that look negligible in one of the two rows.
  double emphasis(double rowDiagonal, PetscInt globalColumn);
  /// |a_jj|.
  double ofColumn(PetscInt globalColumn);

private:
  using Ghost = std::pair<PetscInt, double>;

  double ofRow(PetscInt row) const;

  const Entries &entries_;
  LargeVector<double> own_;   ///< read at the first question
  std::vector<Ghost> ghosts_; ///< by column
};

} // namespace cjm
