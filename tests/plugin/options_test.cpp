// Options, their setters and getters, prefixes, the default PC, and errors for bad values.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

Handle<KSP> createKSP(const char *type = KSPCJM) {
  Handle<KSP> ksp;
  PETSC_OK(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  if (type != nullptr) PETSC_OK(KSPSetType(ksp, type));
  return ksp;
}

template <class Object, class Value>
Value valueOf(PetscErrorCode (*get)(Object, Value *), const Handle<Object> &object) {
  Value value{};
  PETSC_OK(get(object, &value));
  return value;
}

using Pair = std::array<PetscReal, 2>;

template <class Object>
Pair valueOf(PetscErrorCode (*get)(Object, PetscReal *, PetscReal *), const Handle<Object> &object) {
  Pair pair{};
  PETSC_OK(get(object, &pair[0], nullptr));
  PETSC_OK(get(object, nullptr, &pair[1]));
  return pair;
}

Handle<KSP> configuredBy(const std::string &options) {
  const Options inForce(options);
  Handle<KSP> ksp = createKSP();
  PETSC_OK(KSPSetFromOptions(ksp));
  return ksp;
}

/// Checks a setting's default, its option and its setter, and that reading no options leaves it alone.
template <class Value>
void checkSetting(const std::string &option, PetscErrorCode (*set)(KSP, Value), PetscErrorCode (*get)(KSP, Value *),
                  double initial, double changed) {
  CAPTURE(option);
  const auto read = [&](const Handle<KSP> &ksp) { return static_cast<double>(valueOf(get, ksp)); };
  CHECK(read(configuredBy(option)) == changed);
  const Handle<KSP> ksp = createKSP();
  CHECK(read(ksp) == initial);
  PETSC_OK(set(ksp, valueOf(get, configuredBy(option))));
  PETSC_OK(KSPSetFromOptions(ksp));
  CHECK(read(ksp) == changed);
  PETSC_OK(get(ksp, nullptr));
  PETSC_OK(set(createKSP(KSPCG), valueOf(get, ksp)));
}

/// The error from configuring a KSP with these options and solving with it.
std::string errorOfSolve(Mat A, const std::string &options) {
  const Options inForce("-ksp_type cjm " + options);
  const Handle<KSP> ksp = createKSP(nullptr);
  Handle<Vec> b;
  Handle<Vec> x;
  PETSC_OK(MatCreateVecs(A, x.out(), b.out()));
  PETSC_OK(VecSet(b, 1));
  PETSC_OK(KSPSetOperators(ksp, A, A));
  return errorOf([&] {
    PetscCall(KSPSetFromOptions(ksp));
    return KSPSolve(ksp, b, x);
  });
}

std::string listOf(int count, const std::string &number) {
  std::string list = number;
  for (int i = 1; i < count; ++i) list += ',' + number;
  return list;
}

std::string pcTypeOf(KSP ksp) {
  PC pc = nullptr;
  PCType type = nullptr;
  PETSC_OK(KSPGetPC(ksp, &pc));
  PETSC_OK(PCGetType(pc, &type));
  return type != nullptr ? type : "";
}

} // namespace

