// Options and arguments that the KSP and the PC share. Every error names the option and what it takes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "schedule/chebyshev.hpp"
#include "schedule/ordering.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// What is refused as absurd. docs/options.md states these.
namespace limits {
constexpr Count degree = 100000;
constexpr Count weights = 10000;
/// For an upper bound or a weight, so that its square and that of its inverse are still numbers.
constexpr double magnitude = 1e150;
constexpr double smoothingFraction = 100;
} // namespace limits

/// An option that takes a count, from 1 to `most`.
struct CountOption {
  const char *name;
  Count most;

  /// PETSC_DECIDE gives nothing.
  PetscErrorCode check(MPI_Comm comm, double count, std::optional<Count> &value) const;
};

/// An option that takes two positive numbers in order, the larger at most `most`.
struct IntervalOption {
  const char *name;
  const char *form; ///< how the pair is written, such as "min,max"
  double most;

  /// PETSC_DECIDE for both gives nothing.
  PetscErrorCode check(MPI_Comm comm, Interval interval, std::optional<Interval> &value) const;
};

/// The largest PetscInt that is also a double.
constexpr Count largestCount = std::min<Count>(PETSC_MAX_INT, Count{1} << 53);
constexpr CountOption cycleLengthOption{"-ksp_cjm_cycle_length", largestCount};
constexpr CountOption levelsOption{"-ksp_cjm_levels", largestCount};
constexpr CountOption degreeOption{"-pc_cjm_degree", limits::degree};
constexpr IntervalOption kspEigenvaluesOption{"-ksp_cjm_eigenvalues", "min,max", limits::magnitude};
constexpr IntervalOption pcEigenvaluesOption{"-pc_cjm_eigenvalues", "min,max", limits::magnitude};
constexpr IntervalOption smoothingRangeOption{"-ksp_cjm_smoothing_range", "low,high", limits::smoothingFraction};
inline CountOption repeatsOption() { return {"-ksp_cjm_repeats", longestCycle(Ordering::srj)}; }

/// Reads options inside a setfromoptions operation. Each call leaves its result alone if the option is absent.
class OptionReader {
public:
  explicit OptionReader(OptionItems items) : PetscOptionsObject(items) {}

  PetscErrorCode choice(const char *name, const char *help, const std::vector<const char *> &choices, int &index) const;
  PetscErrorCode flag(const char *name, const char *help, bool current, std::optional<bool> &value) const;
  PetscErrorCode count(const CountOption &option, const char *help, std::optional<Count> &value) const;
  PetscErrorCode real(const char *name, const char *help, double &value) const;
  PetscErrorCode interval(const IntervalOption &option, const char *help, std::optional<Interval> &value) const;
  PetscErrorCode list(const char *name, const char *help, std::optional<std::vector<double>> &values) const;

  template <typename Enum>
  PetscErrorCode enumeration(const char *name, const char *help, const std::vector<const char *> &choices,
                             Enum &value) const {
    auto index = static_cast<int>(value);
    PetscCall(choice(name, help, choices, index));
    value = static_cast<Enum>(index);
    return PETSC_SUCCESS;
  }

private:
  PetscErrorCode word(const char *name, const char *help, const std::string &shown,
                      std::optional<std::string> &value) const;

  OptionItems PetscOptionsObject; // the name that PETSc's macros expect
};

/// An empty database, for a call that must not see the user's options.
class NoOptions {
public:
  NoOptions() = default;
  NoOptions(const NoOptions &) = delete;
  NoOptions &operator=(const NoOptions &) = delete;
  ~NoOptions() { static_cast<void>(PetscOptionsDestroy(&options_)); }

  PetscErrorCode create() { return PetscOptionsCreate(&options_); }
  operator PetscOptions() const { return options_; } // NOLINT(google-explicit-constructor): stands in for it

private:
  PetscOptions options_ = nullptr;
};

/// The arguments of setters, which follow the object. Each is refused if it is out of range or, under a PETSc that is
/// built for debugging, if the ranks disagree on it.
PetscErrorCode acceptCount(PetscObject object, const CountOption &option, PetscInt count, std::optional<Count> &value);
PetscErrorCode acceptInterval(PetscObject object, const IntervalOption &option, Interval interval,
                              std::optional<Interval> &value);
/// `index` must be one of the first `count` values of a public enumeration.
PetscErrorCode acceptChoice(PetscObject object, const char *option, int index, int count);

/// Writes an output argument that may be null.
template <typename Output, typename Value>
void give(Output *output, Value value) {
  if (output) *output = static_cast<Output>(value);
}

/// Whether an option is given under the object's prefix.
PetscErrorCode hasOption(PetscObject object, const char *name, bool &has);

} // namespace cjm
