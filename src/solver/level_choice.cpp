#include "solver/level_choice.hpp"

#include "levels/costs.hpp"
#include "levels/hierarchy.hpp"
#include "levels/suitability.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

/// A limit below this names the degree of a polynomial, as an inner solver's does.
constexpr Count leastLimit = 100;

const costs::Levels &ratesOn(const GridMatrix *grid) {
  if (!grid) return costs::withoutGrid;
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

} // namespace

LevelChoice::LevelChoice() = default;
LevelChoice::~LevelChoice() = default;

void LevelChoice::open(const System &system, const SweeperChoice::Rules &rules) {
  if (const PetscObjectId pattern = system.owner().generation().pattern; pattern != pattern_) {
    hierarchy_.reset();
    pattern_ = pattern;
    lowest_ = INFINITY;
    gain_ = freshGain_ = sweepGain_ = debt_ = 0;
    wasNonsymmetric = false;
  }
  system_ = system;
  rules_ = rules;
  costs_.reset();
  credit_ = 0;
  current_ = used_ = false;
  reason_.clear();
  if (debt_ <= 0) verdict_.clear();
}

PetscErrorCode LevelChoice::examine() {
  std::shared_ptr<const GridMatrix> grid;
  PetscCall(doubtAboutLevels(system_, doubt_));
  guess_ = 1;
  if (doubt_.empty()) PetscCall(findGridForm(system_, grid));
  if (doubt_.empty()) PetscCall(guessLowestEigenvalue(system_, guess_));
  const costs::Levels &rates = ratesOn(grid.get());
  const double product = nominalProductTime(system_);
  costs_ = {rates.sweep, Level::sweepsPerCycle * rates.sweep + rates.restOfCycle + costs::fixedCycleTime / product,
            rates.setUp + costs::fixedSetUpTime / product};
  if (gain_ == 0) gain_ = rates.gain;
  return PETSC_SUCCESS;
}

double LevelChoice::cyclesFor(double reduction) const { return std::ceil(-std::log(reduction) / gain_); }

PetscErrorCode LevelChoice::weigh(const Settings &settings, const Bounds &bounds, const Prospect &prospect,
                                  bool &wanted) {
  const double centre = system_.centreScale();
  const bool standsAlone = bounds.secondLowest > 10 * bounds.spectrum.low;
  const double known = !bounds.settled ? bounds.provenLow : standsAlone ? bounds.secondLowest : bounds.spectrum.low;
  wanted = settings.levels.has_value();
  if (!wanted && known > 0 &&
      cycleLength({known, bounds.spectrum.high}, prospect.need) + prospect.onOneLevel < costs::fewSweeps) {
    reason_ = "few sweeps will do";
    return PETSC_SUCCESS;
  }
  if (!costs_) PetscCall(examine());
  reason_ = wanted ? "of -ksp_cjm_levels" : doubt_;
  if (wanted || !doubt_.empty()) return PETSC_SUCCESS;

  const double low = std::min(bounds.settled && !bounds.learned ? known : centre * guess_, bounds.spectrum.high);
  const double predicted = static_cast<double>(cycleLength({low, bounds.spectrum.high}, prospect.need));
  // What combined cycles have taken says more than their lower bound, which may be one eigenvalue far below the rest.
  const double sweeps = sweepGain_ > 0 ? -std::log(prospect.need) / sweepGain_
                                       : predicted * (bounds.settled ? 1 : costs::priceOfLearning);
  // A solve that has outlasted its prediction may well take as long again.
  const double ahead = std::max(sweeps, static_cast<double>(prospect.onOneLevel));
  const double cycles = cyclesFor(prospect.need);
  const double oneLevel = ahead * costs_->sweep;
  const double levels = cycles * costs_->cycle + (current_ ? 0 : std::max(0.0, costs_->setUp - credit_));
  const bool limitNeedsThem =
      ahead > static_cast<double>(prospect.limit - prospect.done) && cycles * Level::sweepsPerCycle < ahead;
  wanted = levels < oneLevel || limitNeedsThem;
  reason_ = limitNeedsThem && levels >= oneLevel
                ? text("one level would take about ", std::round(ahead), " sweeps, which the limit does not allow")
                : text("levels were predicted to cost ", std::round(levels), " products, and one level ",
                       std::round(oneLevel));
  return PETSC_SUCCESS;
}