TEST_CASE("Each setting has a default, an option, a setter and a getter") {
  checkSetting("-ksp_cjm_bounds_type adaptive", KSPCJMSetBoundsType, KSPCJMGetBoundsType, KSP_CJM_BOUNDS_AUTO,
               KSP_CJM_BOUNDS_ADAPTIVE);
  checkSetting("-ksp_cjm_ordering lebedev", KSPCJMSetOrdering, KSPCJMGetOrdering, KSP_CJM_ORDERING_AUTO,
               KSP_CJM_ORDERING_LEBEDEV);
  checkSetting("-ksp_cjm_cycle_length 12", KSPCJMSetCycleLength, KSPCJMGetCycleLength, PETSC_DECIDE, 12);
  checkSetting("-ksp_cjm_kind opt_fourth", KSPCJMSetKind, KSPCJMGetKind, KSP_CJM_KIND_FIRST, KSP_CJM_KIND_OPT_FOURTH);
  checkSetting("-ksp_cjm_smoother", KSPCJMSetSmoother, KSPCJMGetSmoother, 0, 1);
  checkSetting("-ksp_cjm_sweeper sparse", KSPCJMSetSweeper, KSPCJMGetSweeper, KSP_CJM_SWEEPER_AUTO,
               KSP_CJM_SWEEPER_SPARSE);
  checkSetting("-ksp_cjm_stencil_tolerance 0", KSPCJMSetStencilTolerance, KSPCJMGetStencilTolerance, 1e-7, 0);
  checkSetting("-ksp_cjm_precision mixed", KSPCJMSetPrecision, KSPCJMGetPrecision, KSP_CJM_PRECISION_AUTO,
               KSP_CJM_PRECISION_MIXED);
  checkSetting("-ksp_cjm_monitor_sweeps", KSPCJMSetMonitorSweeps, KSPCJMGetMonitorSweeps, 0, 1);
  checkSetting("-ksp_cjm_progress", KSPCJMSetProgress, KSPCJMGetProgress, 0, 1);
}

TEST_CASE("Pairs and schemes can be given, read back and withdrawn") {
  const Handle<KSP> ksp = configuredBy("-ksp_cjm_eigenvalues 0.25,2 -ksp_cjm_smoothing_range 0.2,1.1 "
                                       "-ksp_cjm_weights 8,0.5 -ksp_cjm_repeats 1,7");
  CHECK(valueOf(KSPCJMGetEigenvalues, ksp) == Pair{0.25, 2});
  CHECK(valueOf(KSPCJMGetSmoothingRange, ksp) == Pair{0.2, 1.1});
  PETSC_OK(KSPCJMSetEigenvalues(ksp, PETSC_DECIDE, PETSC_DECIDE));
  PETSC_OK(KSPCJMSetSmoothingRange(ksp, PETSC_DECIDE, PETSC_DECIDE));
  CHECK(valueOf(KSPCJMGetEigenvalues, ksp) == Pair{0, 0});
  CHECK(valueOf(KSPCJMGetSmoothingRange, ksp) == Pair{PETSC_DECIDE, PETSC_DECIDE});

  const auto scheme = [&] {
    PetscInt count = 0;
    const PetscReal *weights = nullptr;
    const PetscInt *repeats = nullptr;
    PETSC_OK(KSPCJMGetWeights(ksp, &count, &weights, &repeats));
    std::vector<Pair> pairs(count);
    for (PetscInt i = 0; i < count; ++i) pairs[i] = {weights[i], static_cast<PetscReal>(repeats[i])};
    return pairs;
  };
  CHECK(scheme() == std::vector<Pair>{{8, 1}, {0.5, 7}});
  PETSC_OK(KSPCJMSetWeights(ksp, 2, Pair{3, 0.6}.data(), nullptr));
  CHECK(scheme() == std::vector<Pair>{{3, 1}, {0.6, 1}});
  PETSC_OK(KSPCJMSetWeights(ksp, 0, nullptr, nullptr));
  CHECK(scheme().empty());
}

