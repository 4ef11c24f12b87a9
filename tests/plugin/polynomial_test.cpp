// The fixed polynomials: a solve without norms, the multigrid smoother and the preconditioner.
#include "support/catch.hpp"
#include "support/definite.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

std::string ofDegree(PetscInt degree) { return " -ksp_norm_type none -ksp_max_it " + std::to_string(degree) + ' '; }

double jumping(const Point &p, const Point &) { return (p[0] / 6 + p[1] / 6 + p[2] / 6) % 2 == 0 ? 1 : 1e3; }

/// The result of a solve from a noisy guess, or from zero.
Handle<Vec> iterate(const System &system, const std::string &options, bool fromGuess) {
  system.fillWithNoise(system.x, 5);
  solve(system, options + (fromGuess ? " -ksp_initial_guess_nonzero" : ""));
  return copyOf(system.x);
}

/// The factor by which a smoother on a 1D Laplacian of 63 points multiplies the mode with this eigenvalue of D^-1 A.
double dampingOfMode(const std::string &options, PetscInt mode, double *kappa) {
  const System system(Grid(laplacian({1}), {63}));
  const double theta = M_PI * static_cast<double>(mode) / 64;
  *kappa = 1 - std::cos(theta);
  system.fill(system.b, [&](PetscInt i) { return std::sin(theta * static_cast<double>(i + 1)); });
  return solve(system, "-ksp_cjm_smoother " + options).residual;
}

void checkFixedPolynomialsAreDefinite(const Entries &entries) {
  const System system(entries);
  for (const char *degree : {"3", "8"}) {
    CAPTURE(degree);
    const Solver solver(system, std::string("-ksp_type preonly -pc_type cjm -pc_cjm_degree ") + degree);
    checkSymmetricPositiveDefinite(system, [&](Vec b, Vec x) { PETSC_OK(PCApply(solver.pc(), b, x)); });
  }
  const Solver smoother(system, ofDegree(2) + "-ksp_cjm_smoother");
  checkSymmetricPositiveDefinite(system, [&](Vec b, Vec x) { PETSC_OK(KSPSolve(smoother, b, x)); });
}

/// CG's iterations under GAMG with this smoother.
PetscInt iterationsUnderGAMG(const System &system, const std::string &smoother, PetscInt degree,
                             const std::string &norm = "unpreconditioned") {
  return CHECK_SOLVED(solve(system, "-ksp_type cg -ksp_norm_type " + norm +
                                        " -ksp_rtol 1e-7 -pc_type gamg "
                                        "-mg_coarse_sub_pc_type svd -mg_levels_pc_type jacobi -mg_levels_ksp_type " +
                                        smoother + " -mg_levels_ksp_max_it " + std::to_string(degree)))
      .iterations;
}

/// The extra iterations are rounded up to a whole one.
void checkKeepsUpUnderGAMG(const std::string &name, const System &system, PetscInt percentMore = 10,
                           const std::string &norm = "unpreconditioned") {
  for (const PetscInt degree : {2, 4}) {
    CAPTURE(name, degree);
    const PetscInt theirs = iterationsUnderGAMG(system, "chebyshev", degree, norm);
    const PetscInt ours = iterationsUnderGAMG(system, "cjm", degree, norm);
    CHECK(ours <= theirs + (theirs * percentMore + 99) / 100);
    record("GAMG iterations, " + name + ", degree " + std::to_string(degree) + ", KSPCHEBYSHEV " +
               std::to_string(theirs) + ", cjm",
           ours);
  }
}

/// A smoother's upper bound, and CG under GAMG, must not depend on how the rows are shared out.
void checkIndependentOfLayout(const Entries &entries) {
  const auto upperBound = [](const System &system) {
    const Solver solver(system, "-ksp_cjm_smoother");
    PETSC_OK(KSPSetUp(solver));
    return solver.bounds().max;
  };
  const double serial = upperBound(System(entries, Layout::Even, PETSC_COMM_SELF));
  for (const Layout layout : {Layout::Even, Layout::FirstRankEmpty}) {
    const System system(entries, layout);
    system.manufacture();
    CHECK(upperBound(system) == Approx(serial).epsilon(1e-12));
    iterationsUnderGAMG(system, "cjm", 2);
  }
}

KSP smootherOn(const Solver &solver, PetscInt level) {
  KSP smoother = nullptr;
  PETSC_OK(PCMGGetSmoother(solver.pc(), level, &smoother));
  return smoother;
}

