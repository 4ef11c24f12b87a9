// A level is two lists of weights with a smaller level between them. docs/levels.md has the method.
#pragma once

#include "levels/aggregation.hpp"
#include "levels/packed_aggregates.hpp"
#include "levels/rank_groups.hpp"
#include "sweepers/choice.hpp"

namespace cjm {

/// What all the levels of a hierarchy are built by.
struct LevelRules {
  Count most = 64;     ///< levels, this one included
  bool single = false; ///< float, where that is safe
  bool linear = false; ///< the cycle must be one fixed operator
  bool plain = false;  ///< no sweeper does the transfers itself; for tests
  SweeperChoice::Rules sweepers;
  PetscObject owner = nullptr; ///< whose options and prefix the last level's solver takes
};

/// What is known of a level and all below it. The same on all its ranks.
struct Depths {
  int levels = 1;
  double lowest = INFINITY; ///< roughly the finest level's lowest eigenvalue above 0
  bool anySealed = false;   ///< some region's rows all sum to zero
};

/// A line of the table in a view.
struct LevelSummary {
  double rows;
  double entries;
  int ranks;
  std::string method;
};

class CoarseProblem;

/// Any level but the last. Calls that return an error code are collective.
class Level {
public:
  /// Of a level's own rows: the weights before and after the coarse correction, and a pair for the residual.
  static constexpr Count sweepsPerCycle = 26;

  Level();
  ~Level();

  /// `system` has plain Jacobi, and `high` bounds its spectrum. `masses` are those of the finest level, summed to this
  /// one; null on the finest. A second call keeps the aggregates and the sweeper's plans while they serve.
  PetscErrorCode build(const System &system, double high, const std::vector<double> *masses, Workspace &workspace,
                       const LevelRules &rules);
  /// False if the rows would not merge.
  [[nodiscard]] bool coarsens() const { return sweeps_ != nullptr; }
  /// Whether cycle() reads nothing but the sweepers' copies of the matrix.
  [[nodiscard]] bool isSelfContained() const { return fused_; }
  [[nodiscard]] bool keptAggregates() const { return keptAggregates_; }
  void forgetAggregates() { pattern_ = 0; }

  /// Gives up the Krylov steps on the coarse levels, which a matrix that is not symmetric can mislead.
  void makeLinear();
  /// Frees what only findSealedMeans() needs.
  void forgetMasses();

  /// z = the cycle's answer to r. `size` is roughly the norm of D^-1 r on the finest level.
  PetscErrorCode cycle(Vec r, double size, Vec z);
  PetscErrorCode adjointCycle(Vec r, double size, Vec z);
  /// The same cycle in a sweeper's own vectors; null if it has none.
  [[nodiscard]] SweeperVectors *sweeperVectors() const { return sweeps_->sweeperVectors(); }
  PetscErrorCode cycle(SweeperVectors &vectors, double size, SweeperVectors::Products &products);

  /// Finds each sealed region's sum of v over its mass. `norm` is the root of the sum of the masses times their squares.
  PetscErrorCode findSealedMeans(Vec v, double &norm);
  /// v += factor times those means, on the regions' rows.
  PetscErrorCode addSealedMeans(double factor, Vec v);

  [[nodiscard]] const Depths &depths() const { return depths_; }
  [[nodiscard]] const SweeperTraits &traits() const { return sweeper_->traits(); }
  [[nodiscard]] const SweeperChoice &sweepers() const { return sweepers_; }
  /// Whole on the first rank alone.
  void summarise(std::vector<LevelSummary> &table) const;

private:
  PetscErrorCode findCoarseRows(CoarseRows &rows);
  PetscErrorCode buildBelow(CoarseRows rows, const LevelRules &rules);
  PetscErrorCode buildSweeps(double high, const LevelRules &rules);
  /// Hands the sums to the ranks of the next level, where solve(coarse problem) finds the values.
  template <typename Solve>
  PetscErrorCode descend(Solve solve);

  System system_;
  Workspace *workspace_ = nullptr;
  Aggregation aggregation_; ///< its `of` is packed between two set-ups
  PackedAggregates aggregates_;
  PetscObjectId pattern_ = 0;  ///< that the aggregates serve
  std::vector<double> masses_; ///< of the aggregates, when they were formed
  bool keptAggregates_ = false;
  Depths depths_;

  SweeperChoice sweepers_;
  SweeperChoice adjointSweepers_;
  Sweeper *sweeper_ = nullptr;
  Schedule schedule_;
  std::unique_ptr<LevelSweeps> sweeps_;
  std::unique_ptr<LevelSweeps> adjointSweeps_;
  bool fused_ = false; ///< the sweeper does the transfers

  std::optional<RankGroups> groups_;
  std::unique_ptr<CoarseProblem> coarse_; ///< null on a rank that has handed its rows on
  Handle<Vec> sums_;
  Handle<Vec> values_;
};

/// The system of a matrix under plain Jacobi, whose PC the handle keeps. Collective.
PetscErrorCode openWithJacobi(Operator &matrix, DM dm, double tolerance, Workspace &workspace, Handle<PC> &jacobi,
                              System &system);

} // namespace cjm
