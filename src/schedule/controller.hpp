// Every decision of a solve: which cycle comes next, what its outcome means, and what is believed of the spectrum.
// The solver's loop gathers the evidence and performs the actions.
#pragma once

#include "schedule/belief.hpp"
#include "schedule/planner.hpp"
#include "schedule/ritz.hpp"
#include "schedule/thresholds.hpp"

namespace cjm {

enum class FloatUse { wherePays, never, whereSafe };

struct ControlRules : PlanningRules {
  FloatUse floatUse = FloatUse::wherePays;
  bool givenScheme = false;
  bool givenBounds = false;
  bool inner = false;           ///< the solve is part of another's preconditioner
  double meanRowSum = INFINITY; ///< of D^-1 A; roughly a Rayleigh quotient, so the lower bound lies below it
};

/// What a lone cycle did.
struct CycleEvidence {
  double achieved = 0; ///< the reduction of the residual; infinite after an overflow
  double quotient = 0; ///< the Rayleigh quotient of the result's residual, if that grew and is finite
};

/// What one cycle did within a Krylov method. B is the operator with the cycle as its preconditioner.
struct StepEvidence {
  double alpha = 0;           ///< the step's length
  std::optional<double> beta; ///< how much of the last direction it kept; none if it is no step of Lanczos's process
  bool usable = true;         ///< false if the step could not be taken
  bool positiveCycle = true;  ///< conjugate gradients: the cycle was a positive operator on the residual
  bool stabilising = false;   ///< BiCGStab: it is the half that minimises the residual
  double gain = 1;            ///< BiCGStab: |B p| / |p| for the cycle's input p
  double amplification = 0;   ///< BiCGStab: |p - B p| / |p|
  double residual = 0;        ///< by recurrence, after the step
};

/// The true residual beside the one that a Krylov method carries.
struct CheckEvidence {
  double recurred = 0;
  double actual = 0;
  double noise = 0;  ///< what rounding alone would leave; needed only if they have parted
  double tested = 1; ///< the true residual in the KSP's norm, over the first

  [[nodiscard]] bool parted() const { return !(actual <= 2 * recurred); }
};

/// All but the first two and the last start a Krylov method afresh.
enum class Action {
  accept,
  saveBest,
  combine,
  lengthen,
  shorten,
  restart,
  raiseUpperBound,
  useDouble,
  useExactRows,
  fail
};

enum class Fault {
  none,
  indefinite,
  singular,
  rounding,
  boundTooLow,
  weightsGrow,
  unstableOrdering,
  noDescent,
  noBound
};

struct Decision {
  Action action = Action::accept;
  const char *why = "";
  Fault fault = Fault::none;
};

const char *nameOf(Action action);

/// It lasts for one solve. Residuals are in one norm throughout, that which a sound cycle cannot increase.
class Controller {
public:
  Controller(Belief &belief, const ControlRules &rules);

  /// Chooses between lone and combined cycles, for a reduction of `residual` by `need` in at most `allowed` sweeps.
  Decision start(double residual, double need, Count allowed);
  /// Must be told before combined cycles are planned, and before a miss is judged.
  void setSymmetric(bool symmetric) { symmetric_ = symmetric; }

  [[nodiscard]] bool symmetric() const { return symmetric_; }
  [[nodiscard]] bool combining() const { return combining_; }
  [[nodiscard]] SweeperRequest wish(double need, Count allowed) const;
  Cycle next(double need, Count allowed, const SweepTraits &sweeps);

  /// Whether the result of a lone cycle is fit to go on from.
  [[nodiscard]] bool keeps(double achieved) const;
  /// Notes a lone cycle. If this is false, the cycle missed and must be judged.
  bool accept(double achieved);
  Decision judge(const CycleEvidence &seen);
  Decision judge(const StepEvidence &seen);
  Decision judge(const CheckEvidence &seen);

  /// Whether a Krylov step may take its product from other kernels than the user's. They are suspected along with float,
  /// and as soon as the recurrence parts from the true residual.
  [[nodiscard]] bool allowsQuickProducts() const { return sweeps_.single && !hasParted_; }
  /// Whether the recurrence has run so far that rounding may have parted it from the true residual.
  /// `tested` is in the KSP's norm, over the first.
  [[nodiscard]] bool wantsCheck(double recurred, double tested) const;