TEST_CASE("The preconditioner's settings have options, setters and getters") {
  const Options inForce("-inner_pc_type cjm -inner_pc_cjm_degree 5 -inner_pc_cjm_eigenvalues 0.1,2 -pc_cjm_degree 9 "
                        "-inner_pc_cjm_precision mixed -inner_pc_cjm_sweeper sparse");
  Handle<PC> pc;
  PETSC_OK(PCCreate(PETSC_COMM_WORLD, pc.out()));
  PETSC_OK(PCSetType(pc, PCCJM));
  CHECK(valueOf(PCCJMGetDegree, pc) == PETSC_DECIDE);
  CHECK(valueOf(PCCJMGetEigenvalues, pc) == Pair{0, 0});
  CHECK(valueOf(PCCJMGetPrecision, pc) == KSP_CJM_PRECISION_AUTO);
  CHECK(valueOf(PCCJMGetSweeper, pc) == KSP_CJM_SWEEPER_AUTO);
  PETSC_OK(PCSetOptionsPrefix(pc, "inner_"));
  PETSC_OK(PCSetFromOptions(pc));
  CHECK(valueOf(PCCJMGetDegree, pc) == 5);
  CHECK(valueOf(PCCJMGetEigenvalues, pc) == Pair{0.1, 2});
  CHECK(valueOf(PCCJMGetPrecision, pc) == KSP_CJM_PRECISION_MIXED);
  CHECK(valueOf(PCCJMGetSweeper, pc) == KSP_CJM_SWEEPER_SPARSE);
  PETSC_OK(PCCJMSetPrecision(pc, KSP_CJM_PRECISION_FULL));
  PETSC_OK(PCCJMSetSweeper(pc, KSP_CJM_SWEEPER_GENERIC));
  CHECK(valueOf(PCCJMGetPrecision, pc) == KSP_CJM_PRECISION_FULL);
  CHECK(valueOf(PCCJMGetSweeper, pc) == KSP_CJM_SWEEPER_GENERIC);
  PETSC_OK(PCCJMSetDegree(pc, 3));
  PETSC_OK(PCCJMSetEigenvalues(pc, 0.5, 3));
  CHECK(valueOf(PCCJMGetDegree, pc) == 3);
  CHECK(valueOf(PCCJMGetEigenvalues, pc) == Pair{0.5, 3});
  CHECK_THAT(viewOf(pc.object()), mentions("degree"));
}

TEST_CASE("The preconditioner's sweeper can be pinned, also between solves", "[mpi]") {
  const System system(poisson(24));
  const Solver solver(system, "-ksp_type cg -pc_type cjm -pc_cjm_degree 5 -pc_cjm_sweeper sparse");
  const Outcome first = CHECK_SOLVED(solver.solve(system));
  CHECK(solver.sweeper() == "sparse");
  for (const auto &[sweeper, name] :
       {std::pair(KSP_CJM_SWEEPER_STENCIL, "stencil"), std::pair(KSP_CJM_SWEEPER_VARIABLE, "variable"),
        std::pair(KSP_CJM_SWEEPER_GENERIC, "generic")}) {
    PETSC_OK(PCCJMSetSweeper(solver.pc(), sweeper));
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations == first.iterations);
    CHECK(solver.sweeper() == name);
  }
}

TEST_CASE("Settings changed between solves take effect", "[mpi]") {
  const System system(poisson(24));
  const Solver solver(system);
  const Outcome first = CHECK_SOLVED(solver.solve(system));
  PETSC_OK(KSPCJMSetEigenvalues(solver, 1e-4, 3));
  PETSC_OK(KSPCJMSetSweeper(solver, KSP_CJM_SWEEPER_SPARSE));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations > 5 * first.iterations);
  CHECK(solver.bounds().source == KSP_CJM_BOUNDS_USER);
  CHECK(solver.sweeper() == "sparse");
  PETSC_OK(KSPCJMSetEigenvalues(solver, PETSC_DECIDE, PETSC_DECIDE));
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == first.iterations);
  PETSC_OK(KSPCJMSetBoundsType(solver, KSP_CJM_BOUNDS_ADAPTIVE));
  CHECK_SOLVED(solver.solve(system));
  CHECK(solver.bounds().source == KSP_CJM_BOUNDS_ADAPTIVE);
}

TEST_CASE("Options and their help obey the KSP's prefix") {
  const Options inForce("-help -p_ksp_type cjm -p_ksp_cjm_cycle_length 7 -ksp_cjm_cycle_length 9 -pc_type sor");
  const Handle<KSP> ksp = createKSP(nullptr);
  PETSC_OK(KSPSetOptionsPrefix(ksp, "p_"));
  const std::string help = printedBy(stdout, [&] { PETSC_OK(KSPSetFromOptions(ksp)); });
  CHECK(valueOf(KSPCJMGetCycleLength, ksp) == 7);
  CHECK(pcTypeOf(ksp) == PCJACOBI);
  CHECK_THAT(help, mentions("-p_ksp_cjm_eigenvalues"));
  CHECK_THAT(help, !mentions("-ksp_cjm_eigenvalues <"));
}

