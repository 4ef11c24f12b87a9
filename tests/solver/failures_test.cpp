// Systems that the method cannot solve end with the right reason, a usable x and the cause in words.
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

/// Solves, expecting every rank to fail alike with an x that is finite and no worse than zero.
Outcome checkFails(const System &system, const std::string &options, KSPConvergedReason reason,
                   const std::string &cause) {
  const Solver solver(system, options);
  const Outcome outcome = solver.solve(system);
  CAPTURE(options, outcome);
  CHECK(outcome.reason == reason);
  CHECK_THAT(solver.viewed("cause: "), mentions(cause));
  CHECK(std::isfinite(norm(system.x)));
  if (outcome.iterations > 0 && reason != KSP_DIVERGED_NANORINF)
    CHECK(scaledResidual(system.A, system.b, system.x) <= 1 + 1e-12);
  return outcome;
}

void checkConvergesOrExplains(const System &system) {
  for (const std::string &type : generalBoundsTypes()) {
    const Solver solver(system, "-ksp_cjm_bounds_type " + type);
    const Outcome outcome = solver.solve(system);
    CAPTURE(type, outcome);
    record("sweeps, complex spectrum, reason " + std::to_string(outcome.reason), outcome.iterations);
    if (outcome.reason > 0) {
      CHECK_SOLVED(outcome);
      continue;
    }
    CHECK(outcome.reason == KSP_DIVERGED_BREAKDOWN);
    CHECK_THAT(solver.viewed("cause: "), mentions("symmetric"));
    CHECK(scaledResidual(system.A, system.b, system.x) <= 1 + 1e-12);
  }
}

} // namespace

TEST_CASE("An inconsistent singular system is called singular early", "[mpi]") {
  const Grid grid = poisson(20, End::Neumann);
  for (const System &system : {System(grid), System(grid.entries())}) {
    system.fill(system.b, [](PetscInt i) { return 0.5 + noise(i); });
    for (const std::string &type : generalBoundsTypes())
      CHECK(checkFails(system, "-ksp_cjm_bounds_type " + type, KSP_DIVERGED_BREAKDOWN, "singular").iterations < 2000);
  }
}

TEST_CASE("An indefinite matrix with a positive diagonal is called indefinite early", "[mpi]") {
  const System triple(coupledTriple(-0.9));
  const System helmholtz(Grid(shifted(laplacian({1, 1}), -0.1), {24, 24}));
  for (const System *system : {&triple, &helmholtz})
    for (const std::string &type : generalBoundsTypes())
      CHECK(checkFails(*system, "-ksp_cjm_bounds_type " + type, KSP_DIVERGED_INDEFINITE_MAT, "indefinite").iterations <
            1000);
}

TEST_CASE("Real indefinite matrices are called indefinite early", "[mpi][collection]") {
  NEED_COLLECTION();
  const System helmholtz(collectionMatrix("helmholtz_2D_re"));
  CHECK(checkFails(helmholtz, "", KSP_DIVERGED_INDEFINITE_MAT, "indefinite").iterations < 2000);
  const System saddle(collectionMatrix("tumorAntiAngiogenesis_2"));
  CHECK(checkFails(saddle, "", KSP_DIVERGED_INDEFINITE_MAT, "row ").iterations == 0);
}

TEST_CASE("Strong advection converges or is refused with its cause", "[mpi]") {
  for (const double speed : {1.5, 20.0}) {
    Grid grid = poisson(24);
    grid.stencil[{-1, 0, 0}] -= speed;
    grid.stencil[{1, 0, 0}] += speed;
    checkConvergesOrExplains(System(grid));
  }
}

TEST_CASE("A recirculating flow converges or is refused with its cause", "[mpi][collection]") {
  NEED_COLLECTION();
  checkConvergesOrExplains(System(collectionMatrix("recirc_flow")));
}

TEST_CASE("A bad diagonal entry on the last rank fails on every rank and names its row", "[mpi]") {
  const Grid grid = poisson(16);
  const PetscInt bad = grid.index({13, 14, 0});
  const auto checkRefused = [&](const Entries &entries, KSPConvergedReason reason) {
    for (const System &system : {System(grid, entries), System(entries)})
      for (const std::string &type : generalBoundsTypes())
        checkFails(system, "-ksp_cjm_bounds_type " + type, reason, "row " + std::to_string(system.row(bad)));
  };
  Entries entries = grid.entries();
  for (const double value : {0.0, -4.0, std::nan("")}) {
    CAPTURE(value);
    entries[bad][bad] = value;
    checkRefused(entries, std::isnan(value) ? KSP_DIVERGED_NANORINF : KSP_DIVERGED_INDEFINITE_MAT);
  }
  entries[bad].erase(bad);
  checkRefused(entries, KSP_DIVERGED_INDEFINITE_MAT);
}

