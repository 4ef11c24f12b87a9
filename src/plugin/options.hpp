// Options and arguments that the KSP and the PC share. Every error names the option and what it takes.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "schedule/chebyshev.hpp"
#include "support/petsc.hpp"

namespace cjm {

/// Reads options inside a setfromoptions operation. Each call leaves its result alone if the option is absent.
class OptionReader {
public:
  explicit OptionReader(OptionItems items) : PetscOptionsObject(items) {}

  PetscErrorCode choice(const char *name, const char *help, const std::vector<const char *> &choices, int &index) const;
  PetscErrorCode flag(const char *name, const char *help, bool current, std::optional<bool> &value) const;
  PetscErrorCode count(const char *name, const char *help, std::optional<Count> &value) const;
  PetscErrorCode real(const char *name, const char *help, double &value) const;
  /// `form` is how the pair is written, such as "min,max".
  PetscErrorCode interval(const char *name, const char *form, const char *help, std::optional<Interval> &value) const;
  PetscErrorCode list(const char *name, const char *help, std::optional<std::vector<double>> &values) const;

private:
  PetscErrorCode word(const char *name, const char *help, const std::string &shown,
                      std::optional<std::string> &value) const;

  OptionItems PetscOptionsObject; // the name that PETSc's macros expect
};

/// PETSC_DECIDE gives nothing; anything else must be at least 1.
PetscErrorCode checkedCount(MPI_Comm comm, const char *name, Count count, std::optional<Count> &value);

/// PETSC_DECIDE for both gives nothing; anything else must be finite, positive and in order.
PetscErrorCode checkedInterval(MPI_Comm comm, const char *name, const char *form, Interval interval,
                               std::optional<Interval> &value);

/// Writes an output argument that may be null.
template <typename Output, typename Value>
void give(Output *output, Value value) {
  if (output) *output = static_cast<Output>(value);
}

} // namespace cjm
