// The public functions of KSPCJM.
#include <petsc/private/petscimpl.h>

#include "plugin/ksp.hpp"
#include "plugin/names.hpp"
#include "plugin/options.hpp"
#include "support/boundary.hpp"
#include "support/object.hpp"
#include "support/text.hpp"

using namespace cjm;

namespace {

/// Calls change(settings), unless the KSP is of another type.
template <typename Change>
PetscErrorCode set(KSP ksp, Change change) noexcept {
  return boundary([&]() -> PetscErrorCode {
    PetscCheck(ksp, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "the KSP is null");
    PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
    return dataOf(ksp) ? change(dataOf(ksp)->settings) : PETSC_SUCCESS;
  });
}

/// Calls read(data), which may return nothing.
template <typename Read>
PetscErrorCode get(KSP ksp, Read read) noexcept {
  return boundary([&]() -> PetscErrorCode {
    PetscCheck(ksp, PETSC_COMM_SELF, PETSC_ERR_ARG_NULL, "the KSP is null");
    PetscValidHeaderSpecific(ksp, KSP_CLASSID, 1);
    PetscCheck(dataOf(ksp), commOf(ksp), PETSC_ERR_ARG_WRONG,
               "the KSP is not of type cjm; call KSPSetType(ksp, KSPCJM) first");
    if constexpr (std::is_void_v<std::invoke_result_t<Read, const KspData &>>) {
      read(*dataOf(ksp));
      return PETSC_SUCCESS;
    } else {
      return read(*dataOf(ksp));
    }
  });
}

/// Stores convert(index), if the index is one of the first `count` values of a public enumeration.
template <typename Value, typename Convert>
PetscErrorCode setChoice(KSP ksp, const char *option, int index, int count, Value Settings::*member, Convert convert) {
  return set(ksp, [&](Settings &settings) -> PetscErrorCode {
    PetscCall(acceptChoice(asObject(ksp), option, index, count));
    settings.*member = convert(index);
    return PETSC_SUCCESS;
  });
}

template <typename Value>
PetscErrorCode setChoice(KSP ksp, const char *option, int index, int count, Value Settings::*member) {
  return setChoice(ksp, option, index, count, member, [](int i) { return static_cast<Value>(i); });
}

template <typename Value>
PetscErrorCode setFlag(KSP ksp, Value Settings::*member, PetscBool flag) {
  return set(ksp, [&](Settings &settings) -> PetscErrorCode {
    PetscValidLogicalCollectiveBool(ksp, flag, 2);
    settings.*member = flag != PETSC_FALSE;
    return PETSC_SUCCESS;
  });
}

template <typename Value, typename Output>
PetscErrorCode getSetting(KSP ksp, Value Settings::*member, Output *output) {
  return get(ksp, [&](const KspData &data) { give(output, data.settings.*member); });
}

PetscErrorCode acceptScheme(KSP ksp, PetscInt count, const PetscReal *weights, const PetscInt *repeats) {
  PetscValidLogicalCollectiveInt(ksp, count, 2);
  PetscCheck(count == 0 || (count > 0 && weights), commOf(ksp), PETSC_ERR_ARG_WRONG,
             "-ksp_cjm_weights takes a count that is not negative, and that many weights");
  PetscCheck(count <= limits::weights, commOf(ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_cjm_weights takes at most %s weights, not %" PetscInt_FMT, text(limits::weights).c_str(), count);
  double total = 0;
  for (PetscInt i = 0; i < count; ++i) {
    const PetscInt times = repeats ? repeats[i] : 1;
    PetscValidLogicalCollectiveReal(ksp, weights[i], 3);
    PetscValidLogicalCollectiveInt(ksp, times, 4);
    PetscCheck(weights[i] >= 1 / limits::magnitude && weights[i] <= limits::magnitude, commOf(ksp),
               PETSC_ERR_ARG_OUTOFRANGE, "-ksp_cjm_weights takes positive numbers from %g to %g, not %g",
               1 / limits::magnitude, limits::magnitude, weights[i]);
    PetscCheck(times >= 1, commOf(ksp), PETSC_ERR_ARG_OUTOFRANGE,
               "-ksp_cjm_repeats takes whole numbers, at least 1, not %" PetscInt_FMT, times);
    total += static_cast<double>(times);
  }
  const auto most = static_cast<double>(repeatsOption().most);
  PetscCheck(total <= most, commOf(ksp), PETSC_ERR_ARG_OUTOFRANGE,
             "-ksp_cjm_repeats adds up to %.0f sweeps, and a scheme may have %.0f", total, most);
  return PETSC_SUCCESS;
}

void giveInterval(PetscReal *low, PetscReal *high, Interval interval) {
  give(low, interval.low);
  give(high, interval.high);
}

} // namespace

PetscErrorCode KSPCJMSetLevels(KSP ksp, PetscInt levels) {
  return set(ksp,
             [&](Settings &settings) { return acceptCount(asObject(ksp), levelsOption, levels, settings.levels); });
}

PetscErrorCode KSPCJMGetLevels(KSP ksp, PetscInt *levels) {
  return get(ksp, [&](const KspData &data) { give(levels, data.settings.levels.value_or(PETSC_DECIDE)); });
}

PetscErrorCode KSPCJMSetBoundsType(KSP ksp, KSPCJMBoundsType type) {
  return setChoice(ksp, "-ksp_cjm_bounds_type", type, KSP_CJM_BOUNDS_USER, &Settings::source);
}

PetscErrorCode KSPCJMGetBoundsType(KSP ksp, KSPCJMBoundsType *type) { return getSetting(ksp, &Settings::source, type); }

PetscErrorCode KSPCJMSetEigenvalues(KSP ksp, PetscReal min, PetscReal max) {
  return set(ksp, [&](Settings &settings) {
    return acceptInterval(asObject(ksp), kspEigenvaluesOption, {min, max}, settings.eigenvalues);
  });
}

PetscErrorCode KSPCJMGetEigenvalues(KSP ksp, PetscReal *min, PetscReal *max) {
  return get(ksp, [&](const KspData &data) {
    giveInterval(min, max, data.settings.eigenvalues.value_or(data.state->boundsInUse()));
  });
}

PetscErrorCode KSPCJMSetOrdering(KSP ksp, KSPCJMOrdering ordering) {
  return setChoice(ksp, "-ksp_cjm_ordering", ordering, KSP_CJM_ORDERING_NATURAL + 1, &Settings::ordering, orderingAt);
}

PetscErrorCode KSPCJMGetOrdering(KSP ksp, KSPCJMOrdering *ordering) {
  return get(ksp, [&](const KspData &data) { give(ordering, indexOf(data.settings.ordering)); });
}

PetscErrorCode KSPCJMSetCycleLength(KSP ksp, PetscInt length) {
  return set(ksp, [&](Settings &settings) {
    return acceptCount(asObject(ksp), cycleLengthOption, length, settings.cycleLength);
  });
}

PetscErrorCode KSPCJMGetCycleLength(KSP ksp, PetscInt *length) {
  return get(ksp, [&](const KspData &data) { give(length, data.settings.cycleLength.value_or(PETSC_DECIDE)); });
}

PetscErrorCode KSPCJMSetWeights(KSP ksp, PetscInt count, const PetscReal weights[], const PetscInt repeats[]) {
  return set(ksp, [&](Settings &settings) -> PetscErrorCode {
    PetscCall(acceptScheme(ksp, count, weights, repeats));
    // Copied first, since the arrays may be the ones that the getter gave.
    std::vector<double> newWeights(weights, weights + count);
    std::vector<PetscInt> newRepeats =
        repeats ? std::vector<PetscInt>(repeats, repeats + count) : std::vector<PetscInt>(count, 1);
    settings.weights = std::move(newWeights);
    settings.repeats = std::move(newRepeats);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode KSPCJMGetWeights(KSP ksp, PetscInt *count, const PetscReal *weights[], const PetscInt *repeats[]) {
  return get(ksp, [&](const KspData &data) {
    give(count, data.settings.weights.size());
    give(weights, data.settings.weights.data());
    give(repeats, data.settings.repeats.data());
  });
}

PetscErrorCode KSPCJMSetKind(KSP ksp, KSPCJMKind kind) {
  PetscCall(setChoice(ksp, "-ksp_cjm_kind", kind, KSP_CJM_KIND_OPT_FOURTH + 1, &Settings::kind));
  return setFlag(ksp, &Settings::kindIsGiven, PETSC_TRUE);
}

PetscErrorCode KSPCJMGetKind(KSP ksp, KSPCJMKind *kind) { return getSetting(ksp, &Settings::kind, kind); }

PetscErrorCode KSPCJMSetSmoother(KSP ksp, PetscBool smoother) { return setFlag(ksp, &Settings::smoother, smoother); }

PetscErrorCode KSPCJMGetSmoother(KSP ksp, PetscBool *smoother) {
  return get(ksp, [&](const KspData & /*data*/) -> PetscErrorCode {
    bool value = false;
    PetscCall(isSmoother(ksp, value));
    give(smoother, value);
    return PETSC_SUCCESS;
  });
}

PetscErrorCode KSPCJMSetSmoothingRange(KSP ksp, PetscReal low, PetscReal high) {
  return set(ksp, [&](Settings &settings) {
    return acceptInterval(asObject(ksp), smoothingRangeOption, {low, high}, settings.smoothingRange);
  });
}

PetscErrorCode KSPCJMGetSmoothingRange(KSP ksp, PetscReal *low, PetscReal *high) {
  return get(ksp, [&](const KspData &data) {
    giveInterval(low, high, data.settings.smoothingRange.value_or(Interval{PETSC_DECIDE, PETSC_DECIDE}));
  });
}

PetscErrorCode KSPCJMSetSweeper(KSP ksp, KSPCJMSweeper sweeper) {
  return setChoice(ksp, "-ksp_cjm_sweeper", sweeper, KSP_CJM_SWEEPER_GENERIC + 1, &Settings::form);
}

PetscErrorCode KSPCJMGetSweeper(KSP ksp, KSPCJMSweeper *sweeper) { return getSetting(ksp, &Settings::form, sweeper); }

PetscErrorCode KSPCJMSetStencilTolerance(KSP ksp, PetscReal delta) {
  return set(ksp, [&](Settings &settings) -> PetscErrorCode {
    PetscValidLogicalCollectiveReal(ksp, delta, 2);
    PetscCheck(delta >= 0 && delta < 1, commOf(ksp), PETSC_ERR_ARG_OUTOFRANGE,
               "-ksp_cjm_stencil_tolerance takes a number from 0 to below 1, not %g", delta);
    settings.stencilTolerance = delta;
    return PETSC_SUCCESS;
  });
}

PetscErrorCode KSPCJMGetStencilTolerance(KSP ksp, PetscReal *delta) {
  return getSetting(ksp, &Settings::stencilTolerance, delta);
}

PetscErrorCode KSPCJMSetPrecision(KSP ksp, KSPCJMPrecision precision) {
  return setChoice(ksp, "-ksp_cjm_precision", precision, KSP_CJM_PRECISION_AUTO + 1, &Settings::precision);
}

PetscErrorCode KSPCJMGetPrecision(KSP ksp, KSPCJMPrecision *precision) {
  return getSetting(ksp, &Settings::precision, precision);
}

PetscErrorCode KSPCJMSetMonitorSweeps(KSP ksp, PetscBool monitor) {
  return setFlag(ksp, &Settings::monitorSweeps, monitor);
}

PetscErrorCode KSPCJMGetMonitorSweeps(KSP ksp, PetscBool *monitor) {
  return getSetting(ksp, &Settings::monitorSweeps, monitor);
}

PetscErrorCode KSPCJMSetProgress(KSP ksp, PetscBool progress) { return setFlag(ksp, &Settings::progress, progress); }

PetscErrorCode KSPCJMGetProgress(KSP ksp, PetscBool *progress) {
  return getSetting(ksp, &Settings::progress, progress);
}

PetscErrorCode KSPCJMGetBounds(KSP ksp, PetscReal *min, PetscReal *max, KSPCJMBoundsType *source) {
  return get(ksp, [&](const KspData &data) {
    giveInterval(min, max, data.state->boundsInUse());
    give(source, data.state->setup.bounds.source);
  });
}

PetscErrorCode KSPCJMGetPredictedSweeps(KSP ksp, PetscInt *sweeps) {
  return get(ksp, [&](const KspData & /*data*/) -> PetscErrorCode {
    Count predicted = 0;
    PetscCall(predictedSweeps(ksp, predicted));
    give(sweeps, std::min<Count>(predicted, PETSC_MAX_INT));
    return PETSC_SUCCESS;
  });
}

PetscErrorCode KSPCJMGetSORWeight(KSP ksp, PetscReal *omega) {
  return get(ksp, [&](const KspData &data) -> PetscErrorCode {
    const Interval spectrum = data.state->setup.knownSpectrum();
    PetscCheck(spectrum.high > 0, commOf(ksp), PETSC_ERR_ARG_WRONGSTATE,
               "there are no bounds yet; call KSPSetUp() first");
    give(omega, sorWeight(spectrum.low));
    return PETSC_SUCCESS;
  });
}
