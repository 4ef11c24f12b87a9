#include "solver/krylov.hpp"

#include "support/collective.hpp"
#include "support/sums.hpp"

namespace cjm {
namespace {

/// Hands the entries of some vectors to term(entries..., D^-1), row by row, and sums what it returns over all ranks.
template <std::size_t Sums, std::size_t Vectors, typename Term>
PetscErrorCode sumOverRows(const std::array<Vec, Vectors> &vectors, const InverseDiagonal *inverse, double scale,
                           std::array<double, Sums> &sums, Term term) {
  std::array<ReadArray, Vectors> arrays;
  std::array<const PetscScalar *, Vectors> entries{};
  PetscInt rows = 0;
  PetscCall(VecGetLocalSize(vectors[0], &rows));
  for (std::size_t k = 0; k < Vectors; ++k) {
    PetscCall(arrays[k].open(vectors[k]));
    entries[k] = arrays[k].data();
  }
  sums = {};
  addUp(rows, inverse, sums, [&](PetscInt row, PetscScalar weight) {
    return std::apply([&](auto... values) { return term((scale * values[row])..., PetscAbsScalar(weight)); }, entries);
  });
  return reduce(commOf(vectors[0]), MPI_SUM, sums);
}

/// Each direction is made conjugate to the last explicitly, since a cycle in float is not quite linear.
class ConjugateGradients final : public KrylovMethod {
public:
  ConjugateGradients(const System &system, Workspace &workspace, double scale)
      : system_(system), workspace_(workspace), scale_(scale) {}

  PetscErrorCode input(Vec r, Vec &result) override {
    result = r;
    return PETSC_SUCCESS;
  }

  PetscErrorCode step(const Multiply &multiply, Vec r, Loan &z, Step &result) override {
    const bool first = !p_.get();
    const double lastRho = rho_;
    PetscCall(workspace_.borrow(q_));
    if (first) {
      PetscCall(dot(z, r, rho_));
      std::swap(p_, z);
    } else {
      std::array<double, 2> sums{};
      PetscCall(sumOverRows(std::array<Vec, 3>{z, r, q_}, nullptr, scale_, sums, [](auto zi, auto ri, auto qi, double) {
        return std::array{realProduct(zi, ri), realProduct(zi, qi)};
      }));
      rho_ = sums[0];
      PetscCall(VecAYPX(p_, -sums[1] / curvature_, z));
    }
    PetscCall(multiply(p_, q_));
    PetscCall(system_.zeroDecoupledRows(q_));
    PetscCall(dot(p_, q_, curvature_));

    result = {p_, q_, {}};
    StepEvidence &seen = result.evidence;
    seen.alpha = curvature_ != 0 ? rho_ / curvature_ : INFINITY;
    seen.beta = first ? 0 : rho_ / lastRho;
    seen.usable = seen.alpha > 0 && *seen.beta >= 0 && std::isfinite(seen.alpha);
    if (seen.usable) return PETSC_SUCCESS;
    // A negative definite A turns the sign of both products, and of this one.
    double orientation = 0;
    PetscCall(workspace_.borrow(z));
    PetscCall(system_.precondition(r, z));
    PetscCall(dot(z, r, orientation));
    seen.positiveCycle = std::isfinite(rho_ + curvature_) && rho_ * orientation > 0 && *seen.beta >= 0;
    return PETSC_SUCCESS;
  }

private:
  PetscErrorCode dot(Vec u, Vec v, double &product) const {
    std::array<double, 1> sum{};
    PetscCall(sumOverRows(std::array{u, v}, nullptr, scale_, sum,
                          [](auto ui, auto vi, double) { return std::array{realProduct(ui, vi)}; }));
    product = sum[0];
    return PETSC_SUCCESS;
  }

