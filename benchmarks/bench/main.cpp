#include "benchmark_problems.hpp"
#include "builds.hpp"
#include "calibration.hpp"
#include "matrix_file.hpp"
#include "program.hpp"
#include "turns.hpp"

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
  -settle <seconds>                     then repeat each until its median is good to 2%, or it has run this long (0)
  -csv <file>                           also write the results there

Any other option goes to every method, or to one if it follows its name. Beside PETSc's there are:

  -sample <k>                           time only k sweeps of a method that computes no norms, and scale
  -cutoff <k>                           give up once k times as slow as a method that came before
  -again                                also time the last solve once more, from zero and on the same set-up
  -probe                                also time a V-cycle, or what cjm spends outside its sweeps and on new values
  -instructions avx2|avx512|baseline    the plugin's widest kernels
  -plugin <path>                        use another build of libpetsccjm.so
)";

struct Settings {
  std::string matrix;
  std::string methods = "chebyshev,cjm";
  std::string csv;
  std::string save;
  Turns turns;
};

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
  PetscCall(getCount("-repeats", 1, settings.turns.repeats));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-settle", &settings.turns.settleSeconds, nullptr));
  PetscCall(settings.matrix.empty() ? chooseModel(problem) : chooseFile(settings.matrix, problem));
  PetscCall(PetscOptionsGetReal(nullptr, nullptr, "-rtol", &problem.tolerance, nullptr));
  PetscCheck(problem.tolerance > 0 && problem.tolerance < 1, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT,
             "-rtol must lie between 0 and 1");
  std::vector<std::pair<std::string, std::string>> others;
  PetscCall(model::unusedOptions(others));
  for (const auto &[name, value] : others)
    settings.turns.sharedOptions += format(" %s %s", name.c_str(), value.c_str());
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
  PetscCall(takeTurns(settings.turns, workload, results));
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
