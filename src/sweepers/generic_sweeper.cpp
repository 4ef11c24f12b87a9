#include "sweepers/sweeper.hpp"

namespace cjm {
namespace {

class GenericSweeper final : public Sweeper {
public:
  GenericSweeper(System &system, Workspace &workspace) : system_(system), workspace_(workspace) {}

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess) override {
    if (zeroGuess) {
      PetscCall(system_.precondition(b, x));
      PetscCall(VecScale(x, schedule.weight(0)));
    }
    for (Count i = zeroGuess ? 1 : 0; i < schedule.length(); ++i) {
      PetscCall(system_.residual(b, x, workspace_.residual));
      PetscCall(system_.precondition(workspace_.residual, workspace_.preconditioned));
      PetscCall(VecAXPY(x, schedule.weight(i), workspace_.preconditioned));
    }
    return PETSC_SUCCESS;
  }

  PetscErrorCode begin(double /*norm*/) override { return image_.create(system_.model()); }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    Vec e = workspace_.correction;
    Vec rhs = workspace_.preconditioned;
    for (Count i = from; i < to; ++i) {
      const double weight = schedule.weight(i);
      if (i == 0) {
        PetscCall(VecCopy(rhs, e));
        PetscCall(VecScale(e, weight));
        continue;
      }
      PetscCall(system_.multiply(e, workspace_.residual));
      PetscCall(system_.precondition(workspace_.residual, image_));
      // The transpose feeds the decoupled rows, whose eigenvalues the bounds leave out.
      if (system_.transposed) PetscCall(system_.zeroDecoupledRows(image_));
      PetscCall(VecAXPBYPCZ(e, weight, -weight, 1, rhs, image_));
    }
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec e) override { return VecCopy(workspace_.correction, e); }

private:
  System &system_;
  Workspace &workspace_;
  WorkVector image_;
};

} // namespace

std::unique_ptr<Sweeper> makeGenericSweeper(System &system, Workspace &workspace) {
  return std::make_unique<GenericSweeper>(system, workspace);
}

} // namespace cjm
