#include "matrix/quick_product.hpp"

#include "support/events.hpp"

namespace cjm {
namespace {

/// Spacings that come from coordinates differ by less. Much more would part a recurrence from its residual.
constexpr double greatestDelta = 1e-13;

/// Longer rows gain as much from PETSc's inodes.
constexpr double mostEntriesPerRow = 12;

PetscScalar addRowTimes(PetscScalar sum, const Csr &block, PetscInt row, const PetscScalar *x) {
  for (PetscInt k = block.starts[row], end = block.starts[row + 1]; k < end; ++k)
    sum += block.values[k] * x[block.columns[k]];
  return sum;
}

} // namespace

PetscErrorCode QuickProduct::takeStencil(const System &system, bool &taken) {
  const std::shared_ptr<const GridMatrix> &form = system.constantForm().matrix;
  taken = form && form->delta <= greatestDelta;
  if (!taken || stencil_.holds(*form)) return PETSC_SUCCESS;
  Entries entries;
  PetscCall(system.owner().read(entries));
  return stencil_.take(entries, form);
}

PetscErrorCode QuickProduct::residual(const System &system, bool asStencil, Vec b, Vec x, Vec r) {
  if (asStencil) PetscCall(takeStencil(system, asStencil));
  if (asStencil) return stencil_.apply(b, -1, x, r);
  PetscCall(apply(system, false, x, r));
  return VecAYPX(r, -1, b);
}

PetscErrorCode QuickProduct::apply(const System &system, bool asStencil, Vec x, Vec y) {
  if (!system.survey().taken) return system.multiply(x, y);
  if (asStencil) PetscCall(takeStencil(system, asStencil));
  if (asStencil) return stencil_.apply(nullptr, 1, x, y);
  PetscInt rows = 0;
  PetscCall(MatGetSize(system.matrix(), &rows, nullptr));
  const bool shortRows = system.survey().storedEntries <= mostEntriesPerRow * static_cast<double>(rows);
  if (shortRows && isOneOf(asObject(system.matrix()), {MATSEQAIJ, MATMPIAIJ})) return applyRows(system.owner(), x, y);
  return system.multiply(x, y);
}

/// PETSc's own loop, but a cycle has driven the matrix out of the caches, so this one asks for it well ahead.
PetscErrorCode QuickProduct::applyRows(Operator &owner, Vec x, Vec y) {
  Entries entries;
  PetscCall(owner.read(entries));
  if (pattern_ != owner.generation().pattern) {
    const std::vector<PetscInt> columns(entries.ghostColumns, entries.ghostColumns + entries.ghostCount);
    gather_ = {};
    PetscCall(gather_.create(entries.comm, entries.rows, columns));
    ghosts_.resize(columns.size());
    pattern_ = owner.generation().pattern;
  }
  const Logged logged(Event::product);
  ReadArray input;
  WriteArray output;
  PetscCall(input.open(x));
  PetscCall(output.open(y));
  PetscCall(gather_(input.reals(), reinterpret_cast<double *>(ghosts_.data())));
  constexpr PetscInt lead = 512;
  const Csr own = entries.own;
  const PetscInt lastLead = own.begin(entries.rows) - lead;
  for (PetscInt row = 0; row < entries.rows; ++row) {
    const PetscInt ahead = std::min(own.starts[row], lastLead) + lead;
    __builtin_prefetch(own.values + ahead);
    __builtin_prefetch(own.columns + ahead);
    output[row] = addRowTimes(0, own, row, input.data());
  }
  for (PetscInt row = 0; entries.ghostCount > 0 && row < entries.rows; ++row)
    if (entries.ghost.length(row) > 0) output[row] = addRowTimes(output[row], entries.ghost, row, ghosts_.data());
  return PetscLogFlops(2 * entries.stored());
}

} // namespace cjm
