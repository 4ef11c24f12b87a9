#include "levels/plain_sweeps.hpp"

namespace cjm {
namespace {

class PlainSweeps final : public LevelSweeps {
public:
  PlainSweeps(System system, Sweeper &sweeper, const Schedule &schedule, const PackedAggregates &aggregates,
              Workspace &workspace)
      : system_(std::move(system)), sweeper_(sweeper), schedule_(schedule), aggregates_(aggregates),
        workspace_(workspace) {}

  PetscErrorCode down(Vec r, double size, Vec sums) override {
    Loan left;
    r_ = r;
    size_ = size;
    PetscCall(workspace_.borrow(e_));
    PetscCall(smooth(r, nullptr, e_));
    PetscCall(workspace_.borrow(left));
    PetscCall(system_.residual(r, e_, left));
    return aggregates_.sum(left, sums);
  }

  PetscErrorCode up(Vec values, Vec z) override {
    const Loan e = std::move(e_);
    Loan left;
    PetscCall(workspace_.borrow(left));
    PetscCall(aggregates_.add(values, e));
    PetscCall(system_.residual(r_, e, left));
    return smooth(left, e, z);
  }

private:
  /// out = addend + the weights' answer to r.
  PetscErrorCode smooth(Vec r, Vec addend, Vec out) {
    // Transposed, advance() leaves out what flows into the decoupled rows, and so is no adjoint.
    if (system_.isTranspose()) {
      PetscCall(sweeper_.traits().inPairs() ? sweeper_.smoothAdjoint(r, out, schedule_, workspace_)
                                            : sweeper_.smooth(r, out, schedule_, true, workspace_));
      return addend ? VecAXPY(out, 1, addend) : PETSC_SUCCESS;
    }
    PetscCall(sweeper_.begin(r, size_, workspace_));
    PetscCall(sweeper_.advance(schedule_, 0, schedule_.length()));
    return sweeper_.collect(addend, out);
  }

  const System system_;
  Sweeper &sweeper_;
  const Schedule &schedule_;
  const PackedAggregates &aggregates_;
  Workspace &workspace_;
  Vec r_ = nullptr;
  double size_ = 1;
  Loan e_;
};

} // namespace

std::unique_ptr<LevelSweeps> makePlainSweeps(const System &system, Sweeper &sweeper, const Schedule &schedule,
                                             const PackedAggregates &aggregates, Workspace &workspace) {
  return std::make_unique<PlainSweeps>(system, sweeper, schedule, aggregates, workspace);
}

} // namespace cjm
