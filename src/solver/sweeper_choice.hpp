#pragma once

#include "matrix/recognition.hpp"
#include "solver/settings.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {

/// Picks the fastest sweeper that serves a system, once there are enough sweeps to repay building it.
class SweeperChoice {
public:
  SweeperChoice(System &system, Workspace &workspace) : system_(system), workspace_(workspace) {}

  /// Starts on a surveyed system, and looks for a constant stencil. Collective.
  PetscErrorCode open(const Settings &settings, DM dm, bool distrustCache);

  /// Holds the sweeper's rows within `delta` of the matrix's from now on. Collective.
  PetscErrorCode tighten(double delta);

  /// The sweeper for the next cycle, when about `expected` sweeps lie ahead. Collective.
  PetscErrorCode choose(Count expected, bool wantSingle, Sweeper *&sweeper);

  void count(Count sweeps) { done_ += sweeps; }

  /// The matrix's grid form, if one has been found.
  [[nodiscard]] const GridMatrix *grid() const { return recognition_.matrix.get(); }

  // Of the sweeper that was chosen last.
  [[nodiscard]] Form form() const { return chosen_; }
  [[nodiscard]] bool single() const { return chosen_ != Form::generic && single_; }
  [[nodiscard]] double delta() const { return usesGrid() ? grid()->delta : 0; }
  [[nodiscard]] double drift() const { return usesGrid() ? grid()->drift : 0; }
  [[nodiscard]] const char *instructions() const { return tuning_.instructions->name; }
  /// Why it is not a faster one; empty if there is none.
  [[nodiscard]] std::string passedOver() const;

private:
  [[nodiscard]] bool usesGrid() const { return (chosen_ == Form::stencil || chosen_ == Form::variable) && grid(); }
  [[nodiscard]] std::string obstacleToAllFastForms() const;
  PetscErrorCode recogniseAgain();
  PetscErrorCode build(Count expected);
  PetscErrorCode checkPinnedForm() const;

  System &system_;
  Workspace &workspace_;
  Form pinned_ = Form::automatic;
  Tuning tuning_;
  RecognitionRequest request_;
  Handle<DM> dm_;
  Recognition recognition_;
  std::string obstacle_; ///< to every form but the generic one
  bool tooUneven_ = false;

  std::unique_ptr<Sweeper> generic_;
  std::unique_ptr<Sweeper> fast_;
  Form built_ = Form::generic;
  Form chosen_ = Form::generic;
  bool single_ = false;
  Count done_ = 0;
};

} // namespace cjm
