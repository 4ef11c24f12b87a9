#include "benchmark_problems.hpp"
#include "calibration.hpp"
#include "matrix_file.hpp"
#include "program.hpp"
#include "report.hpp"

#include <algorithm>

namespace bench {
namespace {

using model::format;
using model::getCount;

constexpr const char *help =
    R"(Times solvers on one problem: interleaved, repeated, each on a new matrix, set-up included.

  -problem <name> -n <points an axis>   a model problem (poisson3d, 65); or
  -matrix <file>                        a PETSc binary matrix
  -methods <a,b -option value,c>        the first is the peer of the ratios (chebyshev,cjm)
  -list                                 name the problems and methods
  -rtol <r>                             the true relative residual to reach (1e-8)
  -repeats <k>                          runs of each method; the fastest is reported (3)
  -patience <seconds>                   repeat no method that took longer than this
  -steps <k> -diffusion_number <d>      the heat problem's steps (1) and dt/h^2 (2.25)
  -csv <file>                           also write the results there

Any other option goes to every method, or to one if it follows its name. Beside PETSc's there are:

  -sample <k>                           time only k sweeps of a method that computes no norms, and scale
  -probe_multigrid                      also time one cycle and the smoothers' set-up of PCMG
)";

struct Settings {
  std::string problem = "poisson3d";
  std::string matrix;
  std::string methods = "chebyshev,cjm";
  std::string csv;
  model::Parameters parameters;
  PetscReal tolerance = 1e-8;
  PetscInt repeats = 3;
  PetscReal patience = PETSC_MAX_REAL;
  std::string sharedOptions;
};

// The options that nothing has asked for yet, as (-name, value).
PetscErrorCode unusedOptions(std::vector<std::pair<std::string, std::string>> &options) {
  PetscFunctionBeginUser;
  PetscInt count = 0;
  char **names = nullptr;
  char **values = nullptr;
  PetscCall(PetscOptionsLeftGet(nullptr, &count, &names, &values));
  for (PetscInt i = 0; i < count; ++i) {
    options.emplace_back(std::string("-") + names[i], values[i] != nullptr ? values[i] : "");
  }
  PetscCall(PetscOptionsLeftRestore(nullptr, &count, &names, &values));
  PetscFunctionReturn(0);
}

PetscErrorCode readSettings(Settings &settings) {
  PetscFunctionBeginUser;
  PetscCall(model::getOption("-problem", settings.problem));
  PetscCall(model::getOption("-matrix", settings.matrix));
  PetscCall(model::getOption("-methods", settings.methods));
  PetscCall(model::getOption("-csv", settings.csv));
  PetscCall(getCount("-n", 5, settings.parameters.points));
  PetscCall(getCount("-steps", 1, settings.parameters.steps));
  PetscCall(getCount("-repeats", 1, settings.repeats));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-patience", &settings.patience, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-diffusion_number", &settings.parameters.diffusionNumber, nullptr));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-rtol", &settings.tolerance, nullptr));
  PetscCheck(settings.tolerance > 0 && settings.tolerance < 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-rtol must lie between 0 and 1");
  PetscCheck(settings.parameters.diffusionNumber > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-diffusion_number must be positive");
  std::vector<std::pair<std::string, std::string>> others;
  PetscCall(unusedOptions(others));
  for (const auto &[name, value] : others) settings.sharedOptions += format(" %s %s", name.c_str(), value.c_str());
  PetscFunctionReturn(0);
}

PetscErrorCode chooseProblem(const Settings &settings, model::Problem &problem) {
  PetscFunctionBeginUser;
  if (!settings.matrix.empty()) {
    PetscCall(model::checkMatrixFile(settings.matrix));
    problem.file = settings.matrix;
    PetscFunctionReturn(model::withOptions("", [&]() -> PetscErrorCode {
      model::System system;
      PetscCall(createSystem(problem, system));
      PetscCall(isHermitian(system, problem.suitsCg));
      return destroySystem(system);
    }));
  }
  const auto &all = model::benchmarkProblems();
  const auto named = std::find_if(all.begin(), all.end(), [&](const auto &p) { return p.name == settings.problem; });
  PetscCheck(named != all.end(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Unknown problem '%s'; -list names the problems", settings.problem.c_str());
  problem = named->make(settings.parameters);
  PetscFunctionReturn(0);
}

PetscErrorCode warnOfUnusedOptions(const Method &method, const std::string &given) {
  PetscFunctionBeginUser;
  std::vector<std::pair<std::string, std::string>> unused;
  PetscCall(unusedOptions(unused));
  for (const auto &option : unused) {
    if ((given + " ").find(option.first + " ") == std::string::npos) continue;
    PetscCall(PetscFPrintf(PETSC_COMM_WORLD, PETSC_STDERR, "note: %s did not use %s\n", method.label.c_str(),
                           option.first.c_str()));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode runOnce(const Settings &settings, const model::Problem &problem, Result &result) {
  PetscFunctionBeginUser;
  const Method &method = result.method;
  const std::string given = settings.sharedOptions + ownOptions(method);
  const std::string options = model::toleranceOptions(settings.tolerance) + method.options + given;

  Measurement run;
  PetscCall(model::withOptions(options, [&]() -> PetscErrorCode {
    PetscInt sample = PETSC_MAX_INT;
    PetscBool probeMultigrid = PETSC_FALSE;
    PetscCall(PetscOptionsGetBool(nullptr, nullptr, "-probe_multigrid", &probeMultigrid, nullptr));
    PetscCall(getCount("-sample", 1, sample));
    result.sampled = method.fixedSweeps > sample;
    if (result.sampled) PetscCall(PetscOptionsSetValue(nullptr, "-ksp_max_it", std::to_string(sample).c_str()));
    PetscCall(measure(problem, {probeMultigrid == PETSC_TRUE, result.sampled ? method.fixedSweeps : 0}, run));
    return result.runs.empty() ? warnOfUnusedOptions(method, given) : 0;
  }));
  result.runs.push_back(run);
  PetscFunctionReturn(0);
}

// Each method has a stage of its own under -log_view.
PetscErrorCode runInterleaved(const Settings &settings, const model::Problem &problem, std::vector<Result> &results) {
  PetscFunctionBeginUser;
  std::vector<PetscLogStage> stages(results.size());
  for (size_t m = 0; m < results.size(); ++m) {
    PetscCall(PetscLogStageRegister(format("%zu %s", m + 1, results[m].method.label.c_str()).c_str(), &stages[m]));
  }
  for (PetscInt repeat = 0; repeat < settings.repeats; ++repeat) {
    for (size_t m = 0; m < results.size(); ++m) {
      if (!results[m].method.unavailable.empty()) continue;
      if (repeat > 0 && !results[m].sampled && results[m].runs[0].seconds() > settings.patience) continue;
      PetscCall(PetscLogStagePush(stages[m]));
      PetscCall(runOnce(settings, problem, results[m]));
      PetscCall(PetscLogStagePop());
    }
  }
  PetscFunctionReturn(0);
}

PetscErrorCode listChoices() {
  std::string text = "Problems:\n";
  for (const auto &problem : model::benchmarkProblems())
    text += format("  %-15s %s\n", problem.name, problem.description);
  text += "Methods:\n" + describeMethods();
  return PetscPrintf(PETSC_COMM_WORLD, "%s", text.c_str());
}

PetscErrorCode benchmark() {
  PetscFunctionBeginUser;
  PetscBool list = PETSC_FALSE;
  PetscCall(PetscOptionsHasName(nullptr, nullptr, "-list", &list));
  if (list) PetscFunctionReturn(listChoices());

  Settings settings;
  model::Problem problem;
  std::vector<Method> methods;
  PetscCall(readSettings(settings));
  PetscCall(parseMethods(settings.methods, methods));
  PetscCall(chooseProblem(settings, problem));
  if (!settings.csv.empty()) PetscCall(model::writeFile(settings.csv, ""));

  std::vector<Result> results;
  for (Method &method : methods) {
    PetscCall(prepareMethod(problem, settings.tolerance, method));
    results.push_back({method, {}, false});
  }
  PetscCall(runInterleaved(settings, problem, results));

  const std::string title =
      problem.file.empty() ? settings.problem + ", n = " + std::to_string(problem.points) : problem.file;
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s, %d rank(s), rtol %s, PETSc %d.%d.%d\n", title.c_str(),
                        model::rankCount(), format("%g", settings.tolerance).c_str(), PETSC_VERSION_MAJOR,
                        PETSC_VERSION_MINOR, PETSC_VERSION_SUBMINOR));
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", formatTable(results, settings.tolerance).c_str()));
  if (!settings.csv.empty()) PetscCall(model::writeFile(settings.csv, formatCsv(results, settings.tolerance)));
  PetscFunctionReturn(0);
}

} // namespace
} // namespace bench

int main(int argc, char **argv) { return model::runProgram(argc, argv, bench::help, bench::benchmark); }
