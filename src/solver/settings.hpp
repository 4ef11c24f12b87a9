#pragma once

#include <optional>
#include <vector>

#include "bounds/bounds.hpp"
#include "sweepers/sweeper.hpp"

namespace cjm {

enum class Precision { full, mixed, automatic };

/// What the user can choose. An empty optional leaves the choice to the library.
struct Settings {
  Source source = Source::automatic;
  std::optional<Interval> eigenvalues;
  std::optional<Ordering> ordering;
  std::optional<Count> cycleLength;
  std::vector<double> weights; ///< a given scheme
  std::vector<PetscInt> repeats;
  Kind kind = Kind::first;
  bool kindIsGiven = false;
  std::optional<Count> levels; ///< at most
  std::optional<bool> smoother;
  std::optional<Interval> smoothingRange;
  Form form = Form::automatic;
  double stencilTolerance = 1e-7;
  Precision precision = Precision::automatic;
  bool monitorSweeps = false;
  bool progress = false;
  Tuning tuning;
};

/// Only a solver looks at residuals. The others apply one fixed polynomial.
enum class Role { solver, untested, smoother, preconditioner };

} // namespace cjm