const std::string geometricMultigrid = " -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -mg_levels_ksp_type cjm ";

} // namespace

TEST_CASE("Without norms the limit is the degree, and the iterate is KSPCHEBYSHEV's", "[mpi]") {
  const System system(poisson(20));
  const std::string ours = " -ksp_cjm_eigenvalues 0.2,2.1 -ksp_cjm_sweeper ";
  const std::string theirs = " -ksp_type chebyshev -pc_type jacobi -ksp_chebyshev_eigenvalues 0.2,2.1";
  for (const bool fromGuess : {false, true}) {
    for (const PetscInt degree : {1, 2, 3, 7}) {
      const Handle<Vec> expected = iterate(system, ofDegree(degree) + theirs, fromGuess);
      for (const char *sweeper : {"stencil", "variable", "sparse", "generic"}) {
        CAPTURE(fromGuess, degree, sweeper);
        CHECK(distance(iterate(system, ofDegree(degree) + ours + sweeper, fromGuess), expected) < 1e-12);
      }
    }
  }
}

TEST_CASE("Degree k takes k products, one fewer from zero, also when changed after set-up", "[mpi]") {
  const System system(poisson(12));
  PetscInt products = 0;
  const Handle<Mat> shell = shellAround(system.A, &products);
  for (const char *mode : {"-ksp_cjm_eigenvalues 0.2,2", "-ksp_cjm_smoother"}) {
    const Solver solver(shell, ofDegree(5) + mode);
    PETSC_OK(KSPSetUp(solver));
    for (const bool fromGuess : {false, true}) {
      for (const PetscInt degree : {0, 1, 2, 3, 7, 2}) {
        CAPTURE(mode, fromGuess, degree);
        PETSC_OK(KSPSetTolerances(solver, PETSC_DEFAULT, PETSC_DEFAULT, PETSC_DEFAULT, degree));
        PETSC_OK(KSPSetInitialGuessNonzero(solver, fromGuess ? PETSC_TRUE : PETSC_FALSE));
        system.fillWithNoise(system.x);
        products = 0;
        PETSC_OK(KSPSolve(solver, system.b, system.x));
        CHECK(products == (fromGuess || degree == 0 ? degree : degree - 1));
        CHECK(outcomeOf(solver, system.b, system.x).iterations == degree);
      }
    }
  }

  const Solver solver(shell, "-ksp_type preonly -pc_type cjm -pc_cjm_degree 6");
  PETSC_OK(KSPSetUp(solver));
  products = 0;
  PETSC_OK(PCApply(solver.pc(), system.b, system.x));
  CHECK(products == 5);
}

TEST_CASE("With a zero guess, NaN in x is never read", "[mpi]") {
  const System system(poisson(20, End::IdentityRows));
  for (const PetscInt degree : {1, 2, 3, 4, 41}) {
    for (const std::string &mode :
         {std::string(), std::string("-ksp_cjm_smoother"), std::string("-ksp_cjm_sweeper sparse"),
          "-ksp_type preonly -pc_type cjm -pc_cjm_degree " + std::to_string(degree)}) {
      CAPTURE(degree, mode);
      const Solver solver(system, ofDegree(degree) + mode);
      solver.solve(system);
      const Handle<Vec> expected = copyOf(system.x);
      system.fill(system.x, [](PetscInt) { return std::nan(""); });
      solver.solve(system);
      CHECK(distance(system.x, expected) == 0);
    }
  }
}

TEST_CASE("The smoother damps each mode as the polynomial of its kind does", "[mpi]") {
  for (const PetscInt k : {1, 2, 4, 7}) {
    double worstPlain = 0;
    double worstOptimised = 0;
    for (const PetscInt mode : {1, 9, 20, 33, 50, 63}) {
      CAPTURE(k, mode);
      double kappa = 0;
      const std::string options = ofDegree(k) + "-ksp_cjm_eigenvalues 0.2,2 -ksp_cjm_kind ";
      const double fourth = dampingOfMode(options + "fourth", mode, &kappa);
      const double angle = std::asin(std::sqrt(kappa / 2));
      CHECK(fourth == Approx(std::abs(std::sin((2 * k + 1) * angle)) / (2 * k + 1) / std::sin(angle)).margin(1e-12));

      // The optimised kind minimises the largest of these ratios, which bounds a V-cycle's error.
      const auto ratio = [&](double damping) { return kappa * damping * damping / (1 - damping * damping); };
      worstPlain = std::max(worstPlain, ratio(fourth));
      worstOptimised = std::max(worstOptimised, ratio(dampingOfMode(options + "opt_fourth", mode, &kappa)));
    }
    CHECK(worstOptimised < 0.95 * worstPlain);
  }
}

