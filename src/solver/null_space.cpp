#include "solver/null_space.hpp"

#include "support/collective.hpp"
#include "support/sums.hpp"

namespace cjm {
namespace {

/// Calls use(entry), where entry(row) reads a vector, or gives `constant` if there is none.
template <typename Use>
PetscErrorCode withEntries(Vec vector, double constant, Use use) {
  if (!vector) return use([constant](PetscInt) { return PetscScalar{constant}; });
  ReadArray array;
  PetscCall(array.open(vector));
  return use([entries = array.data()](PetscInt row) { return entries[row]; });
}

PetscScalar scalarOf(double real, [[maybe_unused]] double imaginary) {
#if defined(PETSC_USE_COMPLEX)
  return {real, imaginary};
#else
  return real;
#endif
}

} // namespace

template <int Power>
PetscErrorCode NullVectors::products(Vec v, Scalars &result) const {
  std::vector<double> parts;
  for (Vec vector : vectors_) {
    std::array<double, realsPerScalar> sums{};
    PetscCall(withEntries(vector, constant_, [&](auto left) {
      return withEntries(v, constant_, [&](auto right) -> PetscErrorCode {
        addUp(0, system_->inverseDiagonal(), sums, [&](PetscInt row, PetscScalar inverse) {
          PetscScalar term = PetscConj(left(row)) * right(row);
          if (Power != 0) term = Power < 0 ? term * inverse : term / inverse;
          std::array<double, realsPerScalar> reals{PetscRealPart(term)};
          if (realsPerScalar > 1) reals.back() = PetscImaginaryPart(term);
          return reals;
        });
        return PETSC_SUCCESS;
      });
    }));
    parts.insert(parts.end(), {sums.front(), sums.back()});
  }
  PetscCall(reduce(system_->comm(), MPI_SUM, parts));
  result.clear();
  for (std::size_t k = 0; k < parts.size(); k += 2) result.push_back(scalarOf(parts[k], parts[k + 1]));
  return PETSC_SUCCESS;
}

PetscErrorCode NullVectors::open(const System &system) {
  MatNullSpace space = nullptr;
  PetscBool hasConstant = PETSC_FALSE;
  PetscInt count = 0;
  PetscInt rows = 0;
  const Vec *given = nullptr;
  *this = {};
  system_ = &system;
  PetscCall(system.nullSpace(space));
  if (!space || !system.hasDiagonalPreconditioner()) return PETSC_SUCCESS;
  PetscCall(MatNullSpaceGetVecs(space, &hasConstant, &count, &given));
  PetscCall(MatGetSize(system.matrix(), &rows, nullptr));
  vectors_.assign(given, given + count);
  if (hasConstant && rows > 0) vectors_.push_back(nullptr);
  constant_ = 1 / std::sqrt(std::max<double>(rows, 1));
  for (Vec vector : vectors_) PetscCall(products<1>(vector, gram_.emplace_back()));
  return PETSC_SUCCESS;
}

/// The matrix is definite wherever the method applies, so it needs no pivoting.
NullVectors::Scalars NullVectors::solveWithGram(Scalars right) const {
  std::vector<Scalars> columns = gram_;
  const std::size_t size = right.size();
  for (std::size_t k = 0; k < size; ++k)
    for (std::size_t i = 0; i < size; ++i) {
      if (i == k || columns[k][k] == 0.0) continue;
      const PetscScalar factor = columns[k][i] / columns[k][k];
      for (Scalars &column : columns) column[i] -= factor * column[k];
      right[i] -= factor * right[k];
    }
  for (std::size_t k = 0; k < size; ++k) right[k] = columns[k][k] != 0.0 ? right[k] / columns[k][k] : 0;
  return right;
}

PetscErrorCode NullVectors::project(Vec r, bool preconditioned, double &removed) const {
  Scalars right;
  PetscCall(products<0>(r, right));
  const Scalars coefficients = solveWithGram(right);
  UpdateArray array;
  PetscCall(array.open(r));
  removed = 0;
  for (std::size_t k = 0; k < vectors_.size(); ++k) {
    // N^H D N c is a lower bound for D N c.
    removed = std::hypot(removed, std::abs(preconditioned ? coefficients[k] : right[k]));
    PetscCall(withEntries(vectors_[k], constant_, [&](auto entry) -> PetscErrorCode {
      system_->inverseDiagonal()->forEach(
          [entry, values = array.data(), c = coefficients[k]](PetscInt row, PetscScalar inverse) {
            values[row] -= c * entry(row) / inverse;
          });
      return PETSC_SUCCESS;
    }));
  }
  return PETSC_SUCCESS;
}

PetscErrorCode NullVectors::partOf(Vec r, double &norm) const {
  Scalars parts;
  PetscCall(products<-1>(r, parts));
  norm = 0;
  for (const PetscScalar part : parts) norm = std::hypot(norm, std::abs(part));
  return PETSC_SUCCESS;
}

} // namespace cjm
