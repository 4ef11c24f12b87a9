#include "benchmark_problems.hpp"
#include "builds.hpp"
#include "calibration.hpp"
#include "matrix_file.hpp"
#include "program.hpp"
#include "report.hpp"

#include <algorithm>
#include <iostream>

namespace bench {
namespace {

using model::format;
using model::getCount;

constexpr const char *help =
    R"(Times solvers on one problem. They take turns, each on a matrix that no solver has seen, set-up included.

  -problem <name>                       a model problem (poisson3d); or
  -matrix <file>                        a PETSc binary matrix; a vector after it is the right-hand side
  -n <points> -steps <k> -dt <d>        the problem's first axis, its number of steps, and their length
  -methods <a,b -option value,c>        the first is the peer of the ratios (chebyshev,cjm)
  -save <file>                          only write the first matrix and right-hand side, as PETSc binary
  -list                                 name the problems and methods
  -rtol <r>                             the true relative residual to reach (the problem's own)
  -repeats <k>                          runs of each method; the median is reported (3)
  -csv <file>                           also write the results there

Any other option goes to every method, or to one if it follows its name. Beside PETSc's there are:

  -sample <k>                           time only k sweeps of a method that computes no norms, and scale
  -probe                                also time a V-cycle, or what cjm spends outside its sweeps and on new values
  -instructions avx2|avx512|baseline    the kernels of -ksp_type cjm; not of a smoother, PC or aijcjm
  -plugin <path>                        use another build of libpetsccjm.so
)";

struct Settings {
  std::string matrix;
  std::string methods = "chebyshev,cjm";
  std::string csv;
  std::string save;
  PetscInt repeats = 3;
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

PetscErrorCode chooseFile(const std::string &path, model::Problem &problem) {
  PetscFunctionBeginUser;
  PetscCall(model::checkMatrixFile(path));
  problem.name = problem.file = path;
  PetscFunctionReturn(model::withOptions("", [&]() -> PetscErrorCode {
    model::System system;
    PetscCall(createSystem(problem, system));
    PetscCall(isHermitian(system, problem.suitsCg));
    return destroySystem(system);
  }));
}

PetscErrorCode chooseModel(model::Problem &problem) {
  PetscFunctionBeginUser;
  std::string name = "poisson3d";
  PetscCall(model::getOption("-problem", name));
  const auto &all = model::benchmarkProblems();
  const auto named = std::find_if(all.begin(), all.end(), [&](const auto &p) { return p.name == name; });
  PetscCheck(named != all.end(), PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "Unknown problem '%s'; -list names the problems", name.c_str());
  model::Parameters parameters = named->defaults;
  PetscCall(getCount("-n", 7, parameters.points));
  PetscCall(getCount("-steps", 1, parameters.steps));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-dt", &parameters.timeStep, nullptr));
  PetscCheck(parameters.timeStep > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "-dt must be positive");
  problem = named->make(parameters);
  problem.name = name;
  PetscFunctionReturn(0);
}

PetscErrorCode readSettings(Settings &settings, model::Problem &problem) {
  PetscFunctionBeginUser;
  PetscCall(model::getOption("-matrix", settings.matrix));
  PetscCall(model::getOption("-methods", settings.methods));
  PetscCall(model::getOption("-csv", settings.csv));
  PetscCall(model::getOption("-save", settings.save));
  PetscCall(getCount("-repeats", 1, settings.repeats));
  PetscCall(settings.matrix.empty() ? chooseModel(problem) : chooseFile(settings.matrix, problem));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-rtol", &problem.tolerance, nullptr));
  PetscCheck(problem.tolerance > 0 && problem.tolerance < 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-rtol must lie between 0 and 1");
  std::vector<std::pair<std::string, std::string>> others;
  PetscCall(unusedOptions(others));
  for (const auto &[name, value] : others) settings.sharedOptions += format(" %s %s", name.c_str(), value.c_str());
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

PetscErrorCode runOnce(const Settings &settings, Workload &workload, Result &result) {
  PetscFunctionBeginUser;
  const Method &method = result.method;
  const std::string given = settings.sharedOptions + ownOptions(method);
  const std::string options = model::toleranceOptions(workload.problem().tolerance) + method.options + given;
  PetscCall(model::withOptions(options, [&]() -> PetscErrorCode {
    PetscCall(measure(workload, method.fixedSweeps, result.runs.emplace_back()));
    return result.runs.size() == 1 ? warnOfUnusedOptions(method, given) : 0;
  }));
  PetscFunctionReturn(0);
}

// Each method has a stage of its own under -log_view.
PetscErrorCode runInterleaved(const Settings &settings, Workload &workload, std::vector<Result> &results) {
  PetscFunctionBeginUser;
  std::vector<PetscLogStage> stages(results.size());
  for (size_t m = 0; m < results.size(); ++m) {
    PetscCall(PetscLogStageRegister(format("%zu %s", m + 1, results[m].method.label.c_str()).c_str(), &stages[m]));
  }
  for (PetscInt repeat = 0; repeat < settings.repeats; ++repeat) {
    for (size_t m = 0; m < results.size(); ++m) {
      if (!results[m].method.unavailable.empty()) continue;
      PetscCall(PetscLogStagePush(stages[m]));
      PetscCall(runOnce(settings, workload, results[m]));
      PetscCall(PetscLogStagePop());
    }
  }
  PetscFunctionReturn(0);
}

PetscErrorCode saveSystem(const model::Problem &problem, const std::string &path) {
  PetscFunctionBeginUser;
  model::System system;
  PetscViewer viewer = nullptr;
  PetscCall(model::writeFile(path, ""));
  PetscCall(createSystem(problem, system));
  PetscCall(PetscViewerBinaryOpen(PETSC_COMM_WORLD, path.c_str(), FILE_MODE_WRITE, &viewer));
  PetscCall(MatView(system.A, viewer));
  PetscCall(VecView(system.b, viewer));
  PetscCall(PetscViewerDestroy(&viewer));
  PetscCall(destroySystem(system));
  PetscFunctionReturn(0);
}

PetscErrorCode listChoices() {
  std::string text = "Problems:\n";
  for (const auto &problem : model::benchmarkProblems())
    text += format("  %-15s %s\n", problem.name, problem.description);
  text += "Methods:\n" + describeMethods();
  text += format("This PETSc has %zu-bit indices and %s scalars.\n", 8 * sizeof(PetscInt),
                 PetscDefined(USE_COMPLEX) ? "complex" : "real");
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
  PetscCall(readSettings(settings, problem));
  if (!settings.save.empty()) PetscFunctionReturn(saveSystem(problem, settings.save));
  PetscCall(parseMethods(settings.methods, methods));
  if (!settings.csv.empty()) PetscCall(model::writeFile(settings.csv, ""));

  Workload workload(problem);
  std::vector<Result> results;
  for (Method &method : methods) {
    PetscCall(prepareMethod(workload, method));
    results.push_back({method, {}});
  }
  PetscCall(runInterleaved(settings, workload, results));
  PetscCall(workload.destroy());

  std::string title = problem.name;
  for (int axis = 0; axis < problem.dimension; ++axis)
    title += (axis == 0 ? " " : "x") + std::to_string(problem.size[axis]);
  if (!results.back().runs.empty()) title += ", " + std::to_string(results.back().runs[0].rows) + " rows";
  title += format(", %" PetscInt_FMT " solve(s), %d rank(s), rtol %g, kernels %s, PETSc %d.%d.%d\n", problem.steps,
                  model::rankCount(), problem.tolerance, widestInstructions(), PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
                  PETSC_VERSION_SUBMINOR);
  PetscCall(PetscPrintf(PETSC_COMM_WORLD, "%s", title.c_str()));
  if (model::isFirstRank()) std::cout << formatTable(results, problem.tolerance) << std::flush;
  if (!settings.csv.empty()) PetscCall(model::writeFile(settings.csv, formatCsv(results, problem.tolerance)));
  PetscFunctionReturn(0);
}

} // namespace
} // namespace bench

int main(int argc, char **argv) { return model::runProgram(argc, argv, bench::help, bench::benchmark); }