TEST_CASE("The smoothing range sets the part of the spectrum that is damped", "[mpi]") {
  const double promised = 1 / std::cosh(3 * std::acosh(3.0)); // degree 3 on the upper half
  double kappa = 0;
  double worst = 0;
  for (const PetscInt mode : {32, 37, 43, 53, 63})
    worst = std::max(worst, dampingOfMode(ofDegree(3) + "-ksp_cjm_smoothing_range 0.5,1", mode, &kappa));
  CHECK(worst == Approx(promised).epsilon(0.01));
}

#if PETSC_VERSION_GE(3, 19, 0)
TEST_CASE("The fourth kinds give KSPCHEBYSHEV's iterates", "[mpi]") {
  const System system(poisson(20), diffusion(poisson(20), jumping));
  for (const std::string kind : {"fourth", "opt_fourth"}) {
    const std::string ours = "-ksp_cjm_eigenvalues 0.2,2.1 -ksp_cjm_kind " + kind;
    const std::string theirs =
        "-ksp_type chebyshev -pc_type jacobi -ksp_chebyshev_eigenvalues 0.2,2.1 -ksp_chebyshev_kind " + kind;
    for (const bool fromGuess : {false, true}) {
      for (const PetscInt degree : {1, 2, 3, 4, 7, 16}) {
        CAPTURE(kind, fromGuess, degree);
        const Handle<Vec> expected = iterate(system, ofDegree(degree) + theirs, fromGuess);
        const double difference = distance(iterate(system, ofDegree(degree) + ours, fromGuess), expected);
        CHECK(difference < 1e-11);
        record("difference from KSPCHEBYSHEV, " + kind, difference);
      }
    }
  }
}
#endif

TEST_CASE("The preconditioner and the smoother are linear, symmetric and positive definite", "[mpi]") {
  checkFixedPolynomialsAreDefinite(diffusion(poisson(13), jumping));
}

TEST_CASE("They are so on an unstructured mesh too", "[mpi][collection]") {
  NEED_COLLECTION();
  checkFixedPolynomialsAreDefinite(collectionMatrix("airfoil"));
}

TEST_CASE("The smoother and the preconditioner sweep in float on request, and only then", "[mpi]") {
  const Grid grid = poisson(41);
  const std::vector<std::pair<std::string, std::string>> uses{
      {ofDegree(4) + "-ksp_cjm_smoother -ksp_initial_guess_nonzero", " -ksp_cjm_precision "},
      {ofDegree(4) + "-ksp_cjm_smoother", " -ksp_cjm_precision "},
      {"-ksp_type preonly -pc_type cjm -pc_cjm_degree 8", " -pc_cjm_precision "}};
  for (const Entries &entries : {grid.entries(), diffusion(grid, jumping)}) {
    const System system(grid, entries);
    for (const auto &use : uses) {
      for (const double size : {1.0, 1e-60, 1e60}) {
        CAPTURE(use.first, size);
        const auto resultIn = [&](const std::string &precision, const std::string &shown) {
          system.fill(system.b, [&](PetscInt i) { return size * noise(i); });
          system.fill(system.x, [&](PetscInt i) { return size * noise(i, 1); });
          const Solver solver(system, use.first + use.second + precision);
          solver.solve(system);
          CHECK_THAT(solver.viewed("sweeper: "), mentions("precision " + shown));
          return copyOf(system.x);
        };
        const Handle<Vec> full = resultIn("full", "full");
        CHECK(distance(resultIn("auto", "full"), full) == 0);
        const double difference = distance(resultIn("mixed", "mixed"), full);
        CHECK((difference > 1e-10 && difference < 1e-5));
      }
    }
    for (const std::string &outer : {std::string(" -pc_type cjm -pc_cjm_degree 32 -pc_cjm_precision "),
                                     geometricMultigrid + "-mg_levels_ksp_cjm_precision "}) {
      CAPTURE(outer);
      system.manufacture();
      // Not FCG, which conjugates its step length: docs/preconditioner.md has the effect on complex vectors.
      const std::string options = "-ksp_type fgmres -ksp_rtol 1e-10" + outer;
      const PetscInt full = CHECK_SOLVED(solve(system, options + "full")).iterations;
      CHECK(CHECK_SOLVED(solve(system, options + "mixed")).iterations <= 1.1 * full + 1);
    }
  }
}