TEST_CASE("NaN or infinity in b or off the diagonal fails on every rank, and the KSP recovers", "[mpi]") {
  const Grid grid = poisson(16);
  for (const double bad : {std::nan(""), HUGE_VAL}) {
    CAPTURE(bad);
    const System system(grid);
    const Solver solver(system);
    system.fill(system.b, [&](PetscInt i) { return i == 250 ? bad : 1.0; });
    CHECK(solver.solve(system).reason == KSP_DIVERGED_NANORINF);
    PETSC_OK(VecSet(system.b, 1));
    CHECK_SOLVED(solver.solve(system));

    Entries entries = grid.entries();
    entries[250][249] = bad;
    system.assemble(entries);
    CHECK(solver.solve(system).reason == KSP_DIVERGED_NANORINF);
    CHECK(std::isfinite(norm(system.x)));
    system.assemble(grid.entries());
    CHECK_SOLVED(solver.solve(system));
    CHECK(solver.viewed("cause: ").empty());
  }
}

TEST_CASE("A given upper bound that is too low stops the solve after one cycle", "[mpi]") {
  const System system(poisson(32));
  const Outcome outcome = checkFails(system, "-ksp_cjm_eigenvalues 0.01,1", KSP_DIVERGED_DTOL, "-ksp_cjm_eigenvalues");
  CHECK(outcome.iterations <= Spectrum{0.01, 1}.sweepsFor(1e-8) + 4);
}

TEST_CASE("A failed solve leaves a nonzero guess no worse", "[mpi]") {
  const System system(poisson(32));
  CHECK_SOLVED(solve(system, "-ksp_rtol 1e-3"));
  const double before = scaledResidual(system.A, system.b, system.x);
  for (const char *options : {"-ksp_cjm_eigenvalues 0.01,1", "-ksp_cjm_weights 3"}) {
    CAPTURE(options);
    CHECK(solve(system, std::string("-ksp_initial_guess_nonzero ") + options).reason < 0);
    CHECK(scaledResidual(system.A, system.b, system.x) <= before * (1 + 1e-9));
  }
}

TEST_CASE("Running out of iterations says how many sweeps the system needs", "[mpi][slow][collection]") {
  NEED_COLLECTION();
  const System system(collectionMatrix("bcsstk11"));
  const Solver solver(system, "-ksp_rtol 1e-7 -ksp_max_it 6000");
  const Outcome outcome = solver.solve(system);
  CHECK(outcome.reason == KSP_DIVERGED_ITS);
  CHECK(scaledResidual(system.A, system.b, system.x) < 1);
  PetscInt predicted = 0;
  PETSC_OK(KSPCJMGetPredictedSweeps(solver, &predicted));
  CHECK(predicted == Approx(collectionSpectrum("bcsstk11").sweepsFor(1e-7)).epsilon(0.3));
  CHECK_THAT(solver.viewed("cause: "), mentions("-ksp_max_it"));
}

TEST_CASE("The cause is printed with the converged reason, once", "[mpi]") {
  const System system(coupledTriple(-0.9));
  const std::string printed = printedBy(stdout, [&] { solve(system, "-ksp_converged_reason"); });
  CHECK_THAT(broadcast(printed), mentions("DIVERGED_INDEFINITE_MAT"));
  CHECK_THAT(broadcast(printed), mentions("indefinite"));
  CHECK(printed.empty() == (rank() > 0));
  CHECK(printedBy(stdout, [&] { solve(system); }).empty());
}

TEST_CASE("The cause is in the error that a failed solve raises on request", "[mpi][errors]") {
  const System system(coupledTriple(-0.9));
  const Solver solver(system, "-ksp_error_if_not_converged");
  CHECK_THAT(errorOf([&] { return KSPSolve(solver, system.b, system.x); }), mentions("indefinite"));
}

TEST_CASE("A preconditioner that fails is reported as such") {
  Entries entries = poisson(8).entries();
  entries[0][0] = 0;
  CHECK(solve(System(entries), "-pc_type ilu").reason == KSP_DIVERGED_PC_FAILED);
}
