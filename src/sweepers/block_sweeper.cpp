#include "sweepers/block_sweeper.hpp"

namespace cjm {
namespace {

class BlockSweeper final : public Sweeper {
public:
  BlockSweeper(System system, Sweeper &inner) : system_(std::move(system)), inner_(inner) {}

  [[nodiscard]] const SweeperTraits &traits() const override { return inner_.traits(); }

  PetscErrorCode prepareToSmooth(Count degree) override { return inner_.prepareToSmooth(degree); }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    Loan rhs;
    PetscCall(workspace.borrow(rhs));
    PetscCall(system_.precondition(b, rhs));
    return inner_.smooth(rhs, x, schedule, zeroGuess, workspace);
  }

  PetscErrorCode begin(Vec r, double size, Workspace &workspace) override {
    PetscCall(workspace.borrow(rhs_));
    PetscCall(system_.precondition(r, rhs_));
    return inner_.begin(rhs_, size, workspace);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    finished_ = to == schedule.length();
    return inner_.advance(schedule, from, to);
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    PetscCall(inner_.collect(addend, out));
    if (finished_) rhs_.end();
    return PETSC_SUCCESS;
  }

private:
  const System system_;
  Sweeper &inner_;
  Loan rhs_;
  bool finished_ = false;
};

} // namespace

std::unique_ptr<Sweeper> makeBlockSweeper(const System &system, Sweeper &inner) {
  return std::make_unique<BlockSweeper>(system, inner);
}

} // namespace cjm
