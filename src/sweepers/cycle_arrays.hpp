#pragma once

#include "matrix/workspace.hpp"

namespace cjm {

/// The three arrays of a cycle of plain sweeps, in memory on loan from the workspace.
template <typename T>
class CycleArrays {
public:
  PetscErrorCode borrow(Workspace &workspace, std::size_t elements) {
    PetscCall(workspace.borrow(loans_[0], loans_[1], loans_[2]));
    PetscCall(loans_[0].asArray(elements, 0, rhs));
    PetscCall(loans_[1].asArray(elements, 1, x));
    first_ = x;
    return loans_[2].asArray(elements, 2, spare);
  }

  /// After the last sweep, returns all but x, so that the caller's result can take their place.
  void finish() {
    loans_[0].end();
    loans_[x == first_ ? 2 : 1].end();
    rhs = spare = nullptr;
  }

  /// Returns x too, if the cycle is finished.
  void release() {
    if (rhs) return;
    for (Loan &loan : loans_) loan.end();
    x = nullptr;
  }

  T *rhs = nullptr;
  T *x = nullptr; ///< may trade places with `spare`
  T *spare = nullptr;

private:
  std::array<Loan, 3> loans_;
  T *first_ = nullptr;
};

/// The arrays of out = addend + something, where the addend may be null or out.
class SumArrays {
public:
  PetscErrorCode open(Vec addend, Vec out) {
    if (addend == out) return updated_.open(out);
    if (addend) PetscCall(read_.open(addend));
    return written_.open(out);
  }

  [[nodiscard]] const double *addend() const { return updated_.data() ? updated_.reals() : read_.reals(); }
  [[nodiscard]] double *out() const { return updated_.data() ? updated_.reals() : written_.reals(); }

private:
  ReadArray read_;
  WriteArray written_;
  UpdateArray updated_;
};

} // namespace cjm
