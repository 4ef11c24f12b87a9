// Reductions by which the ranks agree.
#pragma once

#include <array>
#include <vector>

#include "support/petsc.hpp"

namespace cjm {

inline int ranksOf(MPI_Comm comm) {
  int ranks = 1;
  MPI_Comm_size(comm, &ranks);
  return ranks;
}

/// Combines a container of doubles over the ranks, in place.
template <typename Doubles>
PetscErrorCode reduce(MPI_Comm comm, MPI_Op operation, Doubles &values) {
  PetscCallMPI(
      MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, operation, comm));
  return PETSC_SUCCESS;
}

/// Combines several variables, each exact as a double, in one reduction.
template <typename... Values>
PetscErrorCode reduceEach(MPI_Comm comm, MPI_Op operation, Values &...values) {
  std::array<double, sizeof...(Values)> packed{static_cast<double>(values)...};
  PetscCall(reduce(comm, operation, packed));
  std::size_t i = 0;
  ((values = static_cast<Values>(packed[i++])), ...);
  return PETSC_SUCCESS;
}

/// Gives every rank the values of the one with the highest score.
inline PetscErrorCode adoptBest(MPI_Comm comm, double score, std::vector<double> &values) {
  struct {
    double score;
    int rank;
  } best{score, 0};
  PetscCallMPI(MPI_Comm_rank(comm, &best.rank));
  PetscCallMPI(MPI_Allreduce(MPI_IN_PLACE, &best, 1, MPI_DOUBLE_INT, MPI_MAXLOC, comm));
  PetscCallMPI(MPI_Bcast(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, best.rank, comm));
  return PETSC_SUCCESS;
}

} // namespace cjm