  enum class Result { converged, limit, failed };
  /// Keeps for later solves what this one has taught.
  void conclude(Result result);

private:
  Cycle nextCombined(Count allowed);
  Decision judgeSymmetric(const StepEvidence &seen);
  Decision judgeNonsymmetric(const StepEvidence &seen);
  Decision judgeFlatDirection(double quotient);
  Decision judgeStall();
  Decision lengthenOnRitzValues();
  Decision combine(const char *why);
  Decision restart(Action action, Count length, const char *why);
  Decision shorten(const char *why);
  Decision upperBoundFails(double quotient);
  Decision fail(Fault fault, const char *why);
  void endRun();

  [[nodiscard]] double overhead() const { return rules_.priceOfOverhead(sweeps_.overhead()); }
  [[nodiscard]] Interval widestSpectrum() const;
  [[nodiscard]] bool floatPays(double need) const;
  [[nodiscard]] bool pairsServe(Interval spectrum, double need, Count allowed) const;
  [[nodiscard]] bool lowestStandsAlone() const;
  [[nodiscard]] double longestForOutlier() const;
  [[nodiscard]] Count firstLength() const;
  [[nodiscard]] double worthwhileLength(double low) const;
  [[nodiscard]] Count permitted(double length) const;
  [[nodiscard]] std::optional<double> eigenvalueOf(std::optional<double> ritzValue) const;
  [[nodiscard]] double ritzCeiling() const;
  [[nodiscard]] double patience(double width) const;
  [[nodiscard]] double sweepsSinceGain() const { return static_cast<double>(sweepsUsed_ - run_.sweepsAtLastGain); }

  /// One unbroken run of a Krylov method.
  struct Run {
    Cycle cycle;
    RitzValues ritz;
    Count steps = 0;
    double directionNorm = 1;    ///< of CG's direction over that of its residual, squared, in the cycle's norm
    double amplification = 0;    ///< the most that a cycle has shown
    double leastEigenvalue = 1;  ///< that a direction of BiCGStab has shown, over the upper bound
    double reduction = 1;        ///< by all steps
    double lastReduction = 1;    ///< by the last step
    Count sweepsAtLastGain = 0;  ///< when the least residual last fell markedly
    Count amplifyingSweeps = 0;  ///< since then, in cycles that amplified their input
    int weakStabilisations = 0;  ///< in a row, since then
    bool lastCycleIsCut = false; ///< to the limit, or to what the tolerance still needs

    [[nodiscard]] bool contracts() const { return amplification <= thresholds::leastAmplification; }
  };

  Belief &belief_;
  const Belief initial_;
  const ControlRules rules_;
  Planner planner_;
  SweepTraits sweeps_;
  bool symmetric_ = true;
  bool single_ = false;
  bool exactRows_ = false;
  bool combining_ = false;
  bool finishTried_ = false;
  bool ranInFloat_ = false; ///< so the recurrence may hold quick products
  bool hasParted_ = false;
  bool savedBest_ = false;
  int raises_ = 0;
  int idleChecks_ = 0;

  Count length_ = 0;       ///< that the interval of combined cycles is made for; 0 before the first
  Count longest_ = 0;      ///< that has not proved unstable
  Count wantedLength_ = 0; ///< that would have paid from the start
  Run run_;
  std::optional<double> lowest_; ///< the least eigenvalue that any run has shown
  double widestEdge_ = INFINITY; ///< the lowest edge of any run

  double need_ = 1;
  double firstResidual_ = 0;
  double residual_ = 0;
  double leastResidual_ = 0;
  double checkedResidual_ = 0;
  double checkedTested_ = 1;
  Count sweepsUsed_ = 0;
  Count cyclesUsed_ = 0;
};

/// Starts a changed operator from what was learned on the last, unless it looks much easier. `shift` is the change in
/// the mean row sum of D^-1 A.
void inherit(const Belief &earlier, double shift, Belief &belief);

} // namespace cjm
