#include "solver/residual.hpp"

#include "support/collective.hpp"

namespace cjm {
namespace {

/// A residual and its preconditioned form, as reals.
struct Pair {
  const double *r;
  const double *z;
  std::size_t count;
};
enum Sum { rr, zz, rz, absoluteRz, sumCount };

void accumulate(Pair pair, double rFactor, double zFactor, double *sums) {
  // Separate sums, which the compiler may then keep in vector registers.
  constexpr std::size_t lanes = 4;
  std::array<std::array<double, lanes>, sumCount> partial{};
  const auto add = [&](std::size_t i, std::size_t lane) {
    const double r = rFactor * pair.r[i];
    const double z = zFactor * pair.z[i];
    partial[rr][lane] += r * r;
    partial[zz][lane] += z * z;
    partial[rz][lane] += r * z;
    partial[absoluteRz][lane] += std::abs(r * z);
  };
  const std::size_t whole = pair.count / lanes * lanes;
  for (std::size_t i = 0; i < whole; i += lanes)
    for (std::size_t lane = 0; lane < lanes; ++lane) add(i + lane, lane);
  for (std::size_t i = whole; i < pair.count; ++i) add(i, 0);
  for (int sum = 0; sum < sumCount; ++sum)
    for (const double part : partial[sum]) sums[sum] += part;
}

double largestMagnitude(const double *values, std::size_t count) {
  double largest = 0;
  for (std::size_t i = 0; i < count; ++i) largest = std::max(largest, std::abs(values[i]));
  return largest;
}

double factorToOne(double largest) { return largest > 1e-300 && std::isfinite(largest) ? 1 / largest : 1; }

/// The square roots of the sums, for the free rows and then the decoupled ones. Nothing overflows, and no residual
/// underflows into a false zero.
PetscErrorCode rootsOfSums(MPI_Comm comm, const std::array<Pair, 2> &pairs, std::array<double, 2 * sumCount> &roots) {
  std::array<double, 4> factors{1, 1, 1, 1};
  const auto sumAll = [&] {
    roots = {};
    for (std::size_t i = 0; i < 2; ++i) accumulate(pairs[i], factors[2 * i], factors[2 * i + 1], &roots[i * sumCount]);
    return reduce(comm, MPI_SUM, roots);
  };
  PetscCall(sumAll());
  const auto tooLarge = [](double sum) { return sum > 1e280; };
  if (std::min(roots[rr], roots[zz]) < 1e-280 || std::any_of(roots.begin(), roots.end(), tooLarge)) {
    for (std::size_t i = 0; i < 2; ++i) {
      factors[2 * i] = largestMagnitude(pairs[i].r, pairs[i].count);
      factors[2 * i + 1] = largestMagnitude(pairs[i].z, pairs[i].count);
    }
    PetscCall(reduce(comm, MPI_MAX, factors));
    std::transform(factors.begin(), factors.end(), factors.begin(), factorToOne);
    PetscCall(sumAll());
  }
  for (std::size_t i = 0; i < 2; ++i) {
    const double mixed = std::sqrt(factors[2 * i]) * std::sqrt(factors[2 * i + 1]);
    const std::array<double, sumCount> divisors{factors[2 * i], factors[2 * i + 1], mixed, mixed};
    for (std::size_t sum = 0; sum < sumCount; ++sum)
      roots[i * sumCount + sum] = std::sqrt(std::abs(roots[i * sumCount + sum])) / divisors[sum];
  }
  return PETSC_SUCCESS;
}

} // namespace

PetscErrorCode ResidualMeter::open() {
  null_.clear();
  nullTimesD_.clear();
  if (system_.hasDiagonalPreconditioner()) return prepareNullSpace();
  bool symmetric = false;
  PetscCall(system_.isSymmetric(symmetric));
  if (!symmetric) yardstick = Yardstick::preconditioned;
  return PETSC_SUCCESS;
}

/// With a null space the natural norm is that of the part of the residual that D^-1 does not map into it.
PetscErrorCode ResidualMeter::prepareNullSpace() {
  PetscCall(system_.nullVectors(null_));
  if (null_.empty()) return PETSC_SUCCESS;
  Vec inverse = nullptr;
  PetscCall(system_.inverseDiagonal(inverse));
  nullTimesD_.resize(null_.size());
  for (std::size_t i = 0; i < null_.size(); ++i) {
    PetscScalar product = 0;
    for (std::size_t j = 0; j < i; ++j) {
      PetscCall(VecDot(null_[i], nullTimesD_[j], &product));
      PetscCall(VecAXPY(null_[i], -product, null_[j]));
    }
    PetscCall(nullTimesD_[i].create(system_.model()));
    PetscCall(VecPointwiseDivide(nullTimesD_[i], null_[i], inverse));
    PetscCall(VecDot(nullTimesD_[i], null_[i], &product));
    PetscCall(VecScale(nullTimesD_[i], product != 0.0 ? 1.0 / product : 0));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::measure(Vec b, Vec x, Norms &norms) {
  PetscCall(x ? system_.residual(b, x, workspace_.residual) : VecCopy(b, workspace_.residual));
  return takeNorms(norms);
}

PetscErrorCode ResidualMeter::takeNorms(Norms &norms) {
  double unprojected = 0;
  if (!null_.empty() && !testsPreconditioned_) PetscCall(VecNorm(workspace_.residual, NORM_2, &unprojected));
  for (std::size_t i = 0; i < null_.size(); ++i) {
    PetscScalar product = 0;
    PetscCall(VecDot(workspace_.residual, null_[i], &product));
    PetscCall(VecAXPY(workspace_.residual, -product, nullTimesD_[i]));
  }
  PetscCall(system_.precondition(workspace_.residual, workspace_.preconditioned));

  UpdateArray r;
  UpdateArray z;
  PetscInt rows = 0;
  PetscCall(VecGetLocalSize(workspace_.residual, &rows));
  PetscCall(r.open(workspace_.residual));
  PetscCall(z.open(workspace_.preconditioned));
  const std::vector<Survey::DecoupledRow> &decoupled = system_.survey.decoupled;
  std::vector<PetscScalar> decoupledScaled(decoupled.size());
  decoupledResidual_.resize(decoupled.size());
  for (std::size_t i = 0; i < decoupled.size(); ++i) {
    decoupledResidual_[i] = std::exchange(r[decoupled[i].row], 0);
    decoupledScaled[i] = std::exchange(z[decoupled[i].row], 0);
  }
  const Pair free{r.reals(), z.reals(), static_cast<std::size_t>(rows) * realsPerScalar};
  const Pair others{reinterpret_cast<const double *>(decoupledResidual_.data()),
                    reinterpret_cast<const double *>(decoupledScaled.data()), decoupled.size() * realsPerScalar};
  std::array<double, 2 * sumCount> roots{};
  PetscCall(rootsOfSums(system_.comm(), {free, others}, roots));

  const Sum tested = testsPreconditioned_ ? zz : rr;
  const bool termwise = system_.hasDiagonalPreconditioner() && null_.empty();
  const Sum weighted = termwise ? absoluteRz : rz;
  norms.tested = unprojected != 0 ? unprojected : std::hypot(roots[tested], roots[sumCount + tested]);
  norms.ofFreeRows = {roots[weighted], roots[zz], roots[rr]};
  norms.ofDecoupledRows = {roots[sumCount + weighted], roots[sumCount + zz], roots[sumCount + rr]};
  norms.yardstick = yardstick;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::solveDecoupledRows(Vec x) const {
  const std::vector<Survey::DecoupledRow> &decoupled = system_.survey.decoupled;
  UpdateArray values;
  PetscCall(values.open(x));
  for (std::size_t i = 0; i < decoupled.size(); ++i)
    values[decoupled[i].row] += decoupledResidual_[i] / decoupled[i].diagonal;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::rayleighQuotient(const Norms &norms, double &quotient) {
  Vec r = workspace_.residual;
  Vec z = workspace_.preconditioned;
  Vec image = workspace_.correction;
  PetscScalar denominator = 0;
  PetscScalar numerator = 0;
  // Scaled to a natural norm of 1, so that no product leaves the range of a double.
  PetscCall(VecScale(r, 1 / norms.natural()));
  PetscCall(VecScale(z, 1 / norms.natural()));
  PetscCall(system_.multiply(z, image));
  Vec left = norms.yardstick == Yardstick::plain ? r : z;
  if (norms.yardstick == Yardstick::preconditioned) {
    PetscCall(system_.precondition(image, r));
    PetscCall(VecDot(r, z, &numerator));
    denominator = 1;
  } else {
    PetscCall(VecDot(image, left, &numerator));
    PetscCall(VecDot(r, left, &denominator));
  }
  quotient = denominator != 0.0 ? PetscRealPart(numerator / denominator) : 0;
  PetscCall(VecScale(z, norms.natural()));
  return PETSC_SUCCESS;
}

/// How far a product is from linear. One made of finite differences has only half the digits.
PetscErrorCode ResidualMeter::productNoise(Vec x, double &noise) {
  WorkVector image;
  Vec part = workspace_.correction;
  Norms norms;
  PetscCall(image.create(system_.model()));
  PetscCall(System::fillWithNoise(part, 5));
  PetscCall(VecPointwiseMult(part, part, x));
  PetscCall(VecScale(part, 1e-5));
  PetscCall(system_.multiply(x, workspace_.residual));
  PetscCall(system_.multiply(part, image));
  PetscCall(VecAXPY(workspace_.residual, 1, image));
  PetscCall(VecAXPY(part, 1, x));
  PetscCall(system_.multiply(part, image));
  PetscCall(VecAXPY(workspace_.residual, -1, image));
  PetscCall(takeNorms(norms));
  noise = norms.natural();
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::roundingNoise(Vec x, double &noise) {
  Vec error = workspace_.correction;
  Norms norms;
  PetscCall(System::fillWithNoise(error, 3));
  PetscCall(VecPointwiseMult(error, error, x));
  PetscCall(system_.multiply(error, workspace_.residual));
  // The sums of a product round too, and their errors are no image of a vector.
  PetscCall(System::fillWithNoise(error, 4));
  PetscCall(VecPointwiseMult(workspace_.residual, workspace_.residual, error));
  PetscCall(takeNorms(norms));
  noise = 3 * std::numeric_limits<double>::epsilon() * norms.natural();
  double inexact = 0;
  if (!system_.survey.taken) PetscCall(productNoise(x, inexact));
  noise = std::max(noise, inexact / 3);
  return PETSC_SUCCESS;
}

} // namespace cjm
