#include "solver/level_choice.hpp"

#include "levels/costs.hpp"
#include "levels/hierarchy.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

/// A limit below this names the degree of a polynomial, as an inner solver's does.
constexpr Count leastLimit = 100;

const costs::Levels &ratesOn(const GridMatrix *grid, bool sprawls) {
  if (!grid) return sprawls ? costs::sprawling : costs::withoutGrid;
  const auto isNearest = [](Triple offset) {
    return std::abs(offset[0]) + std::abs(offset[1]) + std::abs(offset[2]) == 1;
  };
  const bool pairs = realsPerScalar == 1 && std::all_of(grid->offsets.begin(), grid->offsets.end(), isNearest);
  return grid->constant ? (pairs ? costs::constantPairs : costs::constantStencil)
                        : (pairs ? costs::variablePairs : costs::variableStencil);
}

/// The option by which the user has asked for the paper's method; null if there is none.
const char *optionForOneLevel(const Settings &settings) {
  return settings.levels == 1                                   ? "-ksp_cjm_levels"
         : settings.eigenvalues                                 ? "-ksp_cjm_eigenvalues"
         : settings.source != Source::automatic                 ? "-ksp_cjm_bounds_type"
         : !settings.weights.empty()                            ? "-ksp_cjm_weights"
         : settings.kind != Kind::first || settings.kindIsGiven ? "-ksp_cjm_kind"
         : settings.ordering                                    ? "-ksp_cjm_ordering"
         : settings.cycleLength                                 ? "-ksp_cjm_cycle_length"
         : settings.monitorSweeps                               ? "-ksp_cjm_monitor_sweeps"
                                                                : nullptr;
}

/// The eigenvalue that is known to set the sweeps on one level; 0 if none is. Combined cycles pass over one that stands
/// alone, and a learned one may be such a one.
double decisiveEigenvalue(const Bounds &bounds) {
  if (!bounds.settled || bounds.learned) return 0;
  return bounds.secondLowest > 10 * bounds.spectrum.low ? bounds.secondLowest : bounds.spectrum.low;
}

double sweepsFor(double low, const Bounds &bounds, double reduction) {
  return static_cast<double>(cycleLength({std::min(low, bounds.spectrum.high), bounds.spectrum.high}, reduction));
}

/// The sweeps that are left on one level at this solve's pace so far, or its latest if that is faster.
double sweepsAtPace(const LevelChoice::Prospect &prospect) {
  // A Krylov method gathers pace, so a slow start is trusted only so far.
  constexpr double greatestRatio = 2.5;
  const double ratio = prospect.achieved < 1 ? std::log(prospect.need) / std::log(prospect.achieved) : greatestRatio;
  const double atMeanPace = std::min(ratio, greatestRatio) * static_cast<double>(prospect.onOneLevel);
  return prospect.latestGain > 0 ? std::min(atMeanPace, -std::log(prospect.need) / prospect.latestGain) : atMeanPace;
}

} // namespace

LevelChoice::LevelChoice() = default;
LevelChoice::~LevelChoice() = default;

void LevelChoice::open(const System &system, const SweeperChoice::Rules &rules) {
  if (const PetscObjectId pattern = system.owner().generation().pattern; pattern != pattern_) {
    hierarchy_.reset();
    pattern_ = pattern;
    cycleGain_ = freshCycleGain_ = sweepGain_ = debt_ = spent_ = 0;
    sprawls_.reset();
    wasNonsymmetric = false;
  }
  system_ = system;
  rules_ = rules;
  costs_.reset();
  guess_.reset();
  doubts_.reset();
  forecast_.reset();
  reason_.clear();
  credit_ = 0;
  current_ = used_ = false;
  if (debt_ <= 0) verdict_.clear();
}

PetscErrorCode LevelChoice::choose(const Settings &settings, const Bounds &bounds, Workspace &workspace,
                                   PetscObject owner, const Prospect &prospect, Hierarchy *&hierarchy) {
  hierarchy = nullptr;
  // What a limit leaves after the last cycle changes nothing in the account of a solve.
  if (prospect.done > 1 && prospect.limit - prospect.done < Level::sweepsPerCycle) return PETSC_SUCCESS;
  const char *const option = optionForOneLevel(settings);
  reason_ = option                        ? std::string("of ") + option
            : prospect.transposed         ? "the solve was transposed"
            : prospect.limit < leastLimit ? "so small a limit names a degree"
            : !verdict_.empty()           ? verdict_
                                          : obstacleToLevels(system_, workspace.raw());
  bool wanted = used_ = false;
  forecast_.reset();
  if (reason_.empty()) PetscCall(weigh(settings, bounds, prospect, wanted));
  if (!wanted) return PETSC_SUCCESS;
  if (!current_ || builtMost_ != settings.levels) PetscCall(build(settings, bounds.spectrum.high, workspace, owner));
  // How slow one level would have been is not known, but the next solve should not start on it.
  if (prospect.onOneLevel > 1) sweepGain_ = -std::log(prospect.need) / (4 * static_cast<double>(prospect.onOneLevel));
  used_ = current_;
  hierarchy = hierarchy_.get();
  return PETSC_SUCCESS;
}

