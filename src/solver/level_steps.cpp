#include "solver/level_steps.hpp"

#include "solver/krylov.hpp"
#include "support/collective.hpp"

namespace cjm {
namespace {

/// Roughly the norm of D^-1 r under Jacobi, whatever the user's preconditioner.
double sizeUnderJacobi(const System &system, const Norms &norms) {
  return norms.preconditioned > 0 ? norms.preconditioned / system.centreScale() : 1;
}

class WholeSteps final : public LevelSteps {
public:
  WholeSteps(const LevelOperands &operands, bool symmetric)
      : with_(operands), system_(operands.task.side->system), symmetric_(symmetric) {}

  PetscErrorCode resume(Route route, const Norms &norms) override {
    route_ = route;
    norms_ = norms;
    if (!krylov_) krylov_ = makeKrylovMethod(symmetric_, system_, with_.workspace, with_.meter, norms);
    return PETSC_SUCCESS;
  }

  PetscErrorCode step(Result &result) override {
    Level &finest = with_.hierarchy.finest();
    Vec source = nullptr;
    Loan z;
    Step step;
    PetscCall(krylov_->input(with_.r, source));
    PetscCall(with_.workspace.borrow(z));
    PetscCall(with_.hierarchy.cycle(source, sizeUnderJacobi(system_, norms_), z));
    PetscCall(system_.zeroDecoupledRows(z));
    const auto multiply = [&](Vec x, Vec y) {
      return with_.task.side->product.apply(system_, finest.traits().form == Form::stencil, x, y);
    };
    PetscCall(krylov_->step(multiply, with_.r, z, step));
    const double alpha = step.evidence.alpha;
    if (step.evidence.usable) {
      PetscCall(with_.meter.subtract(alpha, step.image, with_.r, norms_));
      const bool inPlace = !route_.from || route_.from == route_.to;
      PetscCall(inPlace ? VecAXPY(route_.to, alpha, step.direction)
                        : VecWAXPY(route_.to, alpha, step.direction, route_.from));
      route_.from = route_.to;
    }
    result = {alpha, step.evidence.usable && norms_.finite(), norms_.natural, norms_.tested};
    return PETSC_SUCCESS;
  }

  PetscErrorCode arrive() override {
    return route_.from && route_.from != route_.to ? VecCopy(route_.from, route_.to) : PETSC_SUCCESS;
  }

private:
  const LevelOperands with_;
  const System &system_;
  const bool symmetric_;
  std::unique_ptr<KrylovMethod> krylov_;
  Route route_{};
  Norms norms_;
};

/// The sweeper's rounding of the correction soon outweighs the residual that the recurrence carries. The correction
/// then goes into x, and the residual is taken anew in double. The direction outlives that, so no convergence is lost.
class SweeperSteps final : public LevelSteps {
public:
  SweeperSteps(const LevelOperands &operands, SweeperVectors &vectors)
      : with_(operands), system_(operands.task.side->system), vectors_(vectors),
        preconditioned_(operands.task.testsPreconditioned &&
                        system_.inverseDiagonal()->origin() == InverseDiagonal::Origin::diagonal) {
    const SweeperTraits &traits = operands.hierarchy.finest().traits();
    rounding_ = traits.drift + (traits.single ? 6e-8 : 1e-16);
  }

  PetscErrorCode resume(Route route, const Norms &norms) override {
    route_ = route;
    size_ = sizeUnderJacobi(system_, norms);
    spoiled_ = false;
    return vectors_.load(with_.r, size_, curvature_ == 0);
  }

  PetscErrorCode step(Result &result) override {
    if (spoiled_) PetscCall(renewResidual());
    SweeperVectors::Products products{};
    PetscCall(with_.hierarchy.finest().cycle(vectors_, size_, products));
    PetscCall(reduceEach(system_.comm(), MPI_SUM, products.zr, products.zSz, products.zq, products.pr));
    double beta = curvature_ > 0 ? -products.zq / curvature_ : 0;
    // If a renewed residual shows that the last step fell short, z mostly repeats it, and must not be turned from it.
    if (std::abs(beta * products.pr) > products.zr / 10) beta = 0;
    curvature_ = products.zSz + beta * products.zq;
    result.alpha = curvature_ > 0 ? (products.zr + beta * products.pr) / curvature_ : 0;
    result.usable = result.alpha > 0 && result.alpha < 1e6;
    if (!result.usable) return PETSC_SUCCESS;

    SweeperVectors::Squares squares = vectors_.step(result.alpha, beta, preconditioned_);
    PetscCall(reduceEach(system_.comm(), MPI_SUM, squares.natural, squares.tested, squares.correction));
    result.tested = std::sqrt(squares.tested) * vectors_.unit(preconditioned_);
    result.natural = std::sqrt(squares.natural * system_.centreScale()) * std::sqrt(vectors_.unit(true)) *
                     std::sqrt(vectors_.unit(false));
    result.usable = std::isfinite(result.tested + result.natural);
    // A step can gain a hundredfold, and noise is slower to remove than what it hides. So the residual is renewed while
    // the noise is still a small share of it, unless the target lies well above the noise.
    constexpr double greatestShare = 5e-4;
    constexpr double margin = 15;
    const double share = squares.natural > 0 ? rounding_ * std::sqrt(squares.correction / squares.natural) : 0;
    spoiled_ = share > greatestShare && margin * share * result.tested > with_.target;
    return PETSC_SUCCESS;
  }

  PetscErrorCode arrive() override { return vectors_.store(std::exchange(route_.from, route_.to), route_.to); }

private:
  PetscErrorCode renewResidual() {
    const bool asStencil = with_.hierarchy.finest().traits().form == Form::stencil;
    PetscCall(arrive());
    PetscCall(with_.task.side->product.residual(system_, asStencil, with_.task.b, route_.to, with_.r));
    PetscCall(system_.zeroDecoupledRows(with_.r));
    return vectors_.load(with_.r, size_, false);
  }

  const LevelOperands with_;
  const System &system_;
  SweeperVectors &vectors_;
  const bool preconditioned_;
  double rounding_ = 0; ///< of the sweeper's rows
  Route route_{};
  double size_ = 1;
  double curvature_ = 0; ///< p.Sp; 0 while there is no direction
  bool spoiled_ = false;
};

} // namespace

std::unique_ptr<LevelSteps> makeWholeSteps(const LevelOperands &operands, bool symmetric) {
  return std::make_unique<WholeSteps>(operands, symmetric);
}

std::unique_ptr<LevelSteps> makeSweeperSteps(const LevelOperands &operands) {
  const Level &finest = operands.hierarchy.finest();
  const SweeperTraits &traits = finest.traits();
  // The curvature of the smoothest direction must stand clear of what the sweeper's matrix gets wrong.
  const double error = 4 * traits.drift + (traits.single ? 1e-7 : 0);
  const bool knowsNorm = operands.task.side->system.inverseDiagonal()->origin() != InverseDiagonal::Origin::given;
  if (!finest.sweeperVectors() || !knowsNorm || !(finest.depths().lowest > error)) return nullptr;
  return std::make_unique<SweeperSteps>(operands, *finest.sweeperVectors());
}

} // namespace cjm