  const System &system_;
  Workspace &workspace_;
  const double scale_; ///< keeps products within the range of a double
  Loan p_, q_;
  double rho_ = 0;
  double curvature_ = 0;
};

/// Preconditioned on the right, in the real inner product that |D^-1| weights. Its two halves are steps of their own.
class BiCgStab final : public KrylovMethod {
public:
  BiCgStab(const System &system, Workspace &workspace, ResidualMeter &meter, double scale)
      : system_(system), workspace_(workspace), meter_(meter), scale_(scale) {}

  PetscErrorCode input(Vec r, Vec &result) override {
    const bool first = !p_.get();
    PetscCall(workspace_.borrow(shadow_, p_, v_, t_));
    result = stabilising_ ? r : p_.get();
    if (stabilising_) return PETSC_SUCCESS;
    if (first) PetscCall(VecCopy(r, shadow_));
    std::array<double, 1> sum{};
    PetscCall(sumOverRows(std::array<Vec, 2>{shadow_, r}, system_.inverseDiagonal(), scale_, sum,
                          [](auto si, auto ri, double w) { return std::array{w * realProduct(si, ri)}; }));
    beta_ = first || rho_ * omega_ == 0 ? 0 : sum[0] / rho_ * alpha_ / omega_;
    rho_ = sum[0];
    return beta_ == 0 ? VecCopy(r, p_) : VecAXPBYPCZ(p_, 1, -beta_ * omega_, beta_, r, v_);
  }

  PetscErrorCode step(const Multiply &multiply, Vec r, Loan &z, Step &result) override {
    Vec source = stabilising_ ? r : p_.get();
    Vec image = stabilising_ ? t_ : v_;
    PetscCall(multiply(z, image));
    PetscCall(meter_.confine(image));
    std::array<double, 4> sums{};
    PetscCall(sumOverRows(
        std::array<Vec, 3>{source, image, shadow_}, system_.inverseDiagonal(), scale_, sums,
        [](auto u, auto v, auto s, double w) {
          return std::array{w * realProduct(u, u), w * realProduct(u, v), w * realProduct(v, v), w * realProduct(s, v)};
        }));
    const auto [uu, uv, vv, sv] = sums;
    result = {z, image, {}};
    StepEvidence &seen = result.evidence;
    if (uu > 0) {
      seen.gain = std::sqrt(vv / uu);
      seen.amplification = std::sqrt(std::abs(uu - 2 * uv + vv) / uu);
    }
    // Where low modes fill the residual, rows in unlike units can make the minimising step vanish, which ruins the
    // recurrence. The cycle's own correction, at full length, then does no harm.
    const bool vanishes = stabilising_ && uv < vv / 2 && seen.amplification < 1.02;
    const double numerator = vanishes ? vv : stabilising_ ? uv : rho_;
    const double denominator = stabilising_ ? vv : sv;
    seen.usable = std::isfinite(uu + vv) && uu > 0 && numerator != 0 && denominator != 0;
    seen.alpha = (stabilising_ ? omega_ : alpha_) = seen.usable ? numerator / denominator : 0;
    seen.stabilising = stabilising_;
    if (!stabilising_) seen.beta = beta_;
    stabilising_ = !stabilising_;
    return PETSC_SUCCESS;
  }

private:
  const System &system_;
  Workspace &workspace_;
  ResidualMeter &meter_;
  const double scale_;
  Loan shadow_, p_, v_, t_;
  bool stabilising_ = false;
  double rho_ = 0, alpha_ = 0, beta_ = 0, omega_ = 0;
};

} // namespace

std::unique_ptr<KrylovMethod> makeKrylovMethod(bool symmetric, const System &system, Workspace &workspace,
                                               ResidualMeter &meter, const Norms &norms) {
  if (symmetric) return std::make_unique<ConjugateGradients>(system, workspace, 1 / norms.natural);
  const double size = system.hasDiagonalPreconditioner() ? norms.natural : norms.plain;
  return std::make_unique<BiCgStab>(system, workspace, meter, 1 / size);
}

} // namespace cjm