PetscErrorCode LevelChoice::weigh(const Settings &settings, const Bounds &bounds, const Prospect &prospect,
                                  bool &wanted) {
  wanted = settings.levels.has_value();
  const double known = std::max(decisiveEigenvalue(bounds), bounds.provenLow);
  if (!wanted && known > 0 &&
      sweepsFor(known, bounds, prospect.need) + static_cast<double>(prospect.done) < costs::fewSweeps) {
    reason_ = "few sweeps will do";
    return PETSC_SUCCESS;
  }
  if (!costs_) PetscCall(findCosts());
  if (wanted) {
    reason_ = "of -ksp_cjm_levels";
    return PETSC_SUCCESS;
  }

  double expected = 0;
  PetscCall(expectSweeps(bounds, prospect, expected));
  // The pace has the price of learning in it already.
  const double paced = sweepsAtPace(prospect);
  const double sweeps = std::max(paced, expected);
  const double cycles = cyclesFor(prospect.need);
  const Forecast forecast{
      cycles * costs_->cycle + lostByMoving(prospect) + (current_ ? 0 : std::max(0.0, costs_->setUp - credit_)),
      std::max(paced * costs_->sweep, expected * (bounds.settled ? costs_->sweep : costs_->learningSweep))};
  const bool faster = forecast.levels < forecast.oneLevel;
  const bool needed =
      sweeps > static_cast<double>(prospect.limit - prospect.done) && cycles * Level::sweepsPerCycle < sweeps;
  if (faster || needed) PetscCall(findDoubts());
  if (doubts_) reason_ = doubts_->grave;
  if (reason_.empty() && faster && !needed && !doubts_->mild.empty() && !isWorthTheRisk(sweeps, prospect))
    reason_ = doubts_->mild + ", and one level costs too little to risk a try";
  wanted = (faster || needed) && reason_.empty();
  if (wanted && !faster)
    reason_ = text("one level would take about ", std::round(sweeps), " sweeps, which the limit does not allow");
  if (reason_.empty()) forecast_ = forecast;
  return PETSC_SUCCESS;
}

/// A Krylov method that is left midway takes its directions with it. Under a flow they are twice as slow to regain.
double LevelChoice::lostByMoving(const Prospect &prospect) const {
  const double share = costs::shareLostByMoving * (doubts_ && doubts_->flows ? 2 : 1);
  return share * static_cast<double>(prospect.onOneLevel) * costs_->sweep;
}

/// Whether a try would add little to so many sweeps on one level, should it fail. None is needed once levels have worked.
bool LevelChoice::isWorthTheRisk(double sweeps, const Prospect &prospect) const {
  // A solve that is much like earlier ones stays like them. It takes many of those to bring a try on.
  const double stake = std::max(sweeps * costs_->sweep - spent_, spent_ / 4);
  const double failure = costs_->setUp + costs::cyclesToFail * costs_->cycle + lostByMoving(prospect);
  return current_ || freshCycleGain_ > 0 || stake >= costs::triesToRisk * failure;
}

PetscErrorCode LevelChoice::findGuess() {
  if (!guess_) PetscCall(guessDomain(system_, guess_.emplace()));
  sprawls_ = guess_->sprawls;
  return PETSC_SUCCESS;
}

PetscErrorCode LevelChoice::findDoubts() {
  if (doubts_) return PETSC_SUCCESS;
  PetscCall(findGuess());
  PetscCall(doubtAboutLevels(system_, guess_->lowest, doubts_.emplace()));
  wasNonsymmetric = wasNonsymmetric || doubts_->flows;
  return PETSC_SUCCESS;
}

PetscErrorCode LevelChoice::findCosts() {
  std::shared_ptr<const GridMatrix> grid;
  PetscCall(findGridForm(system_, grid));
  if (!grid && !sprawls_) PetscCall(findGuess());
  const costs::Levels &rates = ratesOn(grid.get(), sprawls_.value_or(false));
  const double product = nominalProductTime(system_);
  costs_ = {rates.sweep + costs::fixedSweepTime / product,
            Level::sweepsPerCycle * rates.sweep + rates.restOfCycle + costs::fixedCycleTime / product,
            rates.setUp + costs::fixedSetUpTime / product};
  costs_->learningSweep = costs::priceOfLearning * (costs_->sweep + (grid ? 0 : costs::fixedLearningTime / product));
  if (cycleGain_ == 0) cycleGain_ = rates.gain;
  return PETSC_SUCCESS;
}

