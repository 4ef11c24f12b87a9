#pragma once

#include <petscsf.h>

#include <vector>

#include "kernels/buffer.hpp"
#include "support/handle.hpp"

namespace cjm {

/// Copies chosen entries of a distributed array to this rank.
class Gather {
public:
  /// `rows` are global indices. Collective.
  PetscErrorCode create(MPI_Comm comm, PetscInt localRows, const std::vector<PetscInt> &rows);

  /// Moves `Reals` numbers a row.
  template <int Reals = realsPerScalar, typename T>
  PetscErrorCode operator()(const T *local, T *gathered) const {
    static_assert(std::is_floating_point_v<T>, "a complex array is passed as its reals");
    constexpr std::size_t bytes = Reals * sizeof(T);
    if constexpr (bytes == sizeof(PetscScalar)) return run(MPIU_SCALAR, local, gathered);
    return run(bytes == sizeof(float) ? MPI_FLOAT : MPI_DOUBLE, local, gathered);
  }

  /// The same on every rank.
  [[nodiscard]] bool sendsNothing() const { return !forest_; }
  [[nodiscard]] PetscInt count() const { return count_; }
  /// The local rows that some rank gathers, ascending; no other entry of the local array is read.
  [[nodiscard]] const std::vector<PetscInt> &exported() const { return exported_; }

private:
  PetscErrorCode run(MPI_Datatype unit, const void *local, void *gathered) const;

  Handle<PetscSF> forest_; ///< null where no rank gathers anything
  PetscInt count_ = 0;
  std::vector<PetscInt> exported_;
};

} // namespace cjm
