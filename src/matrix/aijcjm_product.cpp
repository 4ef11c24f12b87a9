#include "matrix/aijcjm_product.hpp"

#include "support/events.hpp"

namespace cjm {

namespace {

/// The arrays of out = b + (a product with x), where b may be null or out.
struct Operands {
  PetscErrorCode open(Vec b, Vec x, Vec out) {
    PetscCall(input.open(x));
    if (b && b != out) PetscCall(addend.open(b));
    return output.open(out);
  }

  ReadArray input;
  ReadArray addend;
  UpdateArray output;
};

/// Short lines are mostly padding.
bool paysAsProduct(const GridMatrix &matrix) { return matrix.grid.box[0].size() >= (matrix.constant ? 6 : 12); }

} // namespace

PetscErrorCode AijcjmProduct::multiplyByEntries(Mat matrix, Vec x, Vec y) {
  Mat block = nullptr;
  AijcjmProduct *product = nullptr;
  if (!isOneOf(asObject(matrix), {MATSEQAIJ, MATMPIAIJ})) return MatMult(matrix, x, y);
  PetscCall(MatGetDiagonalBlock(matrix, &block));
  PetscCall(of(block, product));
  product->suspended_ = true;
  const PetscErrorCode error = MatMult(matrix, x, y);
  product->suspended_ = false;
  return error;
}

PetscErrorCode AijcjmProduct::update(Mat matrix) {
  Operator *owner = nullptr;
  PetscInt rows = 0;
  PetscInt columns = 0;
  PetscCall(Operator::of(matrix, owner));
  owner->noteOwnerState(parentState_);
  PetscCall(owner->update(Check::silent));
  if (generation_ == owner->generation().values) return PETSC_SUCCESS;
  Recognition form;
  useStencil_ = false;
  transfer_.reset();
  PetscCall(MatGetSize(matrix, &rows, &columns));
  // To know that a copy of the program's own arrays is fresh would cost as much as AIJ's product.
  const bool copies = !owner->isExposed();
  if (copies && rows > columns && realsPerScalar == 1) PetscCall(findTransfer(*owner));
  if (copies && rows == columns) PetscCall(owner->constantForm(nullptr, {0, true}, form));
  if (form.obstacle == Obstacle::valuesVary) PetscCall(owner->variableForm(nullptr, form));
  if (form.matrix && paysAsProduct(*form.matrix)) {
    Entries entries;
    PetscCall(owner->read(entries));
    PetscCall(stencil_.take(entries, form.matrix));
    useStencil_ = true;
  }
  generation_ = owner->generation().values;
  return PETSC_SUCCESS;
}

PetscErrorCode AijcjmProduct::findTransfer(Operator &owner) {
  const Logged logged(Event::recognise);
  Entries entries;
  RowPairs pairs;
  PetscCall(owner.read(entries));
  flops_ = 2 * entries.stored();
  const Csr &own = entries.own;
  if (pairs.compress(entries.rows, own.starts, own.columns, reinterpret_cast<const double *>(own.values)))
    transfer_ = std::move(pairs);
  return PETSC_SUCCESS;
}

PetscErrorCode AijcjmProduct::apply(Mat matrix, Vec b, double sign, Vec x, Vec out, bool &done) {
  done = false;
  if (suspended_) return PETSC_SUCCESS;
  PetscCall(update(matrix));
  done = useStencil_ || (transfer_ && sign > 0);
  if (!done) return PETSC_SUCCESS;
  if (useStencil_) return stencil_.applyIfFinite(b, sign, x, out, done);
  const Logged logged(Event::product);
  Operands operands;
  auto &[input, addend, output] = operands;
  PetscCall(operands.open(b, x, out));
  transfer_->multiplyAdd(input.reals(), b == out ? output.reals() : addend.reals(), output.reals());
  return PetscLogFlops(flops_);
}

PetscErrorCode AijcjmProduct::applyTransposed(Mat matrix, Vec b, Vec x, Vec out, bool &done) {
  PetscInt rows = 0;
  PetscInt columns = 0;
  PetscCall(MatGetSize(matrix, &rows, &columns));
  if (rows > columns) PetscCall(update(matrix));
  done = rows > columns && transfer_;
  if (!done) return PETSC_SUCCESS;
  const Logged logged(Event::product);
  Operands operands;
  auto &[input, addend, output] = operands;
  PetscCall(operands.open(b, x, out));
  if (!b) std::fill_n(output.data(), columns, 0);
  if (addend.data()) std::copy_n(addend.data(), columns, output.data());
  transfer_->addTransposed(input.reals(), output.reals());
  return PetscLogFlops(flops_);
}

} // namespace cjm
