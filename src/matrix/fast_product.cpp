#include "matrix/fast_product.hpp"

#include "matrix/recognition.hpp"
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

} // namespace

PetscErrorCode FastProduct::update(Mat matrix) {
  Stamp stamp;
  PetscCall(stamp.read(matrix));
  const bool parentChanged = parentState_ != builtAtParentState_;
  if (!stamp.differs(stamp_) && !parentChanged) return PETSC_SUCCESS;
  stencil_.reset();
  transfer_.reset();
  stamp_ = {};
  PetscInt rows = 0;
  PetscInt columns = 0;
  PetscCall(watchRetrievedValues(matrix));
  PetscCall(MatGetSize(matrix, &rows, &columns));
  if (rows == columns) {
    Recognition recognition;
    PetscCall(recognise(matrix, {nullptr, GridMatrix::roundingError, false, parentChanged}, recognition));
    if (recognition.matrix && recognition.matrix->constant) {
      auto stencil = std::make_unique<StencilProduct>();
      PetscCall(stencil->create(*recognition.matrix, {}));
      stencil_ = std::move(stencil);
    }
  } else if (realsPerScalar == 1 && rows > columns) {
    const Logged logged(Event::recognise);
    Csr csr;
    RowPairs pairs;
    PetscCall(csr.open(matrix));
    flops_ = 2 * static_cast<double>(csr.begin(rows));
    if (pairs.compress(rows, csr.starts, csr.columns, reinterpret_cast<const double *>(csr.values)))
      transfer_ = std::move(pairs);
  }
  stamp_ = stamp;
  builtAtParentState_ = parentState_;
  return PETSC_SUCCESS;
}

PetscErrorCode FastProduct::apply(Mat matrix, Vec b, double sign, Vec x, Vec out, bool &done) {
  PetscCall(update(matrix));
  done = stencil_ || (transfer_ && sign > 0);
  if (!done) return PETSC_SUCCESS;
  if (stencil_) return stencil_->apply(b, sign, x, out);
  const Logged logged(Event::product);
  Operands operands;
  auto &[input, addend, output] = operands;
  PetscCall(operands.open(b, x, out));
  transfer_->multiplyAdd(input.reals(), b == out ? output.reals() : addend.reals(), output.reals());
  return PetscLogFlops(flops_);
}

PetscErrorCode FastProduct::applyTransposed(Mat matrix, Vec b, Vec x, Vec out, bool &done) {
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
