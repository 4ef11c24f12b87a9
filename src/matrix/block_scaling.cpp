#include "matrix/block_scaling.hpp"

#include "support/events.hpp"
#include "support/object.hpp"

namespace cjm {
namespace {

/// Row i of D^-1 gets the places from i * size on. Asking the PC covers a reused one, and one from another matrix.
PetscErrorCode readInverseBlocks(PC pc, PetscInt rows, PetscInt size, Workspace &workspace,
                                 LargeVector<PetscScalar> &inverse) {
  Loan unit;
  Loan image;
  PetscCall(workspace.borrow(unit, image));
  inverse.resize(static_cast<std::size_t>(rows) * size);
  for (PetscInt column = 0; column < size; ++column) {
    {
      WriteArray values;
      PetscCall(values.open(unit));
      std::fill_n(values.data(), rows, 0);
      for (PetscInt i = column; i < rows; i += size) values[i] = 1;
    }
    ReadArray values;
    PetscCall(PCApply(pc, unit, image));
    PetscCall(values.open(image));
    for (PetscInt i = 0; i < rows; ++i) inverse[static_cast<std::size_t>(i) * size + column] = values[i];
  }
  return PETSC_SUCCESS;
}

/// Lays the rows of one block side by side, on the columns that any of them has.
void spread(const Csr &rows, PetscInt first, PetscInt size, std::vector<PetscInt> &columns,
            std::vector<PetscScalar> &values) {
  const auto columnsFrom = [&](PetscInt row) { return rows.columns + rows.begin(row); };
  columns.assign(columnsFrom(first), columnsFrom(first + 1));
  bool alike = true;
  for (PetscInt row = first + 1; row < first + size; ++row)
    alike = alike && std::equal(columns.begin(), columns.end(), columnsFrom(row), columnsFrom(row + 1));
  if (alike) {
    values.assign(rows.values + rows.begin(first), rows.values + rows.begin(first + size));
    return;
  }
  columns.assign(columnsFrom(first), columnsFrom(first + size));
  std::sort(columns.begin(), columns.end());
  columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
  values.assign(size * columns.size(), 0);
  for (PetscInt i = 0; i < size; ++i)
    for (PetscInt k = rows.begin(first + i), place = 0; k < rows.end(first + i); ++k) {
      while (columns[place] != rows.columns[k]) ++place;
      values[i * columns.size() + place] = rows.values[k];
    }
}

void scaleRows(const Csr &rows, PetscInt count, PetscInt size, const PetscScalar *inverse, CopiedRows::Block &result) {
  result.starts.assign(1, 0);
  result.columns.clear();
  result.values.clear();
  result.columns.reserve(rows.begin(count));
  result.values.reserve(rows.begin(count));
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  for (PetscInt first = 0; first < count; first += size) {
    spread(rows, first, size, columns, values);
    const std::size_t width = columns.size();
    for (PetscInt i = 0; i < size; ++i, inverse += size) {
      result.columns.insert(result.columns.end(), columns.begin(), columns.end());
      for (std::size_t k = 0; k < width; ++k) {
        PetscScalar sum = 0;
        double terms = 0;
        for (PetscInt j = 0; j < size; ++j) {
          sum += inverse[j] * values[j * width + k];
          terms += std::abs(inverse[j] * values[j * width + k]);
        }
        // Mere rounding, as in the diagonal block, would cost a stencil an offset.
        result.values.push_back(std::abs(sum) < 4 * PETSC_MACHINE_EPSILON * terms ? 0 : sum);
      }
      result.starts.push_back(static_cast<PetscInt>(result.columns.size()));
    }
  }
}

} // namespace

PetscErrorCode pointBlockSize(PC pc, PetscInt &size) {
  constexpr PetscInt largestBlock = 8;
  Mat preconditioning = nullptr;
  size = 0;
  if (!isOneOf(asObject(pc), {PCPBJACOBI})) return PETSC_SUCCESS;
  PetscCall(PCGetOperators(pc, nullptr, &preconditioning));
  PetscCall(MatGetBlockSize(preconditioning, &size));
  if (size > largestBlock) size = 0;
  return PETSC_SUCCESS;
}

PetscErrorCode scaleByBlocks(const Entries &entries, PC pc, PetscInt size, Workspace &workspace, CopiedRows &result) {
  const Logged logged(Event::pack);
  LargeVector<PetscScalar> inverse;
  PetscCall(readInverseBlocks(pc, entries.rows, size, workspace, inverse));
  scaleRows(entries.own, entries.rows, size, inverse.data(), result.own);
  scaleRows(entries.ghost, entries.rows, size, inverse.data(), result.ghost);
  result.ghostColumns.assign(entries.ghostColumns, entries.ghostColumns + entries.ghostCount);
  return PETSC_SUCCESS;
}

} // namespace cjm