TEST_CASE("PETSc's calls and options for singular values give the bounds", "[mpi]") {
  const System system(poisson(16));
  const Solver solver(system, "-ksp_view_singularvalues -ksp_monitor_singular_value");
  const std::string printed = broadcast(printedBy(stdout, [&] { CHECK_SOLVED(solver.solve(system)); }));
  PetscReal max = 0;
  PetscReal min = 0;
  PETSC_OK(KSPComputeExtremeSingularValues(solver, &max, &min));
  CHECK(min == Approx(poissonSpectrum(16).min));
  CHECK(max == Approx(poissonSpectrum(16).max).epsilon(0.01));
  CHECK(max == solver.bounds().max);
  CHECK_THAT(printed, mentions("min 1.70269") && mentions("min 0.0170269"));
}

TEST_CASE("The view tells what the solve did, and is harmless before one", "[mpi]") {
  const System system(poisson(32));
  const Solver solver(system);
  CHECK_THAT(solver.view(), mentions("type: cjm"));
  const Outcome outcome = solver.solve(system);
  PetscInt predicted = 0;
  PETSC_OK(KSPCJMGetPredictedSweeps(solver, &predicted));
  CHECK_THAT(solver.viewed("sweeps: "),
             mentions(std::to_string(predicted) + " predicted, " + std::to_string(outcome.iterations) + " used"));
  CHECK_THAT(solver.viewed("polynomial: "), mentions("first"));
  CHECK(std::stod(solver.viewed("bounds: [")) == Approx(solver.bounds().min).epsilon(1e-3));
  CHECK(solver.viewed("cause: ").empty());
  CHECK(solver.viewed("advice: ").empty());

  std::array<char, 512> text{};
  Handle<PetscViewer> viewer;
  PETSC_OK(PetscViewerStringOpen(PETSC_COMM_WORLD, text.data(), text.size(), viewer.out()));
  PETSC_OK(KSPView(solver, viewer));
  CHECK_THAT(text.data(), mentions("cjm"));
}

TEST_CASE("A bad value raises an error that names its option", "[mpi][errors]") {
  const System system(poisson(8));
  const std::map<std::string, std::vector<std::string>> badValues{
      {"-ksp_cjm_eigenvalues", {"2,0.01", "0,2", "-1,2", "nan,2", "0.1,inf", "2", "0,01,2,0", ""}},
      {"-ksp_cjm_cycle_length", {"0", "-5"}},
      {"-ksp_cjm_weights", {"0", "1,-1", "nan", ""}},
      {"-ksp_cjm_repeats", {"1,2,3 -ksp_cjm_weights 2,0.6", "1 -ksp_cjm_weights 2,0.6", "0 -ksp_cjm_weights 1", "2"}},
      {"-ksp_cjm_smoothing_range", {"0,1", "0.5,0.2", "0.3"}},
      {"-ksp_cjm_stencil_tolerance", {"-1e-3", "1", "nan"}},
      {"-ksp_cjm_bounds_type", {"guess", "user"}},
      {"-ksp_cjm_ordering", {"random"}},
      {"-pc_cjm_precision", {"half -ksp_type cg -pc_type cjm"}},
      {"-pc_cjm_degree", {"0 -ksp_type cg -pc_type cjm"}},
      {"-pc_cjm_eigenvalues", {"2,1 -ksp_type cg -pc_type cjm", "2 -ksp_type cg -pc_type cjm"}}};
  for (const auto &bad : badValues) {
    for (const std::string &value : bad.second) {
      CAPTURE(value);
      CHECK_THAT(errorOfSolve(system.A, bad.first + ' ' + value), mentions(bad.first.substr(1)));
    }
  }
  CHECK_THAT(errorOfSolve(system.A, "-ksp_cjm_eigenvalues 0,01,2,0"), mentions("min,max"));
}

