#pragma once

#include "matrix/quick_product.hpp"
#include "solver/level_choice.hpp"
#include "solver/settings.hpp"
#include "sweepers/choice.hpp"

namespace cjm {

/// What a KSP or PC is asked to work on.
struct Problem {
  Mat matrix = nullptr;
  PC pc = nullptr; ///< set up already
  DM dm = nullptr;
  Vec model = nullptr; ///< the solution, if there is one yet
  Role role = Role::solver;
  Check check = Check::agreed;
  std::string prefix;
  bool inspect = false; ///< look at all the values too, which makes the check an agreed one
};

/// A system or its transpose, with the sweepers for it.
struct Side {
  System system;
  SweeperChoice sweepers;
  QuickProduct product;
};

/// Everything that is known of an operator before the first sweep: its system, its bounds and its sweepers.
class Setup {
public:
  /// Redoes the set-up if the Operator has a new generation, or a setting that it depends on has changed. Collective,
  /// but with a silent check and nothing new it sends no message.
  PetscErrorCode update(const Problem &problem, const Settings &settings);

  /// Reads the entries again, and redoes the set-up if they were changed behind PETSc's back. Collective.
  PetscErrorCode verify(const Settings &settings, bool &changed);

  /// The side that a solve works on. It keeps its address, and follows a set-up that is redone. Collective.
  PetscErrorCode side(bool transposed, Side *&result);

  /// Raised whenever the set-up is redone; 0 before the first. Whatever is derived from it keys on this.
  [[nodiscard]] int generation() const { return generation_; }
  [[nodiscard]] Role role() const { return problem_.role; }
  [[nodiscard]] const System &system() const { return sides_[0].system; }
  [[nodiscard]] const SweeperChoice::Rules &sweeperRules() const { return rules_; }
  /// The bounds, with the lower one from the levels where only they know it.
  [[nodiscard]] Interval knownSpectrum() const;
  /// Of the side that was asked for last.
  [[nodiscard]] const SweeperChoice &latestSweepers() const { return sides_[latest_].sweepers; }

  Workspace workspace;
  Bounds bounds;
  LevelChoice levels;

private:
  /// What the set-up depends on.
  struct Key {
    PetscObjectId values = 0;
    PetscObjectState pcBuiltFrom = -1; ///< the state of the PC's matrix
    bool pcFollows = false;
    bool raw = false;
    std::array<PetscInt64, 7> objects{};
    std::string pcType;
    std::array<double, 5> settings{};
    Tuning tuning;

    PetscErrorCode read(const Problem &problem, const Settings &chosen, const Key &last);
    bool operator==(const Key &other) const;
  };

  PetscErrorCode updateOperator();
  PetscErrorCode fitWorkspace(bool stale);
  PetscErrorCode redo(const Settings &settings);
  PetscErrorCode openSide(int index);

  Problem problem_;
  Operator *operator_ = nullptr;
  Key key_;
  SweeperChoice::Rules rules_;
  std::array<Side, 2> sides_; ///< the transpose is opened when it is first asked for
  int latest_ = 0;
  PetscInt rows_ = -1;
  bool valid_ = false;
  bool verified_ = false; ///< the entries were read during this solve
  int generation_ = 0;
};

} // namespace cjm
