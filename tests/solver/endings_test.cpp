// How solves end at the edges: inside other solvers, at the ends of the range, and under a host's own test.
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/solver.hpp"

#include <sstream>

using namespace test;

namespace {

/// The iterations of the coarsest level's last solve.
PetscInt coarseIterations(const Solver &solver) {
  KSP coarse = nullptr;
  PetscInt iterations = 0;
  PETSC_OK(PCMGGetCoarseSolve(solver.pc(), &coarse));
  PETSC_OK(KSPGetIterationNumber(coarse, &iterations));
  return iterations;
}

} // namespace

TEST_CASE("A nonsymmetric singular system with a net source is called singular early", "[mpi]") {
  const System system(poisson(48), hard::stretchedAndDivided(48));
  system.fill(system.b, [](PetscInt i) { return 0.5 + noise(i); });
  for (const bool attached : {false, true}) {
    if (attached) system.attachNullSpace();
    for (const std::string norm : {"preconditioned", "unpreconditioned"}) {
      const Solver solver(system, "-ksp_norm_type " + norm);
      const Outcome outcome = solver.solve(system);
      CAPTURE(attached, norm, outcome, solver.view());
      CHECK(outcome.reason == KSP_DIVERGED_BREAKDOWN);
      CHECK(outcome.iterations < 4000);
      CHECK_THAT(solver.viewed("cause: "), mentions("singular"));
    }
  }
}

TEST_CASE("A nonsymmetric singular system with a consistent right-hand side converges", "[mpi]") {
  const System system(poisson(48), hard::stretchedAndDivided(48));
  system.manufacture();
  for (const bool attached : {false, true}) {
    CAPTURE(attached);
    if (attached) system.attachNullSpace();
    CHECK_SOLVED(solve(system));
    CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
  }
}

TEST_CASE("A huge guess does not leave its rounding on the identity rows", "[mpi]") {
  for (const Entries &entries :
       {poisson(24, End::IdentityRows).entries(), hard::pinned(hard::volumes(24, hard::bubble()))}) {
    const System system(entries);
    system.fillWithNoise(system.b, 1);
    system.fill(system.x, [](PetscInt i) { return 1e6 * noise(i, 2); });
    const std::string tolerance = entries[1].size() == 1 ? "1e-12" : "1e-10";
    CHECK_SOLVED(solve(system, "-ksp_initial_guess_nonzero -ksp_divtol 1e30 -ksp_rtol " + tolerance));
  }
}

TEST_CASE("An inner solver that reaches rounding level does not fail the outer solve", "[mpi]") {
  const System system(poisson(17));
  for (const std::string tolerance : {"0", "1e-16"}) {
    CAPTURE(tolerance);
    CHECK_SOLVED(solve(system, "-ksp_type fgmres -pc_type bjacobi -sub_ksp_type cjm -sub_pc_type jacobi "
                               "-sub_ksp_max_it 2000 -sub_ksp_rtol " +
                                   tolerance));
    CHECK_SOLVED(solve(system, "-ksp_type fgmres -pc_type mg -pc_mg_levels 2 -pc_mg_galerkin -mg_coarse_ksp_type cjm "
                               "-mg_coarse_pc_type jacobi -mg_coarse_ksp_max_it 500 -mg_coarse_ksp_rtol " +
                                   tolerance));
  }
}

#if PETSC_VERSION_GE(3, 20, 0)
TEST_CASE("A least number of iterations is served under an exact preconditioner", "[mpi]") {
  const System system(poisson(12));
  CHECK(CHECK_SOLVED(solve(system, "-pc_type redundant -ksp_min_it 5")).iterations >= 5);
  CHECK_SOLVED(solve(system, "-ksp_type fgmres -pc_type bjacobi -sub_ksp_type cjm -sub_pc_type lu -sub_ksp_min_it 5"));
}
#endif

TEST_CASE("A host's test that wants more iterations gets them, although the residual is zero", "[mpi]") {
  const auto atLeastFive = [](KSP, PetscInt iterations, PetscReal residual, KSPConvergedReason *reason, void *) {
    *reason = iterations >= 5 && residual < 1e-9 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  for (const System &system : {System(poisson(12)), System(Entries{{{0, 2.0}}, {{1, 4.0}}, {{2, 8.0}}, {{3, 1.0}}})}) {
    const Solver solver(system, "-pc_type redundant");
    PETSC_OK(KSPSetConvergenceTest(solver, atLeastFive, nullptr, nullptr));
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations < 100);
  }
}