/// On one level: by an earlier solve, else by the bounds, else by the domain's extent.
PetscErrorCode LevelChoice::expectSweeps(const Bounds &bounds, const Prospect &prospect, double &sweeps) {
  const double decisive = decisiveEigenvalue(bounds);
  if (sweepGain_ > 0) {
    sweeps = -std::log(prospect.need) / sweepGain_;
  } else if (decisive > 0) {
    sweeps = sweepsFor(decisive, bounds, prospect.need);
  } else {
    PetscCall(findGuess());
    sweeps = sweepsFor(guess_->lowest * system_.centreScale(), bounds, prospect.need);
  }
  sweeps = std::max(sweeps, prospect.leastAhead);
  return PETSC_SUCCESS;
}

double LevelChoice::cyclesFor(double reduction) const { return std::ceil(-std::log(reduction) / cycleGain_); }

PetscErrorCode LevelChoice::build(const Settings &settings, double high, Workspace &workspace, PetscObject owner) {
  LevelRules rules;
  rules.most = settings.levels.value_or(rules.most);
  rules.single = settings.precision != Precision::full;
  rules.sweepers = rules_;
  rules.owner = owner;
  if (!hierarchy_) hierarchy_ = std::make_unique<Hierarchy>();
  current_ = false;
  PetscCall(hierarchy_->build(system_, high, workspace, rules));
  builtMost_ = settings.levels;
  current_ = !hierarchy_->refusal();
  if (current_) return PETSC_SUCCESS;
  const std::string refusal = hierarchy_->refusal();
  hierarchy_.reset();
  disappoint(refusal);
  return PETSC_SUCCESS;
}

void LevelChoice::countOneLevel(Count sweeps, double reduction) {
  constexpr double tellingReduction = 1e-2;
  if (!costs_ || sweeps == 0 || !(reduction > 0 && reduction < 1)) return;
  const double cost = static_cast<double>(sweeps) * costs_->sweep;
  if (reduction < tellingReduction) sweepGain_ = -std::log(reduction) / static_cast<double>(sweeps);
  credit_ += std::max(0.0, cost - cyclesFor(reduction) * costs_->cycle);
  debt_ -= cost;
  spent_ += cost;
}

void LevelChoice::countCycles(Count cycles, double reduction) {
  // Aggregates that keep less of their first gain cost more to keep than to find again.
  constexpr double leastKeptShare = 0.75;
  constexpr Count tellingCycles = 3;
  if (cycles < tellingCycles || !(reduction > 0 && reduction < 1)) return;
  Level &finest = hierarchy_->finest();
  cycleGain_ = -std::log(reduction) / static_cast<double>(cycles);
  if (!finest.keptAggregates()) freshCycleGain_ = cycleGain_;
  if (cycleGain_ < leastKeptShare * freshCycleGain_) finest.forgetAggregates();
}

double LevelChoice::leastGain() const {
  constexpr Interval sensible{0.08, 0.5};
  const std::optional<double> lowest = lowestEigenvalue();
  if (builtMost_ || !lowest) return sensible.low;
  const double onOneLevel = convergenceRate({std::min(*lowest, 1.0), 2}) * costs_->cycle / costs_->sweep;
  // Half of what one level promises, since a start on it loses the Krylov method's directions too. But a flow carries
  // the error away, and so one level beats its promise.
  const double share = doubts_ && doubts_->flows ? 1.5 : 0.5 / costs::priceOfLearning;
  return std::clamp(share * onOneLevel, sensible.low, sensible.high);
}

void LevelChoice::disappoint(const std::string &why) {
  // So that tries in vain add little to a long run of changing values.
  constexpr double triesPerDebt = 16;
  const bool stale = hierarchy_ && hierarchy_->finest().keptAggregates();
  hierarchy_.reset();
  current_ = used_ = false;
  if (stale) return;
  forecast_.reset();
  reason_ = verdict_ = why;
  debt_ = triesPerDebt * (costs_->setUp + 4 * costs_->cycle);
}

std::optional<double> LevelChoice::lowestEigenvalue() const {
  if (!current_ || !std::isnormal(hierarchy_->finest().depths().lowest)) return std::nullopt;
  return hierarchy_->finest().depths().lowest;
}

std::optional<Count> LevelChoice::predictedSweeps(double reduction) const {
  if (!used_) return std::nullopt;
  return Level::sweepsPerCycle * static_cast<Count>(cyclesFor(reduction));
}

const SweeperChoice *LevelChoice::sweepers() const { return used_ ? &hierarchy_->finest().sweepers() : nullptr; }

std::vector<std::string> LevelChoice::describe() const {
  if (reason_.empty() && !forecast_) return {};
  const std::string why = forecast_ ? text("levels were predicted to cost ", std::round(forecast_->levels),
                                           " products, and one level ", std::round(forecast_->oneLevel))
                                    : reason_;
  std::vector<std::string> lines = used_ ? hierarchy_->describe() : std::vector<std::string>{};
  lines.insert(lines.begin(), text("levels: ", used_ ? hierarchy_->finest().depths().levels : 1, ", because ", why));
  return lines;
}

} // namespace cjm
