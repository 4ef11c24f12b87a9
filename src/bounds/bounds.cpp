#include "bounds/bounds.hpp"

#include <array>

#include "bounds/eigensolver.hpp"
#include "bounds/power_method.hpp"
#include "bounds/von_neumann.hpp"
#include "support/events.hpp"

namespace cjm {
namespace {

PetscErrorCode proveFromEntries(const System &system, Bounds &bounds) {
  const Survey &survey = system.survey();
  // Reweighting the rows gains nothing where most are near the worst, and less than it costs where all are dominant.
  if (survey.meanUpperBound < 0.97 * bounds.provenHigh && survey.lowerBound < bounds.provenHigh / 40)
    PetscCall(tightenUpperBound(system, bounds.provenHigh, bounds.products));
  bounds.spectrum.high = bounds.provenHigh;
  return PETSC_SUCCESS;
}

/// Gershgorin's bound is near enough where the diagonal dominates. Otherwise this only stands in until one is learned.
void guessLowerBound(const Survey &survey, Bounds &bounds) {
  const double high = bounds.spectrum.high;
  bounds.spectrum.low = std::clamp(survey.lowerBound, high / 10, high);
  bounds.settled = survey.lowerBound >= high / 10;
}

PetscErrorCode fromSymbolOrEntries(const System &system, Workspace & /*workspace*/, const BoundsRequest &request,
                                   Bounds &bounds) {
  std::optional<Analysis> analysis;
  if (const auto &grid = system.constantForm().matrix) PetscCall(analyseStencil(system, *grid, analysis));
  const bool insisted = request.source == Source::vonNeumann;
  PetscCheck(analysis || !insisted || (system.survey().taken && !system.survey().anyFree), system.comm(), PETSC_ERR_SUP,
             "von Neumann bounds need a constant, symmetric, definite stencil on a grid, with Jacobi or no "
             "preconditioner; use -ksp_cjm_bounds_type auto");
  const bool useSymbol = analysis && request.source != Source::adaptive && (insisted || analysis->representative);
  if (analysis && analysis->representative) bounds.smoothingEdge = analysis->smoothingEdge;
  if (useSymbol && analysis->proven)
    bounds.spectrum.high = bounds.provenHigh = std::min(bounds.provenHigh, analysis->high);
  else
    PetscCall(proveFromEntries(system, bounds));

  bounds.source = useSymbol ? Source::vonNeumann : Source::adaptive;
  if (useSymbol) {
    bounds.spectrum.low = std::min(std::max(analysis->low, system.survey().lowerBound), bounds.spectrum.high);
    bounds.secondLowest = analysis->secondLowest;
    bounds.settled = analysis->reliable;
  } else {
    guessLowerBound(system.survey(), bounds);
  }
  return PETSC_SUCCESS;
}

PetscErrorCode fromProducts(const System &system, Workspace &workspace, const BoundsRequest &request, Bounds &bounds) {
  const bool slepc = haveSlepc && request.source != Source::adaptive;
  bounds.source = slepc ? Source::slepc : Source::adaptive;
  Probe probe = system.firstProbe();
  if (system.survey().taken) PetscCall(system.probe(workspace, 1, probe));
  if (probe.size == 0 || probe.spread <= 1e-9 * probe.size) {
    // A multiple of the identity, as under an exact preconditioner. Eigensolvers break down on it.
    const double value = probe.size > 0 ? probe.size : 1;
    bounds.spectrum = {value * (1 - 1e-9), value * (1 + 1e-9)};
    bounds.settled = true;
    return PETSC_SUCCESS;
  }

  Estimate estimate;
  const Effort effort = request.upperOnly                 ? Effort::upperEnd
                        : request.source == Source::slepc ? Effort::bothEnds
                                                          : Effort::roughLowerEnd;
  PetscCall(slepc ? estimateWithSlepc(system, workspace, request.prefix, effort, estimate)
                  : estimateByPowers(system, workspace, estimate));
  bounds.spectrum.high = std::min(bounds.provenHigh, estimate.high > 0 ? estimate.high : 2 * probe.size);
  guessLowerBound(system.survey(), bounds);
  if (estimate.low > 0 && (estimate.lowConverged || !bounds.settled)) {
    bounds.spectrum.low = std::min(estimate.low, bounds.spectrum.high);
    bounds.secondLowest = estimate.secondLowest;
    bounds.settled = estimate.lowConverged;
  }
  return PETSC_SUCCESS;
}

PetscErrorCode fromUser(const System & /*system*/, Workspace & /*workspace*/, const BoundsRequest &request,
                        Bounds &bounds) {
  bounds.source = Source::user;
  bounds.spectrum = request.given.value_or(Interval{});
  bounds.settled = true;
  return PETSC_SUCCESS;
}

struct BoundsSource {
  bool (*applies)(const Survey &survey, const BoundsRequest &request);
  /// It starts from Gershgorin's bounds, if there was a survey. Collective.
  PetscErrorCode (*find)(const System &system, Workspace &workspace, const BoundsRequest &request, Bounds &bounds);
};

/// The first that applies is used.
constexpr std::array<BoundsSource, 3> sources{{
    {[](const Survey &, const BoundsRequest &request) { return request.given.has_value(); }, fromUser},
    {[](const Survey &survey, const BoundsRequest &request) {
       return survey.taken ? request.source != Source::slepc || !survey.anyFree : request.source == Source::vonNeumann;
     },
     fromSymbolOrEntries},
    {[](const Survey &, const BoundsRequest &) { return true; }, fromProducts},
}};

} // namespace

PetscErrorCode findBounds(const System &system, Workspace &workspace, const BoundsRequest &request, Bounds &bounds) {
  if (system.scaledRows() && (request.source == Source::automatic || request.source == Source::adaptive))
    return findBounds(*system.scaledRows(), workspace, {Source::adaptive, request.given, request.upperOnly, {}},
                      bounds);
  const Logged logged(Event::bounds);
  const Survey &survey = system.survey();
  const PetscInt64 before = survey.taken ? system.products() : 0;
  const bool slepc = request.source == Source::slepc;
  PetscCheck(haveSlepc || !slepc || request.given, system.comm(), PETSC_ERR_SUP,
             "this petsccjm was built without SLEPc; rebuild it with SLEPc, or use -ksp_cjm_bounds_type auto");
  bounds = {};
  if (survey.taken) bounds.provenHigh = survey.upperBound;
  if (survey.taken) bounds.provenLow = std::max(survey.lowerBound, 0.0);
  const auto applies = [&](const BoundsSource &source) { return source.applies(survey, request); };
  PetscCall(std::find_if(sources.begin(), sources.end(), applies)->find(system, workspace, request, bounds));
  bounds.products += system.products() - before;
  return PETSC_SUCCESS;
}

} // namespace cjm
