#include "solver/sweeper_choice.hpp"

#include "support/object.hpp"
#include "support/text.hpp"

namespace cjm {
namespace {

/// The sweeps that repay building each form. PETSc's own product is quicker in cache, and tiny systems add a fixed cost.
Count sweepsToRepay(Form form, double entries) {
  const bool inCache = entries < 3e5;
  const double sweeps = form == Form::stencil ? 3 : form == Form::variable ? (inCache ? 45 : 30) : (inCache ? 80 : 45);
  return static_cast<Count>(sweeps + 3e4 / (entries + 1000));
}

} // namespace

PetscErrorCode SweeperChoice::open(const Settings &settings, DM dm, bool distrustCache) {
  pinned_ = settings.form;
  tuning_ = settings.tuning;
  dm_.reset();
  if (dm) PetscCall(dm_.share(dm));
  request_ = {dm, settings.stencilTolerance, pinned_ == Form::variable, distrustCache};
  recognition_ = {};
  generic_ = makeGenericSweeper(system_, workspace_);
  fast_.reset();
  chosen_ = Form::generic;
  tooUneven_ = false;
  done_ = 0;
  obstacle_ = obstacleToAllFastForms();
  if (obstacle_.empty()) PetscCall(recogniseAgain());
  request_.distrustCache = false;
  return checkPinnedForm();
}

std::string SweeperChoice::obstacleToAllFastForms() const {
  if (!isAij(system_.matrix()))
    return text("the matrix is of type ", typeName(asObject(system_.matrix())), ", not AIJ");
  if (!system_.hasDiagonalPreconditioner()) return "the preconditioner is neither jacobi nor none";
  if (!isPlain(system_.model())) return "the vectors are not plain arrays on the host";
  if (!system_.survey.real) return "the matrix or its diagonal has complex entries";
  return {};
}

PetscErrorCode SweeperChoice::recogniseAgain() { return recognise(system_.matrix(), request_, recognition_); }

PetscErrorCode SweeperChoice::checkPinnedForm() const {
  if (pinned_ == Form::automatic || pinned_ == Form::generic || system_.survey.defect.kind != Defect::none)
    return PETSC_SUCCESS;
  const bool served = pinned_ == Form::sparse || (grid() && (grid()->constant || pinned_ == Form::variable));
  PetscCheck(served && obstacle_.empty(), system_.comm(), PETSC_ERR_SUP,
             "the sweeper that -ksp_cjm_sweeper names cannot serve this operator: %s; use -ksp_cjm_sweeper auto",
             obstacle_.empty() ? describe(recognition_.obstacle) : obstacle_.c_str());
  return PETSC_SUCCESS;
}

PetscErrorCode SweeperChoice::tighten(double delta) {
  request_.tolerance = std::min(request_.tolerance, delta);
  if (!grid() || grid()->exact() || grid()->delta <= delta) return PETSC_SUCCESS;
  if (built_ != Form::sparse) fast_.reset();
  // A pinned stencil sweeper goes on with the rows as they are.
  request_.acceptVariable = request_.acceptVariable || pinned_ == Form::stencil;
  return recogniseAgain();
}

PetscErrorCode SweeperChoice::choose(Count expected, bool wantSingle, Sweeper *&sweeper) {
  const bool fastServes = obstacle_.empty() && pinned_ != Form::generic && !system_.transposed;
  if (fastServes) {
    if (wantSingle != single_) fast_.reset();
    single_ = wantSingle;
    if (!fast_) PetscCall(build(expected));
  }
  chosen_ = fastServes && fast_ ? built_ : Form::generic;
  sweeper = chosen_ == Form::generic ? generic_.get() : fast_.get();
  return PETSC_SUCCESS;
}

PetscErrorCode SweeperChoice::build(Count expected) {
  const auto repays = [&](Form form) {
    if (pinned_ != Form::automatic) return (pinned_ == Form::sparse) == (form == Form::sparse);
    return expected >= sweepsToRepay(form, system_.survey.storedEntries) - done_;
  };
  const SweeperParts parts{system_, workspace_, tuning_, single_};
  if (recognition_.obstacle == Obstacle::valuesVary && repays(Form::variable)) {
    request_.acceptVariable = true;
    PetscCall(recogniseAgain());
  }
  if (grid()) {
    built_ = grid()->constant && pinned_ != Form::variable ? Form::stencil : Form::variable;
    if (repays(built_)) fast_ = makeStencilSweeper(parts, recognition_.matrix);
  }
  if (!fast_ && !tooUneven_ && repays(Form::sparse)) {
    built_ = Form::sparse;
    PetscCall(makeSparseSweeper(parts, pinned_ == Form::sparse, fast_));
    tooUneven_ = !fast_;
  }
  return PETSC_SUCCESS;
}

std::string SweeperChoice::passedOver() const {
  if (chosen_ == Form::stencil) return {};
  if (!obstacle_.empty()) return text("the fast sweepers, because ", obstacle_);
  if (pinned_ == chosen_) return "the others, because of -ksp_cjm_sweeper";
  if (system_.transposed) return "the fast sweepers, because the solve was transposed";
  if (chosen_ == Form::generic && !tooUneven_)
    return "the fast sweepers, because so few sweeps do not repay their set-up";
  return text("stencil, because ", describe(recognition_.obstacle),
              tooUneven_ ? "; sparse, because the rows are too uneven in length" : "");
}

} // namespace cjm
