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
/// underflows into a false zero. forPieces(visit) calls visit(0 or 1 for those two kinds, a Pair) for all rows.
template <typename ForPieces>
PetscErrorCode rootsOfSums(MPI_Comm comm, ForPieces forPieces, std::array<double, 2 * sumCount> &roots) {
  std::array<double, 4> factors{1, 1, 1, 1};
  const auto sumAll = [&] {
    roots = {};
    forPieces(
        [&](std::size_t i, Pair pair) { accumulate(pair, factors[2 * i], factors[2 * i + 1], &roots[i * sumCount]); });
    return reduce(comm, MPI_SUM, roots);
  };
  PetscCall(sumAll());
  const auto tooLarge = [](double sum) { return sum > 1e280; };
  if (std::min(roots[rr], roots[zz]) < 1e-280 || std::any_of(roots.begin(), roots.end(), tooLarge)) {
    factors = {};
    forPieces([&](std::size_t i, Pair pair) {
      factors[2 * i] = std::max(factors[2 * i], largestMagnitude(pair.r, pair.count));
      factors[2 * i + 1] = std::max(factors[2 * i + 1], largestMagnitude(pair.z, pair.count));
    });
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

Pair pairOf(const PetscScalar *r, const PetscScalar *z, std::size_t rows) {
  return {reinterpret_cast<const double *>(r), reinterpret_cast<const double *>(z), rows * realsPerScalar};
}

} // namespace

PetscErrorCode ResidualMeter::open() {
  null_.clear();
  nullTimesD_.clear();
  if (system_.hasDiagonalPreconditioner()) return prepareNullSpace();
  bool symmetric = false;
  PetscCall(system_.isSymmetric(workspace_, symmetric));
  if (!symmetric) yardstick = Yardstick::preconditioned;
  return PETSC_SUCCESS;
}

/// With a null space the natural norm is that of the part of the residual that D^-1 does not map into it.
PetscErrorCode ResidualMeter::prepareNullSpace() {
  PetscCall(system_.nullVectors(workspace_, null_));
  nullTimesD_.resize(null_.size());
  for (std::size_t i = 0; i < null_.size(); ++i) {
    PetscScalar product = 0;
    for (std::size_t j = 0; j < i; ++j) {
      PetscCall(VecDot(null_[i], nullTimesD_[j], &product));
      PetscCall(VecAXPY(null_[i], -product, null_[j]));
    }
    PetscCall(workspace_.borrow(nullTimesD_[i]));
    PetscCall(system_.writeInverseDiagonal(nullTimesD_[i]));
    PetscCall(VecPointwiseDivide(nullTimesD_[i], null_[i], nullTimesD_[i]));
    PetscCall(VecDot(nullTimesD_[i], null_[i], &product));
    PetscCall(VecScale(nullTimesD_[i], product != 0.0 ? 1.0 / product : 0));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::measure(Vec b, Vec x, Vec r, Norms &norms) {
  PetscCall(x ? system_.multiply(x, r) : VecCopy(b, r));
  return takeNorms(x ? b : nullptr, r, norms);
}

PetscErrorCode ResidualMeter::takeNorms(Vec b, Vec product, Norms &norms) {
  // With a diagonal D and no null space, one pass forms the residual and its norms, and D^-1 r is never stored.
  const bool fused = system_.hasDiagonalPreconditioner() && null_.empty();
  double unprojected = 0;
  Loan preconditioned;
  ReadArray z;
  ReadArray rhs;
  UpdateArray r;
  if (fused) {
    if (b) PetscCall(rhs.open(b));
  } else {
    if (b) PetscCall(VecAYPX(product, -1, b));
    if (!null_.empty() && !testsPreconditioned_) PetscCall(VecNorm(product, NORM_2, &unprojected));
    for (std::size_t i = 0; i < null_.size(); ++i) {
      PetscScalar part = 0;
      PetscCall(VecDot(product, null_[i], &part));
      PetscCall(VecAXPY(product, -part, nullTimesD_[i]));
    }
    PetscCall(workspace_.borrow(preconditioned));
    PetscCall(system_.precondition(product, preconditioned));
    PetscCall(z.open(preconditioned));
  }
  PetscInt rows = 0;
  PetscCall(VecGetLocalSize(product, &rows));
  PetscCall(r.open(product));

  const std::vector<Survey::DecoupledRow> &decoupled = system_.survey().decoupled;
  std::vector<PetscScalar> decoupledScaled(decoupled.size());
  decoupledResidual_.resize(decoupled.size());
  bool firstPass = true;
  const auto forPieces = [&](auto visit) {
    constexpr PetscInt pieceRows = 512;
    std::array<PetscScalar, pieceRows> scaled;
    std::size_t next = 0;
    for (PetscInt first = 0; first < rows; first += pieceRows) {
      const PetscInt count = std::min(pieceRows, rows - first);
      PetscScalar *piece = r.data() + first;
      if (firstPass && rhs.data())
        std::transform(piece, piece + count, rhs.data() + first, piece, [](auto ax, auto bi) { return bi - ax; });
      if (fused)
        system_.inverseDiagonal()->forRows(first, count, [&](PetscInt row, PetscInt some, const PetscScalar *inverse) {
          for (PetscInt i = 0; i < some; ++i) scaled[row - first + i] = inverse[i] * piece[row - first + i];
        });
      else
        std::copy_n(z.data() + first, count, scaled.begin());
      for (; next < decoupled.size() && decoupled[next].row < first + count; ++next) {
        const PetscInt i = decoupled[next].row - first;
        if (firstPass) decoupledResidual_[next] = std::exchange(piece[i], 0);
        if (firstPass) decoupledScaled[next] = scaled[i];
        scaled[i] = 0;
      }
      visit(0, pairOf(piece, scaled.data(), count));
    }
    visit(1, pairOf(decoupledResidual_.data(), decoupledScaled.data(), decoupled.size()));
    firstPass = false;
  };
  std::array<double, 2 * sumCount> roots{};
  PetscCall(rootsOfSums(system_.comm(), forPieces, roots));

  const Sum tested = testsPreconditioned_ ? zz : rr;
  const Sum weighted = fused ? absoluteRz : rz;
  norms.tested = unprojected != 0 ? unprojected : std::hypot(roots[tested], roots[sumCount + tested]);
  norms.ofFreeRows = {roots[weighted], roots[zz], roots[rr]};
  norms.ofDecoupledRows = {roots[sumCount + weighted], roots[sumCount + zz], roots[sumCount + rr]};
  norms.yardstick = yardstick;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::solveDecoupledRows(Vec x) const {
  const std::vector<Survey::DecoupledRow> &decoupled = system_.survey().decoupled;
  UpdateArray values;
  PetscCall(values.open(x));
  for (std::size_t i = 0; i < decoupled.size(); ++i)
    values[decoupled[i].row] += decoupledResidual_[i] / decoupled[i].diagonal;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::rayleighQuotient(Vec residual, const Norms &norms, double &quotient) {
  Loan r;
  Loan z;
  Loan image;
  PetscScalar denominator = 0;
  PetscScalar numerator = 0;
  PetscCall(workspace_.borrow(r, z, image));
  // Scaled to a natural norm of 1, so that no product leaves the range of a double.
  PetscCall(VecCopy(residual, r));
  PetscCall(VecScale(r, 1 / norms.natural()));
  PetscCall(system_.precondition(r, z));
  PetscCall(system_.zeroDecoupledRows(z));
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
  return PETSC_SUCCESS;
}

/// How far a product is from linear. One made of finite differences has only half the digits.
PetscErrorCode ResidualMeter::productNoise(Vec x, double &noise) {
  Loan image;
  Loan part;
  Loan defect;
  Norms norms;
  PetscCall(workspace_.borrow(image, part, defect));
  PetscCall(System::fillWithNoise(part, 5));
  PetscCall(VecPointwiseMult(part, part, x));
  PetscCall(VecScale(part, 1e-5));
  PetscCall(system_.multiply(x, defect));
  PetscCall(system_.multiply(part, image));
  PetscCall(VecAXPY(defect, 1, image));
  PetscCall(VecAXPY(part, 1, x));
  PetscCall(system_.multiply(part, image));
  PetscCall(takeNorms(image, defect, norms));
  noise = norms.natural();
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::roundingNoise(Vec x, double &noise) {
  Loan error;
  Loan image;
  Norms norms;
  PetscCall(workspace_.borrow(error, image));
  PetscCall(System::fillWithNoise(error, 3));
  PetscCall(VecPointwiseMult(error, error, x));
  PetscCall(system_.multiply(error, image));
  // The sums of a product round too, and their errors are no image of a vector.
  PetscCall(System::fillWithNoise(error, 4));
  PetscCall(VecPointwiseMult(image, image, error));
  PetscCall(takeNorms(nullptr, image, norms));
  noise = 3 * std::numeric_limits<double>::epsilon() * norms.natural();
  double inexact = 0;
  if (!system_.survey().taken) PetscCall(productNoise(x, inexact));
  noise = std::max(noise, inexact / 3);
  return PETSC_SUCCESS;
}

} // namespace cjm