TEST_CASE("The transposes of the preconditioner and the smoother are their adjoints", "[mpi]") {
  const System system(poisson(18, End::IdentityRows));
  const Handle<Vec> u = copyOf(system.b);
  system.fillWithNoise(u, 1);
  system.fillWithNoise(system.b, 2);
  for (const std::string &options :
       {std::string("-ksp_type preonly -pc_type cjm"), ofDegree(3) + "-ksp_cjm_smoother"}) {
    CAPTURE(options);
    const Solver solver(system, options);
    PetscScalar forward = 0;
    PetscScalar backward = 0;
    PETSC_OK(KSPSolve(solver, system.b, system.x));
    PETSC_OK(VecTDot(u, system.x, &forward));
    PETSC_OK(KSPSolveTranspose(solver, u, system.x));
    PETSC_OK(VecTDot(system.b, system.x, &backward));
    CHECK(PetscAbsScalar(forward - backward) < 1e-11 * PetscAbsScalar(forward));
  }
  CHECK_SOLVED(solve(system, "-ksp_type bicg -pc_type cjm"));
}

TEST_CASE("At degree 8 the preconditioner cuts CG's iterations on real matrices to a third", "[mpi][collection]") {
  NEED_COLLECTION();
  for (const std::string name : {"airfoil", "dg_diffusion", "bar", "bcsstk11"}) {
    if (name == "bcsstk11" && ranks() > 1) continue; // thousands of reductions, which crawl when ranks share cores
    CAPTURE(name);
    const System system(collectionMatrix(name));
    const std::string cg = "-ksp_type cg -ksp_norm_type unpreconditioned -ksp_rtol 1e-7 -ksp_max_it 100000 -pc_type ";
    const PetscInt jacobi = CHECK_SOLVED(solve(system, cg + "jacobi")).iterations;
    const PetscInt ours = CHECK_SOLVED(solve(system, cg + "cjm -pc_cjm_degree 8")).iterations;
    CHECK(3 * ours <= jacobi);
    record("CG iterations, " + name + ", Jacobi " + std::to_string(jacobi) + ", degree 8", ours);
  }
}

TEST_CASE("The preconditioner serves Krylov methods, null spaces and changing matrices", "[mpi]") {
  for (const End end : {End::Eliminated, End::Neumann}) {
    for (const std::string method : {"cg", "gmres", "bcgs", "richardson"}) {
      CAPTURE(end, method);
      const System system(poisson(20, end));
      if (end == End::Neumann) system.attachNullSpace();
      system.manufacture();
      const Solver solver(system, "-pc_type cjm -ksp_type " + method);
      const Outcome first = CHECK_SOLVED(solver.solve(system));
      PETSC_OK(MatScale(system.A, 40));
      CHECK(CHECK_SOLVED(solver.solve(system)).iterations == first.iterations);
    }
  }
}

TEST_CASE("On multigrid levels it is a smoother with Jacobi, and on the coarsest a solver", "[mpi]") {
  const System system(poisson(33, End::IdentityRows));
  const Solver solver(system,
                      "-ksp_type fgmres -mg_coarse_ksp_type cjm -mg_coarse_pc_type jacobi" + geometricMultigrid);
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 10);
  for (const PetscInt level : {0, 1, 2}) {
    PetscBool smoother = PETSC_FALSE;
    PETSC_OK(KSPCJMGetSmoother(smootherOn(solver, level), &smoother));
    CHECK((smoother == PETSC_TRUE) == (level > 0));
    CHECK_THAT(viewOf(reinterpret_cast<PetscObject>(smootherOn(solver, level))), mentions("type: jacobi"));
  }
}

