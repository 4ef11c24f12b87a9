#pragma once

#include "grid/stencil_plan.hpp"
#include "kernels/row_pairs.hpp"
#include "matrix/operator.hpp"
#include "support/object.hpp"

namespace cjm {

/// Products with a SeqAIJ matrix through a form that reads no indices: stencils on a grid, or a grid transfer. It is
/// attached to the matrix, and follows its changes.
class AijcjmProduct : public Attachment {
public:
  static PetscErrorCode of(Mat matrix, AijcjmProduct *&product) {
    return attached(asObject(matrix), "cjm_product", product);
  }

  /// MatMult() for any matrix, but aijcjm reads its stored entries and no copy of them.
  static PetscErrorCode multiplyByEntries(Mat matrix, Vec x, Vec y);

  /// For a block of a parallel matrix, which can change its blocks without raising their states.
  void noteParentState(PetscObjectState state) { parentState_ = state; }

  /// out = b + sign * A x, where b may be null or out. `done` is false if AIJ's own product must serve.
  PetscErrorCode apply(Mat matrix, Vec b, double sign, Vec x, Vec out, bool &done);
  /// out = b + A^T x, likewise.
  PetscErrorCode applyTransposed(Mat matrix, Vec b, Vec x, Vec out, bool &done);

private:
  PetscErrorCode update(Mat matrix);
  PetscErrorCode findTransfer(Operator &owner);

  PetscObjectState parentState_ = 0;
  PetscObjectId generation_ = 0;
  bool suspended_ = false;
  bool useStencil_ = false;
  StencilProduct stencil_;
  std::optional<RowPairs> transfer_;
  double flops_ = 0;
};

} // namespace cjm
