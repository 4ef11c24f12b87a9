#include "solver/fixed_cycle.hpp"

#include "levels/hierarchy.hpp"
#include "levels/suitability.hpp"
#include "solver/polynomial.hpp"
#include "support/text.hpp"

namespace cjm {

FixedCycle::FixedCycle() = default;
FixedCycle::~FixedCycle() = default;

PetscErrorCode FixedCycle::prepare(Setup &setup, const Settings &settings, PetscObject owner) {
  if (generation_ == setup.generation()) return PETSC_SUCCESS;
  const System &system = setup.system();
  obstacle_ = obstacleToLevels(system, setup.workspace.raw());
  if (obstacle_.empty()) PetscCall(doubtAboutLevels(system, obstacle_));
  if (obstacle_.empty()) {
    LevelRules rules;
    rules.single = single_ = settings.precision == Precision::mixed;
    rules.linear = true;
    rules.sweepers = setup.sweeperRules();
    rules.owner = owner;
    if (!hierarchy_) hierarchy_ = std::make_unique<Hierarchy>();
    const double high = settings.eigenvalues ? setup.bounds.provenHigh : setup.bounds.spectrum.high;
    PetscCall(hierarchy_->build(system, high, setup.workspace, rules));
    if (hierarchy_->refusal()) obstacle_ = hierarchy_->refusal();
  }
  if (!obstacle_.empty()) hierarchy_.reset();
  transposed_ = false;
  generation_ = setup.generation();
  return PETSC_SUCCESS;
}

bool FixedCycle::isSelfContained() const { return !transposed_ && hierarchy_->isSelfContained(); }

PetscErrorCode FixedCycle::apply(Setup &setup, Vec b, Vec x, bool transposed) {
  double size = 1;
  transposed_ = transposed_ || transposed;
  if (single_) PetscCall(sizeForFloat(setup.system(), b, setup.workspace, size));
  return hierarchy_->cycle(b, size, x, transposed);
}

std::vector<std::string> FixedCycle::describe() const {
  if (!hierarchy_) return {"levels: 1, and so a polynomial, because " + obstacle_};
  std::vector<std::string> lines = hierarchy_->describe();
  lines.insert(lines.begin(), text("levels: ", hierarchy_->finest().depths().levels));
  return lines;
}

} // namespace cjm