TEST_CASE("As the coarse solver of multigrid it solves that level", "[mpi]") {
  for (const std::string pc : {"", " -mg_coarse_pc_type jacobi"}) {
    CAPTURE(pc);
    const System dirichlet(poisson(33));
    const Solver algebraic(dirichlet, "-ksp_type fgmres -pc_type gamg -mg_coarse_ksp_type cjm" + pc);
    CHECK(CHECK_SOLVED(algebraic.solve(dirichlet)).iterations <= 20);
    CHECK(coarseIterations(algebraic) < 100);

    const System neumann(poisson(33, End::Neumann));
    neumann.manufacture();
    neumann.attachNullSpace();
    const Solver geometric(neumann,
                           "-ksp_type fgmres -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -mg_coarse_ksp_type cjm" + pc);
    CHECK(CHECK_SOLVED(geometric.solve(neumann)).iterations <= 20);
    CHECK(coarseIterations(geometric) < 500);
  }
}

TEST_CASE("A few sweeps of an inner solver are one polynomial", "[mpi]") {
  const std::string inner = "-ksp_pc_side right -pc_type ksp -ksp_ksp_type cjm -ksp_rtol 1.5e-6 -ksp_ksp_max_it ";
  const System system(poisson(80).entries());
  PETSC_OK(VecSet(system.x, 1));
  PETSC_OK(MatMult(system.A, system.x, system.b));
  CHECK(CHECK_SOLVED(solve(system, inner + "5 -ksp_type gmres")).iterations <= 40);

  // GMRES finds the true residual only if its preconditioner is linear.
  const System variable(hard::volumes(40, [](double x, double y) { return 1 + x * y; }));
  for (const std::string sweeps : {"5", "20"}) CHECK_SOLVED(solve(variable, inner + sweeps + " -ksp_type gmres"));
}

TEST_CASE("A right-hand side whose square overflows is solved from a nonzero guess", "[mpi]") {
  for (const Entries &entries : {poisson(16).entries(), hard::volumes(16, hard::bubble()), hard::rotatingFlow(16, 1)})
    for (const double size : {1e160, 1e-170}) {
      const System system(entries);
      PETSC_OK(VecSet(system.b, size));
      PETSC_OK(VecSet(system.x, size / 3));
      const Outcome outcome = solve(system, "-ksp_initial_guess_nonzero -ksp_atol 0");
      CAPTURE(size, outcome);
      CHECK(outcome.reason == KSP_CONVERGED_RTOL);
      PETSC_OK(VecScale(system.b, 1 / size));
      PETSC_OK(VecScale(system.x, 1 / size));
      CHECK(scaledResidual(system.A, system.b, system.x) < 1e-6);
    }
}