TEST_CASE("An absurd value is refused as the options are read, with the limit", "[mpi][errors]") {
  const std::vector<std::pair<std::string, std::string>> absurd{
      {"-pc_cjm_degree 1000000000", "at most 100000"},
      {"-pc_cjm_degree 100001", "at most 100000"},
      {"-ksp_cjm_cycle_length 1e300", "at most"},
      {"-ksp_cjm_weights " + listOf(20000, "0.5"), "at most 10000 weights, not 20000"},
      {"-ksp_cjm_weights 1e300", "1e+150"},
      {"-ksp_cjm_weights 1e-320", "1e-150"},
      {"-ksp_cjm_repeats 1,999999999 -ksp_cjm_weights 1.5,0.6", "32768"},
      {"-ksp_cjm_repeats 20000,20000 -ksp_cjm_weights 2,0.6", "32768"},
      {"-pc_cjm_eigenvalues 1e300,1e308", "1e+150"},
      {"-ksp_cjm_eigenvalues 1e300,1e308", "1e+150"},
      {"-ksp_cjm_eigenvalues 1e-308,1e-300", "1e-150"},
      {"-ksp_cjm_smoothing_range 0.1,1e9", "to 100"}};
  for (const auto &[option, limit] : absurd) {
    const Options inForce("-pc_type cjm " + option);
    const Handle<KSP> ksp = createKSP();
    const std::string error = errorOf([&] { return KSPSetFromOptions(ksp); });
    CHECK_THAT(error, mentions(option.substr(0, option.find(' '))) && mentions(limit));
  }
}

TEST_CASE("A list as long as the limit is read whole") {
  const Handle<KSP> ksp = configuredBy("-ksp_cjm_weights " + listOf(10000, "0.123456789012"));
  PetscInt count = 0;
  const PetscReal *weights = nullptr;
  PETSC_OK(KSPCJMGetWeights(ksp, &count, &weights, nullptr));
  REQUIRE(count == 10000);
  CHECK(weights[count - 1] == 0.123456789012);
}

TEST_CASE("A setter refuses a bad value and keeps the old one", "[errors]") {
  const Handle<KSP> ksp = configuredBy("-ksp_cjm_eigenvalues 0.25,2");
  CHECK_FALSE(errorOf([&] { return KSPCJMSetEigenvalues(ksp, 2, 0.01); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMSetEigenvalues(ksp, std::nan(""), 2); }).empty());
  CHECK(valueOf(KSPCJMGetEigenvalues, ksp) == Pair{0.25, 2});
  CHECK_FALSE(errorOf([&] { return KSPCJMSetCycleLength(ksp, 0); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMSetBoundsType(ksp, KSP_CJM_BOUNDS_USER); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMSetWeights(ksp, 2, nullptr, nullptr); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMSetWeights(ksp, -1, nullptr, nullptr); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMSetKind(ksp, static_cast<KSPCJMKind>(3)); }).empty());
}

TEST_CASE("A getter is an error once the KSP has another type", "[errors]") {
  const Handle<KSP> ksp = createKSP();
  PETSC_OK(KSPSetType(ksp, KSPCG));
  CHECK_FALSE(errorOf([&] { return KSPCJMGetBounds(ksp, nullptr, nullptr, nullptr); }).empty());
  CHECK_FALSE(errorOf([&] { return KSPCJMGetCycleLength(ksp, nullptr); }).empty());
}

TEST_CASE("A choice that cannot serve the operator raises an error with the way out", "[mpi][errors]") {
  Entries entries = poisson(12).entries();
  for (PetscInt i = 0; i < 72; ++i) connect(entries, i, 72 + i * 31 % 72, 2 + noise(i));
  const System unstructured(entries);
  CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_cjm_sweeper stencil"), mentions("-ksp_cjm_sweeper"));
  CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_cjm_bounds_type vonneumann"), mentions("-ksp_cjm_bounds_type"));
  CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_cjm_sweeper sparse -pc_type sor"), mentions("-ksp_cjm_sweeper"));
  CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_type cg -pc_type cjm -pc_cjm_sweeper stencil"),
             mentions("-pc_cjm_sweeper"));
  CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_pc_side right"), mentions("cjm"));
  if (CJM_HAVE_SLEPC == 0) CHECK_THAT(errorOfSolve(unstructured.A, "-ksp_cjm_bounds_type slepc"), mentions("SLEPc"));

  PetscInt products = 0;
  CHECK_THAT(errorOfSolve(shellAround(unstructured.A, &products), "-ksp_cjm_sweeper sparse"), mentions("shell"));
}