TEST_CASE("A smoother takes one reduction in eight cycles, and its bounds stay put", "[mpi]") {
  const Grid grid = poisson(33);
  const System system(grid, diffusion(grid, jumping));
  const auto reductionsOfEightCycles = [&](const Solver &solver) {
    // An error in an earlier test can leave PCApply's own event switched off.
    const double start = petsc_allreduce_ct;
    for (int cycle = 0; cycle < 8; ++cycle) PETSC_OK(PCApply(solver.pc(), system.b, system.x));
    return petsc_allreduce_ct - start;
  };
  // PETSc 3.26 does one of its own in each cycle, whatever the smoother.
  double ofPetsc = 0;
  {
    const Solver plain(system, "-ksp_type cg" + geometricMultigrid +
                                   "-mg_levels_ksp_type richardson -mg_levels_pc_type jacobi");
    PETSC_OK(KSPSetUp(plain));
    reductionsOfEightCycles(plain); // the first sets up the levels
    ofPetsc = reductionsOfEightCycles(plain);
  }
  const Solver solver(system, "-ksp_type cg" + geometricMultigrid);
  PETSC_OK(KSPSetUp(solver));
  PETSC_OK(PCApply(solver.pc(), system.b, system.x));
  const double ofSmoothers = ranks() > 1 ? 2 : 0;
  const Bounds before = boundsOf(smootherOn(solver, 2));
  CHECK(reductionsOfEightCycles(solver) == ofPetsc + ofSmoothers);
  CHECK_SOLVED(solver.solve(system));
  CHECK(boundsOf(smootherOn(solver, 2)).min == before.min);
  CHECK(boundsOf(smootherOn(solver, 2)).max == before.max);
  CHECK(reductionsOfEightCycles(solver) == ofPetsc + ofSmoothers);
}

TEST_CASE("The default degree does not let advection spoil GMRES", "[mpi]") {
  for (const double peclet : {0.3, 1.0, 3.0, 10.0}) {
    CAPTURE(peclet);
    Grid grid = poisson(48);
    grid.stencil[{-1, 0, 0}] -= peclet / 2;
    grid.stencil[{1, 0, 0}] += peclet / 2;
    const System system(grid);
    const PetscInt plain = CHECK_SOLVED(solve(system, "-ksp_type gmres -pc_type jacobi")).iterations;
    CHECK(CHECK_SOLVED(solve(system, "-ksp_type gmres -pc_type cjm")).iterations < plain);
    CHECK(relativeResidual(system.A, system.b, system.x) < 1e-6);
  }
}

TEST_CASE("Smoothers follow a matrix that changes between outer solves", "[mpi]") {
  const Grid grid = poisson(33);
  for (const std::string &pc : {geometricMultigrid, std::string(" -pc_type gamg -mg_levels_ksp_type cjm")}) {
    CAPTURE(pc);
    const System system(Grid(shifted(grid.stencil, 100), {33, 33}));
    const Solver solver(system, "-ksp_type cg" + pc);
    CHECK_SOLVED(solver.solve(system));
    PETSC_OK(MatShift(system.A, -100));
    CHECK_SOLVED(solver.solve(system));
    PetscInt levels = 0;
    PETSC_OK(PCMGGetLevels(solver.pc(), &levels));
    CHECK(boundsOf(smootherOn(solver, levels - 1)).max >= poissonSpectrum(33).max * (1 - 1e-12));
  }
}

TEST_CASE("Under GAMG the smoother keeps up with KSPCHEBYSHEV across coefficient jumps", "[mpi]") {
  const Grid cube(laplacian({1, 1, 1}), {18, 18, 18});
  checkKeepsUpUnderGAMG("jumps in 2D", System(poisson(60), diffusion(poisson(60), jumping)));
  checkKeepsUpUnderGAMG("jumps in 3D", System(cube, diffusion(cube, jumping)));
  checkIndependentOfLayout(poisson(20, End::Neumann).entries());
}

TEST_CASE("Under GAMG the smoother keeps up with KSPCHEBYSHEV on real matrices", "[mpi][collection]") {
  NEED_COLLECTION();
  const auto check = [](const std::string &name, auto... criteria) {
    const System system(collectionMatrix(name));
    system.manufacture();
    checkKeepsUpUnderGAMG(name, system, criteria...);
  };
  for (const char *name : {"airfoil", "bar", "unit_square"}) check(name);
  // Its proven bound is 1.25 times KSPCHEBYSHEV's estimated one, and the iterations go with the square root.
  check("dg_diffusion", 15);
  // CG's residual wanders about the tolerance, so the ratio runs from 0.88 to 1.11 with degree and version.
  if (ranks() == 1) check("bcsstk11", 20, "preconditioned");
  checkIndependentOfLayout(collectionMatrix("bar"));
}
