#include "solver/residual.hpp"

#include "support/collective.hpp"
#include "support/sums.hpp"

namespace cjm {
namespace {

/// An entry of a residual and of its preconditioned form.
struct Entry {
  PetscScalar r;
  PetscScalar z;
};

enum Sum { rr, zz, rz, sumCount };
using Sums = std::array<double, sumCount>;

/// With a diagonal D every row's share of r^H z counts as positive, whatever the row's sign.
template <bool Termwise>
Sums termsOf(Entry entry) {
  const double product = realProduct(entry.r, entry.z);
  return {realProduct(entry.r, entry.r), realProduct(entry.z, entry.z),
          !Termwise             ? product
          : realsPerScalar == 1 ? std::abs(product)
                                : std::abs(entry.r * entry.z)};
}

/// The roots of some sums over all ranks. add(sums, term) must add up term(entry) for each entry. If they have
/// overflowed, or a residual may have underflowed into a false zero, they are taken again in scaled form.
template <bool Termwise, typename Add>
PetscErrorCode finishNorms(MPI_Comm comm, Sums &sums, Add add) {
  std::array<double, 2> largest{};
  const bool inRange = std::min(sums[rr], sums[zz]) > 1e-280 && std::max(sums[rr], sums[zz]) < 1e280;
  if (!inRange) {
    add(sums, [&](Entry entry) {
      largest = {std::max(largest[0], std::abs(entry.r)), std::max(largest[1], std::abs(entry.z))};
      return Sums{};
    });
    PetscCall(reduce(comm, MPI_MAX, largest));
  }
  for (double &size : largest) size = size > 1e-300 && std::isfinite(size) ? size : 1;
  if (largest[0] != 1 || largest[1] != 1) {
    sums = {};
    add(sums, [&](Entry entry) { return termsOf<Termwise>({entry.r / largest[0], entry.z / largest[1]}); });
    PetscCall(reduce(comm, MPI_SUM, sums));
  }
  const Sums units{largest[0], largest[1], std::sqrt(largest[0]) * std::sqrt(largest[1])};
  for (std::size_t k = 0; k < sumCount; ++k) sums[k] = std::sqrt(std::abs(sums[k])) * units[k];
  return PETSC_SUCCESS;
}

constexpr auto unchanged = [](PetscInt /*row*/, PetscScalar entry) { return entry; };

} // namespace

PetscErrorCode ResidualMeter::open() {
  MatNullSpace space = nullptr;
  PetscCall(system_.nullSpace(space));
  PetscCall(null_.open(system_));
  // A null space that is only a function can be removed only by calling it.
  fused_ = system_.hasDiagonalPreconditioner() && (!space || !null_.empty());
  return fused_ ? PETSC_SUCCESS : system_.isSymmetric(workspace_, symmetric_);
}

template <typename Update>
PetscErrorCode ResidualMeter::takeNorms(Vec r, Norms &norms, Update update) {
  const InverseDiagonal *inverse = system_.inverseDiagonal();
  Sums free{};
  {
    UpdateArray array;
    PetscCall(array.open(r));
    PetscScalar *values = array.data();
    addUp(0, inverse, free, [=](PetscInt row, PetscScalar weight) {
      const PetscScalar entry = values[row] = update(row, values[row]);
      return termsOf<true>({entry, weight * entry});
    });
    PetscCall(reduce(system_.comm(), MPI_SUM, free));
    PetscCall(finishNorms<true>(system_.comm(), free, [&](Sums &sums, auto term) {
      addUp(0, inverse, sums, [&](PetscInt row, PetscScalar weight) {
        return term({values[row], weight * values[row]});
      });
    }));
  }
  norms = {0, free[rz], free[zz], free[rr]};
  if (!null_.empty() && testsPreconditioned_ && free[zz] > 0) {
    double part = 0;
    PetscCall(null_.partOf(r, part));
    norms.preconditioned *= std::sqrt(std::max(1 - part / free[zz] * (part / free[zz]), 1e-8));
  }
  norms.tested = testsPreconditioned_ ? norms.preconditioned : norms.plain;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::takeNormsThroughPc(Vec r, Norms &norms) {
  Loan z;
  ReadArray left;
  ReadArray right;
  PetscInt rows = 0;
  PetscCall(workspace_.borrow(z));
  PetscCall(system_.precondition(r, z));
  PetscCall(VecGetLocalSize(r, &rows));
  PetscCall(left.open(r));
  PetscCall(right.open(z));
  const auto add = [&](Sums &sums, auto term) {
    addUp(rows, sums, [&](PetscInt row) { return term({left[row], right[row]}); });
  };
  Sums sums{};
  add(sums, termsOf<false>);
  PetscCall(reduce(system_.comm(), MPI_SUM, sums));
  PetscCall(finishNorms<false>(system_.comm(), sums, add));
  norms = {sums[testsPreconditioned_ ? zz : rr], sums[symmetric_ ? rz : zz], sums[zz], sums[rr]};
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::normsOf(Vec r, Norms &norms) {
  PetscCall(confine(r));
  return fused_ ? takeNorms(r, norms, unchanged) : takeNormsThroughPc(r, norms);
}

PetscErrorCode ResidualMeter::confine(Vec v) const {
  double removed = 0;
  PetscCall(system_.zeroDecoupledRows(v));
  return null_.empty() ? PETSC_SUCCESS : null_.project(v, true, removed);
}

PetscErrorCode ResidualMeter::subtract(double alpha, Vec q, Vec r, Norms &norms) {
  if (!fused_) {
    PetscCall(VecAXPY(r, -alpha, q));
    return takeNormsThroughPc(r, norms);
  }
  ReadArray image;
  PetscCall(image.open(q));
  return takeNorms(r, norms,
                   [alpha, q = image.data()](PetscInt row, PetscScalar entry) { return entry - alpha * q[row]; });
}

PetscErrorCode ResidualMeter::measure(Vec b, Vec x, Vec r, Norms &norms) {
  const std::vector<Survey::DecoupledRow> &rows = system_.survey().decoupled;
  const bool onePass = fused_ && null_.empty() && (x || !system_.survey().anyDecoupled);
  if (x) PetscCall(onePass ? system_.multiply(x, r) : system_.residual(b, x, r));
  if (!x && !onePass) PetscCall(VecCopy(b, r));

  ReadArray given;
  PetscCall(given.open(b));
  decoupledResidual_.resize(rows.size());
  if (system_.survey().anyDecoupled) {
    UpdateArray values;
    PetscCall(values.open(r));
    for (std::size_t i = 0; i < rows.size(); ++i) {
      const PetscScalar minuend = onePass ? given[rows[i].row] : 0;
      const PetscScalar entry = std::exchange(values[rows[i].row], minuend);
      decoupledResidual_[i] = onePass ? minuend - entry : entry;
    }
  }
  if (onePass && x) {
    PetscCall(takeNorms(r, norms, [b = given.data()](PetscInt row, PetscScalar entry) { return b[row] - entry; }));
  } else if (onePass) {
    PetscCall(takeNorms(r, norms, [b = given.data()](PetscInt row, PetscScalar) { return b[row]; }));
  } else if (!fused_) {
    PetscCall(takeNormsThroughPc(r, norms));
  } else {
    Norms whole;
    double removed = 0;
    if (!null_.empty() && !testsPreconditioned_) PetscCall(takeNorms(r, whole, unchanged));
    if (!null_.empty()) PetscCall(null_.project(r, testsPreconditioned_, removed));
    PetscCall(takeNorms(r, norms, unchanged));
    if (whole.tested != 0) norms.tested = whole.tested;
    norms.outOfReach = removed;
  }
  if (!system_.survey().anyDecoupled) return PETSC_SUCCESS;

  const auto add = [&](Sums &sums, auto term) {
    auto run = system_.inverseDiagonal()->runs().begin();
    addUp(static_cast<PetscInt>(rows.size()), sums, [&](PetscInt i) {
      while (rows[i].row >= run->first + run->count) ++run;
      return term({decoupledResidual_[i], run->values[rows[i].row - run->first] * decoupledResidual_[i]});
    });
  };
  Sums sums{};
  add(sums, termsOf<true>);
  PetscCall(reduce(system_.comm(), MPI_SUM, sums));
  PetscCall(finishNorms<true>(system_.comm(), sums, add));
  norms.decoupled = sums[rz];
  norms.testedDecoupled = sums[testsPreconditioned_ ? zz : rr];
  norms.tested = std::hypot(norms.tested, norms.testedDecoupled);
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

PetscErrorCode ResidualMeter::rayleighQuotient(Vec r, const Norms &norms, double &quotient) {
  Loan z;
  Loan image;
  PetscScalar numerator = 0;
  PetscScalar denominator = 0;
  PetscCall(workspace_.borrow(z, image));
  PetscCall(system_.precondition(r, z));
  // Scaled so that no product leaves the range of a double.
  PetscCall(VecScale(z, 1 / norms.natural));
  PetscCall(system_.multiply(z, image));
  PetscCall(VecDot(image, z, &numerator));
  PetscCall(VecDot(r, z, &denominator));
  quotient = denominator != 0.0 ? PetscRealPart(numerator / denominator) * norms.natural : 0;
  return PETSC_SUCCESS;
}

/// How far a product is from linear. One made of finite differences has only half the digits.
PetscErrorCode ResidualMeter::productNoise(Vec x, double &noise) {
  Loan part;
  Loan image;
  Loan defect;
  Norms norms;
  PetscCall(workspace_.borrow(part, image, defect));
  PetscCall(System::fillWithNoise(part, 5));
  PetscCall(VecPointwiseMult(part, part, x));
  PetscCall(VecScale(part, 1e-5));
  PetscCall(system_.multiply(x, defect));
  PetscCall(system_.multiply(part, image));
  PetscCall(VecAXPY(defect, 1, image));
  PetscCall(VecAXPY(part, 1, x));
  PetscCall(system_.multiply(part, image));
  PetscCall(VecAXPY(defect, -1, image));
  PetscCall(normsOf(defect, norms));
  noise = norms.natural;
  return PETSC_SUCCESS;
}

PetscErrorCode ResidualMeter::roundingNoise(Vec x, double &noise) {
  double inexact = 0;
  if (!system_.survey().taken) PetscCall(productNoise(x, inexact));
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
  PetscCall(normsOf(image, norms));
  noise = std::max(3 * std::numeric_limits<double>::epsilon() * norms.natural, inexact / 3);
  return PETSC_SUCCESS;
}

} // namespace cjm
