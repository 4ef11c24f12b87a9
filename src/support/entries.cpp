#include "support/entries.hpp"

#include "support/gather.hpp"
#include "support/internals.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

bool typeStartsWith(Mat matrix, std::string_view prefix) {
  return typeName(asObject(matrix)).substr(0, prefix.size()) == prefix;
}

bool givesWholeRows(Mat matrix) { return isOneOf(asObject(matrix), {MATSEQSELL, MATSEQDENSE, MATMPIDENSE}); }

/// Converting can disassemble its source, so it is given a duplicate.
PetscErrorCode convertDuplicate(Mat matrix, Handle<Mat> &aij) {
  Handle<Mat> duplicate;
  PetscCall(MatDuplicate(matrix, MAT_COPY_VALUES, duplicate.receive()));
  return MatConvert(duplicate, MATAIJ, MAT_INITIAL_MATRIX, aij.receive());
}

/// Splits this rank's rows into the columns that it owns, counted from its first, and the others.
PetscErrorCode copyRows(Mat source, CopiedRows::Block &own, CopiedRows::Block &others) {
  PetscInt first = 0;
  PetscInt end = 0;
  PetscInt firstColumn = 0;
  PetscInt endOfColumns = 0;
  MatInfo info;
  PetscCall(MatGetOwnershipRange(source, &first, &end));
  PetscCall(MatGetOwnershipRangeColumn(source, &firstColumn, &endOfColumns));
  PetscCall(MatGetInfo(source, MAT_LOCAL, &info));
  for (CopiedRows::Block *block : {&own, &others}) {
    block->starts.assign(1, 0);
    block->columns.clear();
    block->values.clear();
  }
  own.columns.reserve(static_cast<std::size_t>(info.nz_used));
  own.values.reserve(static_cast<std::size_t>(info.nz_used));
  for (PetscInt row = first; row < end; ++row) {
    PetscInt count = 0;
    const PetscInt *columns = nullptr;
    const PetscScalar *values = nullptr;
    PetscCall(MatGetRow(source, row, &count, &columns, &values));
    const auto append = [&](CopiedRows::Block &block, const PetscInt *from, const PetscInt *to) {
      block.columns.insert(block.columns.end(), from, to);
      block.values.insert(block.values.end(), values + (from - columns), values + (to - columns));
    };
    const PetscInt *firstOwn = std::lower_bound(columns, columns + count, firstColumn);
    const PetscInt *endOfOwn = std::lower_bound(firstOwn, columns + count, endOfColumns);
    append(others, columns, firstOwn);
    append(own, firstOwn, endOfOwn);
    append(others, endOfOwn, columns + count);
    for (CopiedRows::Block *block : {&own, &others})
      block->starts.push_back(static_cast<PetscInt>(block->columns.size()));
    PetscCall(MatRestoreRow(source, row, &count, &columns, &values));
  }
  if (firstColumn > 0)
    for (PetscInt &column : own.columns) column -= firstColumn;
  return PETSC_SUCCESS;
}

/// The same for a SeqBAIJ matrix, whose MatGetRow() would take many products' time.
PetscErrorCode expandBlocks(Mat source, CopiedRows::Block &rows) {
  PetscInt size = 1;
  PetscInt count = 0;
  const PetscInt *starts = nullptr;
  const PetscInt *columns = nullptr;
  PetscScalar *values = nullptr;
  PetscBool done = PETSC_FALSE;
  PetscCall(MatGetBlockSize(source, &size));
  PetscCall(MatGetRowIJ(source, 0, PETSC_FALSE, PETSC_TRUE, &count, &starts, &columns, &done));
  // It is only read. Restoring it would do nothing, but raise the state in some versions.
  PetscCall(MatSeqBAIJGetArray(source, &values));
  const std::size_t stored = static_cast<std::size_t>(starts[count]) * size * size;
  PetscCheck(stored <= PETSC_MAX_INT, PETSC_COMM_SELF, PETSC_ERR_SUP, "cjm needs 64-bit indices for so many entries");
  rows.starts.assign(1, 0);
  rows.columns.clear();
  rows.values.clear();
  rows.columns.reserve(stored);
  rows.values.reserve(stored);
  for (PetscInt block = 0; block < count; ++block)
    for (PetscInt i = 0; i < size; ++i) {
      std::size_t place = rows.starts.back();
      rows.starts.push_back(rows.starts.back() + (starts[block + 1] - starts[block]) * size);
      rows.columns.resize(rows.starts.back());
      rows.values.resize(rows.starts.back());
      for (std::ptrdiff_t k = starts[block]; k < starts[block + 1]; ++k)
        for (PetscInt j = 0; j < size; ++j, ++place) {
          rows.columns[place] = columns[k] * size + j;
          rows.values[place] = values[(k * size + j) * size + i];
        }
    }
  return MatRestoreRowIJ(source, 0, PETSC_FALSE, PETSC_TRUE, &count, &starts, &columns, &done);
}

