#include "sweepers/sweeper.hpp"

namespace cjm {
namespace {

/// A product, then the preconditioner and an update, which take two more passes over the vectors.
constexpr double genericSweepCost = 1.4;

class GenericSweeper final : public Sweeper {
public:
  explicit GenericSweeper(System system) : system_(std::move(system)) {
    traits_.name = "generic, MatMult and PCApply";
    traits_.costPerSweep = genericSweepCost;
  }

  [[nodiscard]] const SweeperTraits &traits() const override { return traits_; }

  PetscErrorCode smooth(Vec b, Vec x, const Schedule &schedule, bool zeroGuess, Workspace &workspace) override {
    Loan residual;
    Loan step;
    PetscCall(workspace.borrow(residual, step));
    if (zeroGuess) {
      PetscCall(system_.precondition(b, x));
      PetscCall(VecScale(x, schedule.weight(0)));
    }
    for (Count i = zeroGuess ? 1 : 0; i < schedule.length(); ++i) {
      PetscCall(system_.residual(b, x, residual));
      PetscCall(system_.precondition(residual, step));
      PetscCall(VecAXPY(x, schedule.weight(i), step));
    }
    return PETSC_SUCCESS;
  }

  PetscErrorCode begin(Vec r, double /*size*/, Workspace &workspace) override {
    PetscCall(workspace.borrow(rhs_, correction_, product_, image_));
    return system_.precondition(r, rhs_);
  }

  PetscErrorCode advance(const Schedule &schedule, Count from, Count to) override {
    for (Count i = from; i < to; ++i) {
      const double weight = schedule.weight(i);
      if (i == 0) {
        PetscCall(VecCopy(rhs_, correction_));
        PetscCall(VecScale(correction_, weight));
        continue;
      }
      PetscCall(system_.multiply(correction_, product_));
      PetscCall(system_.precondition(product_, image_));
      // The transpose feeds the decoupled rows, whose eigenvalues the bounds leave out.
      if (system_.isTranspose()) PetscCall(system_.zeroDecoupledRows(image_));
      PetscCall(VecAXPBYPCZ(correction_, weight, -weight, 1, rhs_, image_));
    }
    if (to == schedule.length())
      for (Loan *loan : {&rhs_, &product_, &image_}) loan->end();
    return PETSC_SUCCESS;
  }

  PetscErrorCode collect(Vec addend, Vec out) override {
    PetscCall(!addend         ? VecCopy(correction_, out)
              : addend == out ? VecAXPY(out, 1, correction_)
                              : VecWAXPY(out, 1, correction_, addend));
    if (!rhs_.get()) correction_.end();
    return PETSC_SUCCESS;
  }

private:
  const System system_;
  SweeperTraits traits_;
  Loan rhs_, correction_, product_, image_;
};

PetscErrorCode offerGeneric(const SweeperParts &parts, Offer &offer) {
  offer.cost.perSweep = genericSweepCost;
  if (!parts.system.survey().taken) return PETSC_SUCCESS;
  Entries entries;
  PetscCall(parts.system.owner().read(entries));
  offer.bill.sweep = {{{prices::ghostFetched, static_cast<double>(entries.ghostCount)}}};
  PetscCall(offer.bill.total(parts.system, offer.cost));
  offer.cost.perSweep += genericSweepCost;
  return PETSC_SUCCESS;
}

PetscErrorCode makeGeneric(const SweeperParts &parts, const Cost & /*cost*/, std::unique_ptr<Sweeper> &sweeper) {
  sweeper = std::make_unique<GenericSweeper>(parts.system);
  return PETSC_SUCCESS;
}

} // namespace

const SweeperKind genericKind{"generic", Form::generic, false, {}, offerGeneric, makeGeneric};

} // namespace cjm
