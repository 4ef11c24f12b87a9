#pragma once

#include <optional>
#include <vector>

#include "sweepers/sweeper.hpp"

namespace cjm {

/// Picks the kind of sweeper that will cost least, set-up included, and keeps why it passed the others over.
class SweeperChoice {
public:
  struct Rules {
    Form pinned = Form::automatic;
    double tolerance = 0; ///< of a grid form's rows, relative to their diagonal entries
    Tuning tuning;
    const char *option = ""; ///< that pins the form
  };

  /// Starts on a new system. The last one's sweeper lends its plans to the next, if the pattern is the same. It is an
  /// error if the pinned form cannot serve. Collective.
  PetscErrorCode open(const System &system, const Rules &rules, bool rawVectors);

  /// The sweeper for the next cycle, which lasts until the next call. Collective, but it sends no message if it has
  /// met the request before.
  PetscErrorCode choose(const SweeperRequest &request, Sweeper *&sweeper);

  /// Sweeps that were done count towards building a faster sweeper, since more like them will follow.
  void count(Count sweeps) {
    doneOnValues_ += static_cast<double>(sweeps);
    doneOnPattern_ += static_cast<double>(sweeps);
  }

  [[nodiscard]] bool isOpen() const { return system_.isOpen(); }

  /// Of the sweeper that was chosen last; null before the first.
  [[nodiscard]] const SweeperTraits *traits() const { return chosen_ ? &chosen_->traits() : nullptr; }
  /// Why it is not a faster one; empty if there is none.
  [[nodiscard]] const std::string &passedOver() const { return passedOver_; }

private:
  /// A kind in one precision.
  struct Candidate {
    const SweeperKind *kind;
    bool single;
    std::optional<Offer> offer;
    std::unique_ptr<Sweeper> sweeper;
    bool current = false; ///< the sweeper is for these values and this grid form
  };

  [[nodiscard]] std::string obstacleToFastKinds(bool rawVectors) const;
  [[nodiscard]] double total(const Candidate &candidate, Cost cost, Count expected) const;
  [[nodiscard]] SweeperParts partsFor(const Candidate &candidate) const;
  PetscErrorCode findGridForm();
  PetscErrorCode findColours();
  PetscErrorCode tighten(double delta);
  PetscErrorCode askForOffer(Candidate &candidate);
  PetscErrorCode findCheapest(const SweeperRequest &request, Candidate *&best);
  PetscErrorCode build(Candidate &candidate);
  void explain(const SweeperRequest &request, const Candidate &best);

  System system_;
  System rows_; ///< what the fast kinds sweep: the system itself, or its scaled rows
  Rules rules_;
  std::string obstacle_; ///< to every kind but the generic one
  PetscObjectId pattern_ = 0;
  Recognition constant_;
  std::optional<Recognition> grid_;          ///< found when a kind first needs it
  std::shared_ptr<const Colouring> colours_; ///< likewise
  std::vector<Candidate> candidates_;
  std::unique_ptr<Sweeper> blockSweeper_;
  Sweeper *chosen_ = nullptr;
  std::string passedOver_;
  double doneOnValues_ = 0;
  double doneOnPattern_ = 0;
};

} // namespace cjm
