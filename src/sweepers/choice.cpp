#include "sweepers/choice.hpp"

#include "support/text.hpp"
#include "sweepers/block_sweeper.hpp"
#include "sweepers/pairs.hpp"

namespace cjm {
namespace {

/// The fastest first. The last serves everything.
constexpr std::array kinds{&pairedKind, &stencilKind, &sparsePairedKind, &sparseKind, &genericKind};

bool isOnGrid(Form form) { return form == Form::stencil || form == Form::variable; }

bool answersTo(const SweeperKind &kind, Form pinned) {
  return pinned == Form::automatic || kind.form == (isOnGrid(pinned) ? Form::stencil : pinned);
}

} // namespace

PetscErrorCode SweeperChoice::open(const System &system, const Rules &rules, bool rawVectors) {
  rows_ = system.scaledRows() ? *system.scaledRows() : system;
  blockSweeper_.reset();
  const PetscObjectId pattern = rows_.owner().generation().pattern;
  if (pattern != pattern_ || !(rules.tuning == rules_.tuning)) {
    candidates_.clear();
    for (const SweeperKind *kind : kinds)
      for (const bool single : {false, true})
        if (!single || kind->needsEntries()) candidates_.push_back({kind, single, {}, {}});
    doneOnPattern_ = 0;
    colours_.reset();
  }
  if (colours_ && colours_->byValues) colours_.reset();
  for (Candidate &candidate : candidates_) {
    candidate.offer.reset();
    candidate.current = false;
  }
  system_ = system;
  rules_ = rules;
  pattern_ = pattern;
  obstacle_ = obstacleToFastKinds(rawVectors);
  constant_ = rows_.constantForm();
  grid_.reset();
  chosen_ = nullptr;
  passedOver_.clear();
  doneOnValues_ = 0;

  const Form pinned = rules.pinned;
  if (pinned == Form::automatic || pinned == Form::generic || system.isTranspose() ||
      system.survey().defect.kind != Defect::none)
    return PETSC_SUCCESS;
  if (obstacle_.empty() && pinned == Form::variable) PetscCall(findGridForm());
  const Recognition form = grid_.value_or(constant_);
  PetscCheck(obstacle_.empty() && (form.matrix || !isOnGrid(pinned)), system.comm(), PETSC_ERR_SUP,
             "the sweeper that %s names cannot serve this operator: %s; use %s auto", rules.option,
             obstacle_.empty() ? describe(form.obstacle) : obstacle_.c_str(), rules.option);
  return PETSC_SUCCESS;
}

std::string SweeperChoice::obstacleToFastKinds(bool rawVectors) const {
  if (!system_.owner().obstacleToReading().empty()) return system_.owner().obstacleToReading();
  if (!rows_.survey().taken) return "the preconditioner is not jacobi, pbjacobi or none";
  if (!rawVectors) return "the vectors are not plain arrays on the host";
  if (!rows_.survey().real) return "the matrix or its diagonal has complex entries";
  return system_.isTranspose() ? "the solve was transposed" : "";
}

PetscErrorCode SweeperChoice::findGridForm() {
  if (grid_) return PETSC_SUCCESS;
  Recognition form = constant_;
  if (rules_.pinned == Form::variable || form.obstacle == Obstacle::valuesVary)
    PetscCall(rows_.owner().variableForm(system_.dm(), form));
  grid_ = form;
  return PETSC_SUCCESS;
}

PetscErrorCode SweeperChoice::findColours() {
  if (colours_) return PETSC_SUCCESS;
  const auto colours = std::make_shared<Colouring>();
  Entries entries;
  PetscCall(rows_.owner().read(entries));
  PetscCall(colours->find(entries));
  colours_ = colours;
  return PETSC_SUCCESS;
}

/// Holds the grid form's rows within `delta` of the matrix's from now on.
PetscErrorCode SweeperChoice::tighten(double delta) {
  const double tolerance = system_.relativeToDiagonal(delta);
  if (!constant_.matrix || constant_.matrix->exact() || constant_.matrix->delta <= tolerance) return PETSC_SUCCESS;
  PetscCall(system_.owner().constantForm(system_.dm(), {std::min(tolerance, rules_.tolerance)}, constant_));
  grid_.reset();
  for (Candidate &candidate : candidates_) {
    if (!candidate.kind->needsGrid()) continue;
    candidate.offer.reset();
    candidate.current = false;
  }
  return PETSC_SUCCESS;
}

SweeperParts SweeperChoice::partsFor(const Candidate &candidate) const {
  return {candidate.kind->needsEntries() ? rows_ : system_, rules_.tuning, candidate.single,
          grid_ ? grid_->matrix : nullptr, candidate.kind->needsColours() ? colours_ : nullptr};
}

PetscErrorCode SweeperChoice::askForOffer(Candidate &candidate) {
  if (candidate.offer) return PETSC_SUCCESS;
  Offer offer;
  if (candidate.kind->needsGrid()) {
    PetscCall(findGridForm());
    if (!grid_->matrix) offer.refusal = describe(grid_->obstacle);
  }
  if (candidate.kind->needsColours()) offer.refusal = obstacleToAnyPairs(rows_);
  if (offer.refusal.empty()) PetscCall(candidate.kind->offer(partsFor(candidate), offer));
  candidate.offer = offer;
  return PETSC_SUCCESS;
}

double SweeperChoice::total(const Candidate &candidate, Cost cost, Count expected) const {
  const double ahead = static_cast<double>(expected) + doneOnValues_;
  const double share = (ahead + 1) / (static_cast<double>(expected) + doneOnPattern_ + 1);
  return ahead * cost.perSweep + (candidate.current ? 0 : cost.packing) + (candidate.sweeper ? 0 : share * cost.layout);
}

PetscErrorCode SweeperChoice::findCheapest(const SweeperRequest &request, Candidate *&best) {
  best = &candidates_.back();
  PetscCall(askForOffer(*best));
  double least = answersTo(*best->kind, rules_.pinned) ? total(*best, best->offer->cost, request.expected) : INFINITY;
  for (Candidate &candidate : candidates_) {
    const SweeperKind &kind = *candidate.kind;
    if (!obstacle_.empty() || !kind.needsEntries() || candidate.single != request.single) continue;
    if (!answersTo(kind, rules_.pinned) || (kind.paired && (!request.pairs || system_.scaledRows()))) continue;
    if (total(candidate, kind.least, request.expected) >= least) continue;
    PetscCall(askForOffer(candidate));
    const double cost = total(candidate, candidate.offer->cost, request.expected);
    if (!candidate.offer->refusal.empty() || cost >= least) continue;
    // Colours take a pass over the graph, so they are sought only for a kind that would win with them.
    if (kind.needsColours()) {
      PetscCall(findColours());
      candidate.offer->refusal = colours_->obstacle;
      if (!colours_->obstacle.empty()) continue;
    }
    least = cost;
    best = &candidate;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode SweeperChoice::build(Candidate &candidate) {
  // One copy of the entries at a time, for the memory.
  for (Candidate &other : candidates_) {
    if (&other == &candidate || !candidate.kind->needsEntries()) continue;
    other.sweeper.reset();
    other.current = false;
  }
  Offer &offer = *candidate.offer;
  PetscCall(candidate.kind->make(partsFor(candidate), offer.cost, candidate.sweeper));
  candidate.current = true;
  return PETSC_SUCCESS;
}

PetscErrorCode SweeperChoice::choose(const SweeperRequest &request, Sweeper *&sweeper) {
  Sweeper *const last = std::exchange(chosen_, nullptr);
  Candidate *best = nullptr;
  if (obstacle_.empty() && !system_.scaledRows()) PetscCall(tighten(request.delta));
  PetscCall(findCheapest(request, best));
  const bool built = !best->current;
  if (built) PetscCall(build(*best));
  const bool wrapped = system_.scaledRows() && best->kind->needsEntries();
  if (wrapped && (built || !blockSweeper_)) blockSweeper_ = makeBlockSweeper(system_, *best->sweeper);
  sweeper = chosen_ = wrapped ? blockSweeper_.get() : best->sweeper.get();
  if (!built && chosen_ == last) return PETSC_SUCCESS;
  explain(request, *best);
  return PetscInfo(system_.matrix(), "cjm sweeper: %s; passed over: %s\n", chosen_->traits().name.c_str(),
                   passedOver_.empty() ? "none" : passedOver_.c_str());
}

void SweeperChoice::explain(const SweeperRequest &request, const Candidate &best) {
  passedOver_.clear();
  const auto add = [&](const std::string &what, const std::string &reason) {
    passedOver_ += text(passedOver_.empty() ? "" : "; ", what, ", because ", reason);
  };
  if (!obstacle_.empty()) return add("the fast sweepers", obstacle_);
  if (rules_.pinned != Form::automatic && rules_.pinned != Form::stencil)
    add("the others", text("of ", rules_.option));
  else if (chosen_->traits().form == Form::variable)
    add("stencil", describe(Obstacle::valuesVary));
  for (const Candidate *candidate = candidates_.data(); candidate->kind != best.kind; ++candidate) {
    const SweeperKind &kind = *candidate->kind;
    if (candidate->single != request.single || !answersTo(kind, rules_.pinned)) continue;
    const bool slower = candidate->offer && candidate->offer->cost.perSweep >= best.offer->cost.perSweep;
    add(kind.name, kind.paired && !request.pairs ? "this polynomial must be applied sweep by sweep"
                   : candidate->offer && !candidate->offer->refusal.empty() ? candidate->offer->refusal
                   : slower ? "its padding, halos or zeros would make it slower"
                            : "so few sweeps do not repay its set-up");
  }
}

} // namespace cjm