PetscErrorCode LevelChoice::choose(const Settings &settings, const Bounds &bounds, Workspace &workspace,
                                   PetscObject owner, const Prospect &prospect, Hierarchy *&hierarchy) {
  hierarchy = nullptr;
  // What a limit leaves after the last cycle changes nothing in the account of a solve.
  if (prospect.done > 1 && prospect.limit - prospect.done < Level::sweepsPerCycle) return PETSC_SUCCESS;
  used_ = false;
  const char *const option = optionForOneLevel(settings);
  reason_ = option                        ? text("of ", option)
            : prospect.transposed         ? "the solve was transposed"
            : prospect.limit < leastLimit ? "so small a limit names a degree"
            : !verdict_.empty()           ? verdict_
                                          : obstacleToLevels(system_, workspace.raw());
  bool wanted = false;
  if (reason_.empty()) PetscCall(weigh(settings, bounds, prospect, wanted));
  if (!wanted) return PETSC_SUCCESS;

  if (!current_ || builtMost_ != settings.levels) {
    LevelRules rules;
    rules.most = settings.levels.value_or(rules.most);
    rules.single = settings.precision != Precision::full;
    rules.sweepers = rules_;
    rules.owner = owner;
    if (!hierarchy_) hierarchy_ = std::make_unique<Hierarchy>();
    current_ = false;
    PetscCall(hierarchy_->build(system_, bounds.spectrum.high, workspace, rules));
    builtMost_ = settings.levels;
    if (const char *refusal = hierarchy_->refusal()) {
      hierarchy_.reset();
      disappoint(refusal);
      return PETSC_SUCCESS;
    }
    current_ = true;
    lowest_ = hierarchy_->finest().depths().lowest;
    // One level was too slow, and how slow is no longer known.
    if (prospect.onOneLevel > 1) sweepGain_ = -std::log(prospect.need) / (2 * static_cast<double>(prospect.onOneLevel));
  }
  used_ = true;
  hierarchy = &*hierarchy_;
  return PETSC_SUCCESS;
}

void LevelChoice::countOneLevel(Count sweeps, double reduction) {
  if (!costs_ || !doubt_.empty() || !(reduction > 0 && reduction < 1)) return;
  const double cost = static_cast<double>(sweeps) * costs_->sweep;
  constexpr double tellingReduction = 1e-2;
  if (reduction < tellingReduction) sweepGain_ = -std::log(reduction) / static_cast<double>(sweeps);
  credit_ += std::max(0.0, cost - cyclesFor(reduction) * costs_->cycle);
  debt_ -= cost;
}

void LevelChoice::countCycles(Count cycles, double reduction) {
  // Aggregates that have lost this much of their first gain cost more to keep than to find again.
  constexpr double leastKeptShare = 0.75;
  constexpr Count fewestCycles = 3;
  if (cycles < fewestCycles || !(reduction > 0 && reduction < 1)) return;
  Level &finest = hierarchy_->finest();
  gain_ = -std::log(reduction) / static_cast<double>(cycles);
  if (!finest.keptAggregates()) freshGain_ = gain_;
  if (gain_ < leastKeptShare * freshGain_) finest.forgetAggregates();
}

double LevelChoice::leastGain() const {
  constexpr double slowest = 0.08;
  const double lowest = std::min(std::isfinite(lowest_) ? lowest_ : guess_, 1.0);
  if (!doubt_.empty() || builtMost_) return slowest;
  return std::clamp(convergenceRate({lowest, 2}) / costs::priceOfLearning * costs_->cycle / costs_->sweep / 2, slowest,
                    0.5);
}

void LevelChoice::disappoint(const std::string &why) {
  // So that tries in vain add little to a long run of changing values.
  constexpr double triesPerDebt = 16;
  const bool stale = hierarchy_ && hierarchy_->finest().keptAggregates();
  hierarchy_.reset();
  current_ = used_ = false;
  if (stale) return;
  reason_ = verdict_ = why;
  debt_ = triesPerDebt * (costs_->setUp + 4 * costs_->cycle);
}

std::optional<double> LevelChoice::lowestEigenvalue() const {
  if (!current_ || !std::isfinite(lowest_)) return std::nullopt;
  return lowest_;
}

std::optional<Count> LevelChoice::predictedSweeps(double reduction) const {
  if (!used_) return std::nullopt;
  return Level::sweepsPerCycle * static_cast<Count>(cyclesFor(reduction));
}

const SweeperChoice *LevelChoice::sweepers() const { return used_ ? &hierarchy_->finest().sweepers() : nullptr; }

std::vector<std::string> LevelChoice::describe() const {
  if (reason_.empty()) return {};
  std::vector<std::string> lines = used_ ? hierarchy_->describe() : std::vector<std::string>{};
  lines.insert(lines.begin(),
               text("levels: ", used_ ? hierarchy_->finest().depths().levels : 1, ", because ", reason_));
  return lines;
}

} // namespace cjm