Csr viewOf(const CopiedRows::Block &block) {
  return block.starts.empty() ? Csr{} : Csr{block.starts.data(), block.columns.data(), block.values.data()};
}

} // namespace

bool isAij(Mat matrix) { return typeStartsWith(matrix, MATSEQAIJ) || typeStartsWith(matrix, MATMPIAIJ); }

PetscErrorCode BorrowedCsr::open(Mat block) {
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  PetscCall(MatGetRowIJ(block, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
  PetscCheck(done, PETSC_COMM_SELF, PETSC_ERR_SUP, "cjm cannot read the rows of this AIJ matrix");
  PetscCall(MatSeqAIJGetArrayRead(block, &values));
  block_ = block;
  return PETSC_SUCCESS;
}

BorrowedCsr::~BorrowedCsr() {
  if (!block_) return;
  PetscInt rows = 0;
  PetscBool done = PETSC_FALSE;
  static_cast<void>(MatSeqAIJRestoreArrayRead(block_, &values));
  static_cast<void>(MatRestoreRowIJ(block_, 0, PETSC_FALSE, PETSC_FALSE, &rows, &starts, &columns, &done));
}

PetscErrorCode CopiedRows::canCopy(Mat matrix, bool &can) {
  can = keepsPattern(matrix) || isOneOf(asObject(matrix), {MATSEQSBAIJ, MATMPISBAIJ});
  if (!isOneOf(asObject(matrix), {MATNEST})) return PETSC_SUCCESS;
  PetscInt rows = 0;
  PetscInt columns = 0;
  Mat **blocks = nullptr;
  PetscCall(MatNestGetSubMats(matrix, &rows, &columns, &blocks));
  can = true;
  for (PetscInt i = 0; i < rows; ++i)
    for (PetscInt j = 0; j < columns; ++j) can = can && (!blocks[i][j] || isAij(blocks[i][j]));
  return PETSC_SUCCESS;
}

bool CopiedRows::keepsPattern(Mat matrix) {
  return givesWholeRows(matrix) || isOneOf(asObject(matrix), {MATSEQBAIJ, MATMPIBAIJ, MATMPISELL});
}

PetscErrorCode CopiedRows::copy(Mat matrix) {
  if (isOneOf(asObject(matrix), {MATSEQBAIJ})) return expandBlocks(matrix, own);
  if (isOneOf(asObject(matrix), {MATMPIBAIJ})) {
    Mat ownBlock = nullptr;
    Mat ghostBlock = nullptr;
    const PetscInt *columnMap = nullptr;
    PetscInt size = 1;
    PetscCall(MatGetBlockSize(matrix, &size));
    PetscCall(MatMPIBAIJGetSeqBAIJ(matrix, &ownBlock, &ghostBlock, &columnMap));
    PetscCall(expandBlocks(ownBlock, own));
    PetscCall(expandBlocks(ghostBlock, ghost));
    for (PetscInt &column : ghost.columns) column = columnMap[column / size] * size + column % size;
  } else if (isOneOf(asObject(matrix), {MATMPISELL})) {
    // It gives no rows, and cannot be duplicated safely in every version.
    Mat ownBlock = nullptr;
    Mat ghostBlock = nullptr;
    const PetscInt *columnMap = nullptr;
    Block none;
    PetscCall(blocksOfSell(matrix, ownBlock, ghostBlock, columnMap));
    PetscCall(copyRows(ownBlock, own, none));
    PetscCall(copyRows(ghostBlock, ghost, none));
    for (PetscInt &column : ghost.columns) column = columnMap[column];
  } else {
    Handle<Mat> source;
    PetscCall(givesWholeRows(matrix) ? source.share(matrix) : convertDuplicate(matrix, source));
    PetscCall(copyRows(source, own, ghost));
  }
  ghostColumns.assign(ghost.columns.begin(), ghost.columns.end());
  std::sort(ghostColumns.begin(), ghostColumns.end());
  ghostColumns.erase(std::unique(ghostColumns.begin(), ghostColumns.end()), ghostColumns.end());
  for (PetscInt &column : ghost.columns)
    column = std::lower_bound(ghostColumns.begin(), ghostColumns.end(), column) - ghostColumns.begin();
  return PETSC_SUCCESS;
}

PetscErrorCode Entries::open(Mat matrix, const CopiedRows *copy) {
  comm = commOf(matrix);
  PetscCall(MatGetLayouts(matrix, &layout, nullptr));
  PetscCall(MatGetOwnershipRange(matrix, &firstRow, nullptr));
  PetscCall(MatGetLocalSize(matrix, &rows, nullptr));
  PetscCall(MatGetSize(matrix, &globalRows, nullptr));
  PetscCall(MatGetBlockSizes(matrix, &blockSize, nullptr));
  if (copy) {
    own = viewOf(copy->own);
    ghost = viewOf(copy->ghost);
    ghostColumns = copy->ghostColumns.data();
    ghostCount = static_cast<PetscInt>(copy->ghostColumns.size());
  } else if (typeStartsWith(matrix, MATSEQAIJ)) {
    PetscCall(borrowedOwn_.open(matrix));
    own = static_cast<const Csr &>(borrowedOwn_);
  } else {
    Mat ownBlock = nullptr;
    Mat ghostBlock = nullptr;
    PetscCall(MatMPIAIJGetSeqAIJ(matrix, &ownBlock, &ghostBlock, &ghostColumns));
    PetscCall(MatGetSize(ghostBlock, nullptr, &ghostCount));
    PetscCall(borrowedOwn_.open(ownBlock));
    PetscCall(borrowedGhost_.open(ghostBlock));
    own = static_cast<const Csr &>(borrowedOwn_);
    ghost = static_cast<const Csr &>(borrowedGhost_);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode createAijFrom(const Entries &entries, Handle<Mat> &aij) {
  std::vector<PetscInt> own(entries.rows);
  std::vector<PetscInt> ghosts(entries.rows);
  for (PetscInt row = 0; row < entries.rows; ++row) {
    own[row] = entries.own.length(row);
    ghosts[row] = entries.ghost.length(row);
  }
  PetscCall(MatCreateAIJ(entries.comm, entries.rows, entries.rows, entries.globalRows, entries.globalRows, 0,
                         own.data(), 0, ghosts.data(), aij.receive()));
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  for (PetscInt row = 0; row < entries.rows; ++row) {
    const PetscInt global = entries.firstRow + row;
    columns.clear();
    values.clear();
    entries.forEach(row, [&](PetscInt column, PetscScalar value) {
      columns.push_back(column);
      values.push_back(value);
    });
    PetscCall(MatSetValues(aij, 1, &global, entries.length(row), columns.data(), values.data(), INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(aij, MAT_FINAL_ASSEMBLY));
  return MatAssemblyEnd(aij, MAT_FINAL_ASSEMBLY);
}

double ColumnDiagonals::ofRow(PetscInt row) const {
  const Csr &own = entries_.own;
  const PetscInt *end = own.columns + own.end(row);
  const PetscInt *found = std::find(own.columns + own.begin(row), end, row);
  return found == end ? 0 : std::abs(own.values[found - own.columns]);
}

PetscErrorCode ColumnDiagonals::fetchGhosts() {
  Gather gather;
  PetscCall(gather.create(entries_.comm, entries_.rows,
                          {entries_.ghostColumns, entries_.ghostColumns + entries_.ghostCount}));
  if (gather.sendsNothing()) return PETSC_SUCCESS;
  const Buffer exported(entries_.rows * sizeof(double));
  for (const PetscInt row : gather.exported()) exported.as<double>()[row] = ofRow(row);
  std::vector<double> fetched(entries_.ghostCount);
  PetscCall(gather.operator()<1>(exported.as<const double>(), fetched.data()));
  ghosts_.clear();
  for (PetscInt i = 0; i < entries_.ghostCount; ++i) ghosts_.emplace_back(entries_.ghostColumns[i], fetched[i]);
  std::sort(ghosts_.begin(), ghosts_.end(), [](const Ghost &a, const Ghost &b) { return a.first < b.first; });
  return PETSC_SUCCESS;
}

double ColumnDiagonals::ofColumn(PetscInt globalColumn) {
  if (own_.empty()) {
    own_.resize(entries_.rows);
    for (PetscInt row = 0; row < entries_.rows; ++row) own_[row] = ofRow(row);
  }
  const PetscInt local = globalColumn - entries_.firstRow;
  if (local >= 0 && local < entries_.rows) return own_[local];
  const auto precedes = [](const Ghost &ghost, PetscInt column) { return ghost.first < column; };
  return std::lower_bound(ghosts_.begin(), ghosts_.end(), globalColumn, precedes)->second;
}

double ColumnDiagonals::emphasis(double rowDiagonal, PetscInt globalColumn) {
  const double other = ofColumn(globalColumn);
  const double size = std::abs(rowDiagonal);
  if (size <= other * (1 + 1e-6)) return 1;
  return other > 0 ? std::sqrt(size) / std::sqrt(other) : 1e150;
}

} // namespace cjm
