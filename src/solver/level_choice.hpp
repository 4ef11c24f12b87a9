#pragma once

#include "levels/suitability.hpp"
#include "solver/settings.hpp"
#include "sweepers/choice.hpp"

namespace cjm {

class Hierarchy;

/// Whether a solver uses levels: where they are predicted to be faster, set-up included, or where a limit needs them.
/// It keeps them from solve to solve, with what it has learned. Calls that return an error code are collective.
class LevelChoice {
public:
  /// Where a solve stands.
  struct Prospect {
    double need;     ///< the reduction that is left to make
    double achieved; ///< the reduction so far
    Count limit;
    Count done;
    Count onOneLevel; ///< of the sweeps that are done
    bool transposed;
    double leastAhead; ///< sweeps on one level, whatever its pace so far says
    double latestGain; ///< of a sweep in the last cycle, as the logarithm of a reduction
  };

  LevelChoice();
  ~LevelChoice();

  /// Starts on a new system.
  void open(const System &system, const SweeperChoice::Rules &rules);

  /// Null if the next cycles are to be on one level.
  PetscErrorCode choose(const Settings &settings, const Bounds &bounds, Workspace &workspace, PetscObject owner,
                        const Prospect &prospect, Hierarchy *&hierarchy);

  /// Notes a whole solve on one level. What levels would have saved counts towards building them for the next.
  void countOneLevel(Count sweeps, double reduction);
  /// Notes what cycles on the levels achieved.
  void countCycles(Count cycles, double reduction);
  /// The least that a cycle must gain, as the logarithm of a reduction, to keep up with one level.
  [[nodiscard]] double leastGain() const;
  /// The levels were too slow. They get another try only with new aggregates, or with new values.
  void disappoint(const std::string &why);

  /// Roughly the lowest eigenvalue under Jacobi, if levels were built for this system.
  [[nodiscard]] std::optional<double> lowestEigenvalue() const;
  /// For a reduction, if the last solve had levels.
  [[nodiscard]] std::optional<Count> predictedSweeps(double reduction) const;
  /// The finest level's, if the last solve had levels; else null.
  [[nodiscard]] const SweeperChoice *sweepers() const;
  /// For a view: how many levels the last solve had, and why.
  [[nodiscard]] std::vector<std::string> describe() const;

  /// A sample or an earlier solve has found the matrix not to be symmetric.
  bool wasNonsymmetric = false;

private:
  /// In products with the user's matrix.
  struct Costs {
    double sweep = 0;
    double cycle = 0;
    double setUp = 0;
    double learningSweep = 0; ///< for each that would do if the lower bound were known
  };
  /// Of the rest of a solve, likewise.
  struct Forecast {
    double levels = 0;
    double oneLevel = 0;
  };

  PetscErrorCode weigh(const Settings &settings, const Bounds &bounds, const Prospect &prospect, bool &wanted);
  PetscErrorCode findCosts();
  PetscErrorCode findGuess();
  PetscErrorCode findDoubts();
  PetscErrorCode expectSweeps(const Bounds &bounds, const Prospect &prospect, double &sweeps);
  PetscErrorCode build(const Settings &settings, double high, Workspace &workspace, PetscObject owner);
  [[nodiscard]] double lostByMoving(const Prospect &prospect) const;
  [[nodiscard]] bool isWorthTheRisk(double sweeps, const Prospect &prospect) const;
  [[nodiscard]] double cyclesFor(double reduction) const;

  System system_;
  SweeperChoice::Rules rules_;
  bool used_ = false;
  std::string reason_;               ///< for the last choice
  std::optional<Forecast> forecast_; ///< if that was the reason

  // Of these values.
  std::optional<Costs> costs_;
  std::optional<DomainGuess> guess_;
  std::optional<Doubts> doubts_;
  double credit_ = 0;              ///< what levels would have saved so far
  bool current_ = false;           ///< the hierarchy is built for them
  std::optional<Count> builtMost_; ///< the levels that the user had asked for then
  std::string verdict_;            ///< why levels were given up

  // Of this pattern. A gain is the logarithm of a reduction, and 0 until one has been seen.
  PetscObjectId pattern_ = 0;
  std::unique_ptr<Hierarchy> hierarchy_;
  double cycleGain_ = 0;
  double freshCycleGain_ = 0; ///< on new aggregates
  double sweepGain_ = 0;      ///< on one level
  double debt_ = 0;           ///< work on one level that must follow a try in vain, before the next
  double spent_ = 0;          ///< on one level, by earlier solves
  std::optional<bool> sprawls_;
};

} // namespace cjm