TEST_CASE("A test that reports divergence stops the solve, and the cause is named", "[mpi]") {
  const auto impatient = [](KSP, PetscInt iterations, PetscReal, KSPConvergedReason *reason, void *) {
    *reason = iterations > 0 ? KSP_DIVERGED_DTOL : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  for (const Entries &entries : {poisson(32).entries(), hard::volumes(32, hard::bubble())}) {
    const System system(entries);
    const Solver own(system);
    PETSC_OK(KSPSetConvergenceTest(own, impatient, nullptr, nullptr));
    CHECK(own.solve(system).reason == KSP_DIVERGED_DTOL);
    CHECK_THAT(own.viewed("sweeps: "), mentions("in 1 cycles"));
    CHECK_THAT(own.viewed("cause: "), mentions("convergence test"));

    system.fill(system.x, [](PetscInt i) { return 1e6 * noise(i); });
    const Solver standard(system, "-ksp_initial_guess_nonzero");
    const Outcome outcome = standard.solve(system);
    CHECK(outcome.reason == KSP_DIVERGED_DTOL);
    CHECK(outcome.iterations == 0);
    CHECK_THAT(standard.viewed("cause: "), mentions("-ksp_divtol"));
  }
}

TEST_CASE("A host's own test is satisfied only by a true residual", "[mpi]") {
  // The recurrence falls below this, and no true residual does.
  const auto exacting = [](KSP, PetscInt, PetscReal residual, KSPConvergedReason *reason, void *) {
    *reason = residual < 1e-17 ? KSP_CONVERGED_ATOL : KSP_CONVERGED_ITERATING;
    return PetscErrorCode{};
  };
  const System system(hard::volumes(16, hard::bubble()));
  CHECK_SOLVED(solve(system, "-ksp_rtol 1e-9"));
  const Solver solver(system, "-ksp_initial_guess_nonzero -ksp_rtol 0 -ksp_atol 0");
  PETSC_OK(KSPSetConvergenceTest(solver, exacting, nullptr, nullptr));
  CHECK(solver.solve(system).reason == KSP_DIVERGED_BREAKDOWN);
  CHECK_THAT(solver.viewed("cause: "), mentions("rounding"));
}

TEST_CASE("Watching the eigensolver does not change the bounds", "[mpi]") {
  NEED_SLEPC();
  const System system(poisson(40).entries());
  PetscInt products = 0;
  const Handle<Mat> shell = shellAround(system.A, &products);
  for (const std::string options : {"", "-ksp_cjm_bounds_type slepc", "-cjm_eps_max_it 1 -cjm_eps_tol 1e-9"}) {
    const auto boundsWith = [&](const std::string &monitor) {
      const Solver solver(shell, options + monitor);
      printedBy(stdout, [&] { PETSC_OK(KSPSetUp(solver)); });
      return std::make_pair(solver.bounds().min, solver.bounds().max);
    };
    CAPTURE(options);
    CHECK(boundsWith(" -cjm_eps_monitor_all") == boundsWith(""));
  }
}

TEST_CASE("A nonsymmetric matrix is never advised CG, nor predicted fewer sweeps than it used", "[mpi]") {
  for (const double peclet : {1.0, 4.0, 100.0})
    for (const std::string limit : {"5", "60", "10000"}) {
      const System system(hard::rotatingFlow(32, peclet));
      const Solver solver(system, "-ksp_max_it " + limit);
      const Outcome outcome = solver.solve(system);
      CAPTURE(peclet, limit, outcome, solver.view());
      if (outcome.reason > 0) {
        CHECK_SOLVED(outcome);
        continue;
      }
      PetscInt predicted = 0;
      PETSC_OK(KSPCJMGetPredictedSweeps(solver, &predicted));
      CHECK(predicted >= outcome.iterations);
      CHECK_FALSE(solver.viewed("cause: ").empty());
      CHECK(solver.view().find("-ksp_type cg") == std::string::npos);
    }
}

TEST_CASE("A huge right-hand side in the null space leaves the guess no worse", "[mpi]") {
  const Entries ring = Grid(laplacian({0.7}), {3}, End::Periodic).entries();
  for (int percent = -20; percent < 50; percent += 3) {
    const System system(kronecker(ring, coupledTriple(percent / 100.0)));
    PETSC_OK(VecSet(system.b, 5e19));
    system.fillWithNoise(system.x);
    const double start = scaledResidual(system.A, system.b, system.x);
    CAPTURE(percent);
    CHECK(solve(system, "-ksp_initial_guess_nonzero -ksp_cjm_precision mixed -ksp_cjm_sweeper sparse").reason < 0);
    CHECK(scaledResidual(system.A, system.b, system.x) <= start * (1 + 1e-9));
  }
}

TEST_CASE("At rounding level the residual is given relative to b, and that tolerance can be met", "[mpi]") {
  const System system(poisson(24));
  system.fill(system.b, [](PetscInt i) { return 1e12 * noise(i); });
  const Solver solver(system, "-ksp_rtol 1e-20");
  const Outcome outcome = solver.solve(system);
  const double quoted = std::stod(lineAfter(solver.view(), "cause: the residual stopped falling at "));
  CHECK(quoted == Approx(outcome.residual).epsilon(0.5));
  std::ostringstream raised;
  raised << "-ksp_rtol " << 4 * quoted;
  CHECK_SOLVED(solve(system, raised.str()));
}

TEST_CASE("At a limit the sweeps are given as an estimate, and only from a bound that is known", "[mpi]") {
  const System system(poisson(64));
  const Solver known(system, "-ksp_max_it 50");
  known.solve(system);
  const double quoted =
      std::stod(lineAfter(known.view(), "cause: the iteration limit was reached, and the bounds predict about "));
  CHECK(CHECK_SOLVED(solve(system)).iterations == Approx(quoted).epsilon(0.15));

  const Solver unknown(system, "-ksp_max_it 5 -ksp_cjm_bounds_type adaptive");
  unknown.solve(system);
  CHECK(unknown.viewed("cause: ") == "the iteration limit was reached; raise -ksp_max_it");
}

TEST_CASE("An x that meets the tolerance at the limit is called converged", "[mpi]") {
  for (const Entries &entries : {hard::volumes(16, hard::bubble()), hard::rotatingFlow(16, 2)}) {
    const System system(entries);
    system.fillWithNoise(system.b);
    for (PetscInt limit = 12; limit <= 100; limit += 4) {
      const std::string options = "-ksp_max_it " + std::to_string(limit);
      std::ostringstream justAbove;
      justAbove << " -ksp_rtol " << 1.001 * solve(system, options).residual;
      const Outcome outcome = solve(system, options + justAbove.str());
      CAPTURE(limit, outcome);
      CHECK((outcome.reason > 0) == (outcome.residual <= outcome.tolerance));
    }
  }
}
