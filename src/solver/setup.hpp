#pragma once

#include "solver/sweeper_choice.hpp"

namespace cjm {

/// What a KSP or PC is asked to work on.
struct Problem {
  Mat matrix = nullptr;
  PC pc = nullptr;     ///< set up already
  std::string pcState; ///< changes whenever the PC is set up afresh
  DM dm = nullptr;
  Role role = Role::solver;
  std::string prefix;
};

/// Everything that is known of an operator before the first sweep: its survey, its bounds and its sweepers.
class Setup {
public:
  Setup() = default;
  Setup(const Setup &) = delete;
  Setup &operator=(const Setup &) = delete;

  /// Redoes the set-up if the operator, or a setting that it depends on, has changed. For a fixed polynomial that
  /// check sends no message. Collective.
  PetscErrorCode update(const Problem &problem, const Settings &settings);

  /// Reads the entries again, and redoes the set-up if they were changed behind PETSc's back. Collective.
  PetscErrorCode verify(const Settings &settings, bool &changed);

  /// Raised whenever the set-up is redone; 0 before the first.
  [[nodiscard]] int version() const { return version_; }
  [[nodiscard]] Role role() const { return problem_.role; }
  [[nodiscard]] PC pc() const { return problem_.pc; }

  System system;
  Workspace workspace;
  Bounds bounds;
  SweeperChoice sweepers{system, workspace};

private:
  /// What the set-up depends on, besides the matrix's entries.
  struct Key {
    std::array<PetscInt64, 6> objects{};
    std::string pc;
    std::array<double, 6> settings{};

    PetscErrorCode read(const Problem &problem, const Settings &chosen);
    bool operator==(const Key &other) const {
      return objects == other.objects && pc == other.pc && settings == other.settings;
    }
  };

  PetscErrorCode redo(const Settings &settings, bool distrustCache);
  PetscErrorCode inspect(Mat aij);

  Problem problem_;
  Key key_;
  Stamp stamp_;
  PetscInt rows_ = -1;
  bool valid_ = false;
  bool verified_ = false; ///< the entries were read during this solve
  int version_ = 0;
};

/// Whether a preconditioner has failed on any rank. Collective.
PetscErrorCode hasFailed(PC pc, bool &failed);

} // namespace cjm
