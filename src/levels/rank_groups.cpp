#include "levels/rank_groups.hpp"

#include <numeric>

#include "support/collective.hpp"

namespace cjm {

RankGroups::~RankGroups() {
  if (!movesRows()) return;
  if (leaders_ != MPI_COMM_NULL) MPI_Comm_free(&leaders_);
  MPI_Comm_free(&group_);
}

PetscErrorCode RankGroups::share(std::size_t own, Shares &shares) const {
  shares.own = static_cast<int>(own);
  shares.counts.resize(leaders_ == MPI_COMM_NULL ? 0 : ranksOf(group_));
  PetscCallMPI(MPI_Gather(&shares.own, 1, MPI_INT, shares.counts.data(), 1, MPI_INT, 0, group_));
  shares.starts.assign(shares.counts.size() + 1, 0);
  std::partial_sum(shares.counts.begin(), shares.counts.end(), shares.starts.begin() + 1);
  return PETSC_SUCCESS;
}

template <typename Values>
PetscErrorCode RankGroups::move(const Shares &shares, MPI_Datatype type, Values &values) const {
  Values gathered(shares.starts.back());
  PetscCallMPI(MPI_Gatherv(values.data(), shares.own, type, gathered.data(), shares.counts.data(), shares.starts.data(),
                           type, 0, group_));
  values = std::move(gathered);
  return PETSC_SUCCESS;
}

PetscErrorCode RankGroups::create(MPI_Comm comm, int ranks, CoarseRows &rows) {
  const int groupSize = (ranksOf(comm) + ranks - 1) / ranks;
  int rank = 0;
  leaders_ = comm;
  if (groupSize == 1) return PETSC_SUCCESS;
  PetscCallMPI(MPI_Comm_rank(comm, &rank));
  PetscCallMPI(MPI_Comm_split(comm, rank % groupSize == 0 ? 0 : MPI_UNDEFINED, rank, &leaders_));
  PetscCallMPI(MPI_Comm_split(comm, rank / groupSize, rank, &group_));

  Shares entries;
  LargeVector<PetscInt> lengths(rows.masses.size());
  std::transform(rows.starts.begin() + 1, rows.starts.end(), rows.starts.begin(), lengths.begin(), std::minus<>());
  PetscCall(share(lengths.size(), rows_));
  PetscCall(share(rows.columns.size(), entries));
  PetscCall(move(rows_, MPIU_INT, lengths));
  PetscCall(move(rows_, MPI_DOUBLE, rows.masses));
  PetscCall(move(rows_, MPI_DOUBLE, rows.sealed));
  PetscCall(move(entries, MPIU_INT, rows.columns));
  PetscCall(move(entries, MPIU_SCALAR, rows.values));
  rows.starts.resize(lengths.size() + 1);
  std::partial_sum(lengths.begin(), lengths.end(), rows.starts.begin() + 1);
  return PETSC_SUCCESS;
}

PetscErrorCode RankGroups::gather(Vec spread, Vec gathered) const {
  if (!movesRows()) return PETSC_SUCCESS;
  ReadArray from;
  WriteArray to;
  PetscCall(from.open(spread));
  if (gathered) PetscCall(to.open(gathered));
  PetscCallMPI(MPI_Gatherv(from.data(), rows_.own, MPIU_SCALAR, to.data(), rows_.counts.data(), rows_.starts.data(),
                           MPIU_SCALAR, 0, group_));
  return PETSC_SUCCESS;
}

PetscErrorCode RankGroups::scatter(Vec gathered, Vec spread) const {
  if (!movesRows()) return PETSC_SUCCESS;
  ReadArray from;
  WriteArray to;
  if (gathered) PetscCall(from.open(gathered));
  PetscCall(to.open(spread));
  PetscCallMPI(MPI_Scatterv(from.data(), rows_.counts.data(), rows_.starts.data(), MPIU_SCALAR, to.data(), rows_.own,
                            MPIU_SCALAR, 0, group_));
  return PETSC_SUCCESS;
}

} // namespace cjm
