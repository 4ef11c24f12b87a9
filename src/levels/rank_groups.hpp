#pragma once

#include <vector>

#include "levels/coarse_rows.hpp"

namespace cjm {

/// Moves a small level to fewer ranks. Consecutive ranks form a group, whose first takes all its rows, so that every
/// row keeps its number. All calls but the accessors are collective.
class RankGroups {
public:
  RankGroups() = default;
  RankGroups(const RankGroups &) = delete;
  RankGroups &operator=(const RankGroups &) = delete;
  ~RankGroups();

  /// Leaves at most `ranks` with rows, and moves the rows to them.
  PetscErrorCode create(MPI_Comm comm, int ranks, CoarseRows &rows);

  /// Of the ranks that keep rows; MPI_COMM_NULL on the others.
  [[nodiscard]] MPI_Comm leaders() const { return leaders_; }
  [[nodiscard]] bool movesRows() const { return group_ != MPI_COMM_NULL; }

  /// `gathered` is null on a rank without rows.
  PetscErrorCode gather(Vec spread, Vec gathered) const;
  PetscErrorCode scatter(Vec gathered, Vec spread) const;

private:
  /// How many elements each rank of the group has, and where they go.
  struct Shares {
    int own = 0;
    std::vector<int> counts;
    std::vector<int> starts;
  };

  PetscErrorCode share(std::size_t own, Shares &shares) const;
  template <typename Values>
  PetscErrorCode move(const Shares &shares, MPI_Datatype type, Values &values) const;

  MPI_Comm group_ = MPI_COMM_NULL;
  MPI_Comm leaders_ = MPI_COMM_NULL;
  Shares rows_;
};

} // namespace cjm
