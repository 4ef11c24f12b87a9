#include "plugin/ksp.hpp"
#include "plugin/names.hpp"
#include "plugin/options.hpp"

namespace cjm {
namespace {

/// The last name of some lists is only ever reported.
std::vector<const char *> settable(const std::vector<const char *> &names) { return {names.begin(), names.end() - 1}; }

PetscErrorCode readSwitch(const OptionReader &read, const char *name, const char *help, bool &value) {
  std::optional<bool> given;
  PetscCall(read.flag(name, help, value, given));
  value = given.value_or(value);
  return PETSC_SUCCESS;
}

PetscErrorCode readScheme(KSP ksp, const OptionReader &read) {
  std::optional<std::vector<double>> weights;
  std::optional<std::vector<double>> repeats;
  PetscCall(read.list("-ksp_cjm_weights", "A scheme's weights, in place of Chebyshev's", weights));
  PetscCall(read.list("-ksp_cjm_repeats", "How often a cycle uses each of those weights", repeats));
  if (!weights && !repeats) return PETSC_SUCCESS;
  if (!weights) weights = dataOf(ksp)->settings.weights;
  if (!repeats) repeats.emplace(weights->size(), 1);
  PetscCheck(repeats->size() == weights->size(), commOf(ksp), PETSC_ERR_ARG_SIZ,
             "-ksp_cjm_repeats takes one count for each of -ksp_cjm_weights, but has %zu for %zu", repeats->size(),
             weights->size());
  std::vector<PetscInt> counts;
  for (const double count : *repeats) {
    std::optional<Count> whole;
    PetscCall(repeatsOption().check(commOf(ksp), count, whole));
    counts.push_back(static_cast<PetscInt>(whole.value_or(PETSC_DECIDE)));
  }
  return KSPCJMSetWeights(ksp, static_cast<PetscInt>(counts.size()), weights->data(), counts.data());
}

} // namespace

PetscErrorCode readKspOptions(KSP ksp, OptionItems PetscOptionsObject) {
  Settings &settings = dataOf(ksp)->settings;
  const OptionReader read(PetscOptionsObject);
  int ordering = indexOf(settings.ordering);
  double tolerance = settings.stencilTolerance;
  bool smoother = false;
  PetscCall(isSmoother(ksp, smoother));
  PetscOptionsHeadBegin(PetscOptionsObject, "KSP Chebyshev-Jacobi options");
  PetscCall(read.count(levelsOption, "The most levels; 1 keeps to the sweeps on the matrix itself", settings.levels));
  PetscCall(read.enumeration("-ksp_cjm_bounds_type", "Where the spectral bounds come from", settable(sourceNames),
                             settings.source));
  PetscCall(read.interval(kspEigenvaluesOption, "Your own bounds on the eigenvalues of D^-1 A", settings.eigenvalues));
  PetscCall(read.enumeration("-ksp_cjm_kind", "The Chebyshev polynomial", settable(kindNames), settings.kind));
  PetscCall(read.choice("-ksp_cjm_ordering", "The order of the weights in a cycle", orderingNames, ordering));
  PetscCall(read.count(cycleLengthOption, "Sweeps in a cycle", settings.cycleLength));
  PetscCall(readScheme(ksp, read));
  PetscCall(read.flag("-ksp_cjm_smoother", "Damp the upper spectrum only", smoother, settings.smoother));
  PetscCall(read.interval(smoothingRangeOption, "That part, as fractions of the upper bound", settings.smoothingRange));
  PetscCall(read.enumeration("-ksp_cjm_sweeper", "The form in which the matrix is swept", formNames, settings.form));
  PetscCall(read.real("-ksp_cjm_stencil_tolerance", "The most that a sweeper may differ from the matrix", tolerance));
  PetscCall(read.enumeration("-ksp_cjm_precision", "The precision of the sweeps", precisionNames, settings.precision));
  PetscCall(readSwitch(read, "-ksp_cjm_monitor_sweeps", "Call the monitors after every sweep", settings.monitorSweeps));
  PetscCall(readSwitch(read, "-ksp_cjm_progress", "Show a progress bar on stderr", settings.progress));
  PetscOptionsHeadEnd();
  settings.ordering = orderingAt(ordering);
  if (!settings.kindIsGiven) PetscCall(hasOption(asObject(ksp), "-ksp_cjm_kind", settings.kindIsGiven));
  PetscCall(KSPCJMSetStencilTolerance(ksp, tolerance));
  PetscCall(dataOf(ksp)->defaultLimit.onOptions(ksp));
  return dataOf(ksp)->defaultPc.onOptions(ksp);
}

} // namespace cjm
