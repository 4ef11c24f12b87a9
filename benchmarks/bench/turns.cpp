#include "turns.hpp"

#include "calibration.hpp"
#include "program.hpp"
#include "statistics.hpp"

#include <algorithm>

namespace bench {
namespace {

constexpr double settledUncertainty = 0.02;
constexpr std::size_t mostRunsToSettle = 40;

PetscErrorCode warnOfUnusedOptions(const Method &method, const std::string &given) {
  PetscFunctionBeginUser;
  std::vector<std::pair<std::string, std::string>> unused;
  PetscCall(model::unusedOptions(unused));
  for (const auto &option : unused) {
    if ((given + " ").find(option.first + " ") == std::string::npos) continue;
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "note: %s did not use %s\n", method.label.c_str(),
                           option.first.c_str()));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode runOnce(const Turns &turns, Workload &workload, double secondsToBeat, Result &result) {
  const Method &method = result.method;
  const std::string given = turns.sharedOptions + ownOptions(method);
  const std::string options = model::toleranceOptions(workload.problem().tolerance) + method.options + given;
  return model::withOptions(options, [&]() -> PetscErrorCode {
    PetscCall(measure(workload, method.fixedSweeps, secondsToBeat, result.runs.emplace_back()));
    return result.runs.size() == 1 ? warnOfUnusedOptions(method, given) : 0;
  });
}

bool hasSolved(const Measurement &run, PetscReal tolerance) {
  return !run.cutOff && (run.sampled || model::meetsTolerance(run.residual, tolerance));
}

// Times are the slowest rank's, so all ranks give the same answer.
bool needsRun(const Turns &turns, const Result &result, double secondsSpent, PetscReal tolerance) {
  if (result.runs.empty()) return result.method.unavailable.empty();
  if (!hasSolved(result.runs.back(), tolerance)) return false;
  const bool settled = uncertainty(result.all(&Measurement::seconds)) <= settledUncertainty;
  const bool outOfTime = secondsSpent >= turns.settleSeconds;
  // Two long runs that agree need no third.
  if (static_cast<PetscInt>(result.runs.size()) < turns.repeats)
    return !(settled && outOfTime && turns.settleSeconds > 0);
  return !settled && !outOfTime && result.runs.size() < mostRunsToSettle;
}

} // namespace

PetscErrorCode takeTurns(const Turns &turns, Workload &workload, std::vector<Result> &results) {
  PetscFunctionBeginUser;
  const PetscReal tolerance = workload.problem().tolerance;
  std::vector<PetscLogStage> stages(results.size());
  std::vector<double> spent(results.size());
  for (size_t m = 0; m < results.size(); ++m) {
    const std::string name = model::format("%zu %s", m + 1, results[m].method.label.c_str());
    PetscCall(PetscLogStageRegister(name.c_str(), &stages[m]));
  }
  double fastest = INFINITY;
  for (bool anyRan = true; anyRan;) {
    anyRan = false;
    for (size_t m = 0; m < results.size(); ++m) {
      Result &result = results[m];
      if (!needsRun(turns, result, spent[m], tolerance)) continue;
      anyRan = true;
      // Only a first run can be cut off.
      const double secondsToBeat = result.runs.empty() ? fastest : INFINITY;
      PetscCall(PetscLogStagePush(stages[m]));
      PetscCall(model::timed(spent[m], [&] { return runOnce(turns, workload, secondsToBeat, result); }));
      PetscCall(PetscLogStagePop());
      const Measurement &run = result.runs.back();
      if (result.runs.size() == 1) spent[m] = run.seconds; // without the assembly
      if (hasSolved(run, tolerance)) fastest = std::min(fastest, run.seconds);
    }
  }
  PetscFunctionReturn(0);
}

} // namespace bench
