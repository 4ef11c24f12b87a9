// Several sums in one pass over some vectors.
#pragma once

#include <array>

#include "support/inverse_diagonal.hpp"

namespace cjm {

/// Adds the N numbers that term(i) returns, for each i below `count`, to `sums`.
template <std::size_t N, typename Term>
void addUp(PetscInt count, std::array<double, N> &sums, Term term) {
  // Separate sums, which do not wait on each other and which the compiler may keep in vector registers.
  constexpr PetscInt lanes = 4;
  std::array<std::array<double, lanes>, N> partial{};
  const auto add = [&](PetscInt i, PetscInt lane) {
    const std::array<double, N> terms = term(i);
    for (std::size_t k = 0; k < N; ++k) partial[k][lane] += terms[k];
  };
  const PetscInt whole = count / lanes * lanes;
  for (PetscInt i = 0; i < whole; i += lanes)
    for (PetscInt lane = 0; lane < lanes; ++lane) add(i + lane, lane);
  for (PetscInt i = whole; i < count; ++i) add(i, 0);
  for (std::size_t k = 0; k < N; ++k)
    for (const double part : partial[k]) sums[k] += part;
}

/// The same for term(row, the row's entry of D^-1), which is 1 if there is no such diagonal.
template <std::size_t N, typename Term>
void addUp(PetscInt rows, const InverseDiagonal *inverse, std::array<double, N> &sums, Term term) {
  if (!inverse) return addUp(rows, sums, [&](PetscInt row) { return term(row, PetscScalar{1}); });
  for (const InverseDiagonal::Run &run : inverse->runs())
    addUp(run.count, sums, [&](PetscInt i) { return term(run.first + i, run.values[i]); });
}

/// The real part of conj(a) b.
inline double realProduct(PetscScalar a, PetscScalar b) { return PetscRealPart(PetscConj(a) * b); }

} // namespace cjm
