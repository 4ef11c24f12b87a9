#pragma once

#include <cstdint>
#include <vector>

#include "support/petsc.hpp"

namespace cjm {

/// What one rank can see of a matrix's changes without reading it whole.
struct Fingerprint {
  PetscErrorCode take(Mat matrix);

  /// Of the Mat itself and its inner matrices. Only collective calls change it, so every rank sees a change at once.
  std::uint64_t shared = 0;
  /// Of the states of its blocks, which a rank can change alone, and of a sample of its values, which a program can
  /// change behind PETSc's back.
  std::uint64_t local = 0;
  /// Of the nonzero pattern.
  std::uint64_t pattern = 0;
};

/// Folds a value into a hash.
constexpr std::uint64_t mix(std::uint64_t hash, std::uint64_t value) {
  hash = (hash ^ value) * 0x9e3779b97f4a7c15;
  return hash ^ hash >> 29;
}

/// The matrices that a composite, a nest or a virtual transpose is made of.
PetscErrorCode innerMatricesOf(Mat matrix, std::vector<Mat> &inner);

/// MatAXPY() on a parallel matrix may raise only its blocks' states. This lets every rank see it without a message.
PetscErrorCode makeAxpyRaiseState(Mat matrix);

/// Whether this rank's part of an AIJ matrix lies in arrays that the program owns, and may write to at any time.
PetscErrorCode usesProgramsArrays(Mat matrix, bool &uses);

/// Whether a program has replaced the matrix's product by a function of its own, so that the entries mean nothing.
bool hasForeignProduct(Mat matrix);

} // namespace cjm
