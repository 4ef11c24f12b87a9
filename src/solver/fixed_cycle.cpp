#include "solver/fixed_cycle.hpp"

#include "levels/hierarchy.hpp"
#include "levels/suitability.hpp"
#include "solver/polynomial.hpp"
#include "support/text.hpp"

namespace cjm {

FixedCycle::FixedCycle() = default;
FixedCycle::~FixedCycle() = default;

PetscErrorCode FixedCycle::prepare(Setup &setup, const Settings &settings, PetscObject owner, bool transposed) {
  if (transposed && !std::exchange(needsCopy_, true)) generation_ = 0;
  if (generation_ == setup.generation()) return PETSC_SUCCESS;
  obstacle_ = obstacleToLevels(setup.system(), setup.workspace.raw());
  if (obstacle_.empty()) PetscCall(doubtAboutLevels(setup.system(), obstacle_));
  if (obstacle_.empty()) {
    // These cases are known ahead, which spares them a second build.
    bool guarded = false;
    PetscCall(GuardCells::arePresent(setup.system(), guarded));
    needsCopy_ = needsCopy_ || guarded || realsPerScalar > 1 || settings.form == Form::generic;
    PetscCall(build(setup, settings, owner));
  }
  if (obstacle_.empty() && !hierarchy_->isSelfContained() && !std::exchange(needsCopy_, true))
    PetscCall(build(setup, settings, owner));
  if (!obstacle_.empty()) {
    hierarchy_.reset();
    jacobi_.reset();
    copy_.reset();
  }
  generation_ = setup.generation();
  return PETSC_SUCCESS;
}

PetscErrorCode FixedCycle::build(Setup &setup, const Settings &settings, PetscObject owner) {
  System system;
  if (needsCopy_) PetscCall(openCopy(setup, system));
  LevelRules rules;
  rules.single = single_ = settings.precision == Precision::mixed;
  rules.linear = true;
  rules.sweepers = setup.sweeperRules();
  rules.owner = owner;
  if (!hierarchy_) hierarchy_ = std::make_unique<Hierarchy>();
  const double high = settings.eigenvalues ? setup.bounds.provenHigh : setup.bounds.spectrum.high;
  PetscCall(hierarchy_->build(needsCopy_ ? system : setup.system(), high, setup.workspace, rules));
  if (hierarchy_->refusal()) obstacle_ = hierarchy_->refusal();
  return PETSC_SUCCESS;
}

PetscErrorCode FixedCycle::openCopy(Setup &setup, System &system) {
  const System &original = setup.system();
  const PetscObjectId pattern = original.owner().generation().pattern;
  if (!isAij(original.matrix())) {
    Entries entries;
    PetscCall(original.owner().read(entries));
    PetscCall(createAijFrom(entries, copy_));
  } else if (copy_.get() && pattern == copiedPattern_) {
    PetscCall(MatCopy(original.matrix(), copy_, SAME_NONZERO_PATTERN)); // so the levels may keep their aggregates
  } else {
    PetscCall(MatDuplicate(original.matrix(), MAT_COPY_VALUES, copy_.receive()));
  }
  copiedPattern_ = pattern;
  DM dm = nullptr;
  Operator *owner = nullptr;
  PetscCall(MatGetDM(original.matrix(), &dm));
  PetscCall(Operator::of(copy_, owner));
  PetscCall(owner->update(Check::agreed));
  return openWithJacobi(*owner, dm ? dm : original.dm(), setup.sweeperRules().tolerance, setup.workspace, jacobi_,
                        system);
}

PetscErrorCode FixedCycle::apply(Setup &setup, Vec b, Vec x, bool transposed) {
  double size = 1;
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
