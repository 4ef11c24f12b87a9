// The solver with levels, as a user sees it.
#include "levels/domains.hpp"
#include "solver/hard_systems.hpp"
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {
namespace levelled {

constexpr PetscInt cycle = 26;
const std::string forced = "-ksp_cjm_levels 20 -ksp_norm_type unpreconditioned ";

int levelsOf(const Solver &solver) { return std::stoi(solver.viewed("levels: ")); }

/// Solves for a manufactured noisy solution, or for b = 1, and returns the cycles.
PetscInt cyclesFor(const System &system, const std::string &options = "", bool manufactured = false) {
  if (manufactured) system.manufacture();
  const Solver solver(system, forced + options);
  const Outcome outcome = solver.solve(system);
  CAPTURE(solver.view());
  CHECK_SOLVED(outcome);
  CHECK(levelsOf(solver) > 1);
  return outcome.iterations / cycle;
}

/// A smooth source, with each region's mean taken out unless the region is drained.
void fillConsistently(const System &system, const Entries &entries) {
  const std::vector<PetscInt> regions = domains::regionsOf(entries);
  std::vector<double> sums(entries.size());
  std::vector<double> sizes(entries.size());
  std::vector<bool> drained(entries.size());
  const auto source = [](std::size_t row) { return 1 + noise(static_cast<PetscInt>(row)); };
  for (std::size_t row = 0; row < entries.size(); ++row) {
    PetscScalar sum = 0;
    for (const auto &entry : entries[row]) sum += entry.second;
    if (std::abs(sum) > 1e-12 * std::abs(entries[row].at(static_cast<PetscInt>(row)))) drained[regions[row]] = true;
    sums[regions[row]] += source(row);
    sizes[regions[row]] += 1;
  }
  system.fill(system.b, [&](PetscInt row) {
    return source(row) - (drained[regions[row]] ? 0 : sums[regions[row]] / sizes[regions[row]]);
  });
}

} // namespace levelled
} // namespace

TEST_CASE("Levels solve a grid in a number of cycles that does not grow with it", "[mpi][ranks]") {
  const std::vector<Grid> grids{poisson(53),
                                poisson(211, End::IdentityRows),
                                {laplacian({1}), {4999}},
                                {laplacian({1, 1, 1}), {31, 29, 23}},
                                {ninePoint(), {101, 67}},
                                {boxLaplacian(14, 3, 1), {19, 17, 23}},
                                {laplacian({1, 4}), {127, 61}}};
  for (const Grid &grid : grids) {
    CAPTURE(grid.size);
    CHECK(levelled::cyclesFor(System(grid)) <= 13);
  }
  const Entries entries = poisson(90).entries();
  for (const Layout layout : {Layout::Even, Layout::FirstRankEmpty, Layout::LastRankEmpty})
    CHECK(levelled::cyclesFor(System(entries, layout)) <= 12);
  for (const char *options :
       {"-ksp_cjm_precision full", "-pc_type none", "-pc_jacobi_type rowmax", "-ksp_cjm_sweeper sparse",
        "-ksp_cjm_sweeper generic", "-ksp_cjm_levels 2", "-ksp_norm_type preconditioned"}) {
    CAPTURE(options);
    CHECK(levelled::cyclesFor(System(poisson(110)), options) <= 12);
  }
}

TEST_CASE("Levels take the same cycles for either sign and in any units", "[mpi]") {
  const Grid grid = domains::box({70, 50});
  for (const Entries &entries :
       {poisson(60).entries(), domains::drained(domains::cells(grid, domains::drops(1, 100)), grid)}) {
    const PetscInt usual = levelled::cyclesFor(System(entries));
    for (const double factor : {-1.0, 1e-100, 1e100}) {
      const System system(entries);
      PETSC_OK(MatScale(system.A, factor));
      PETSC_OK(VecScale(system.b, factor));
      CAPTURE(factor);
      CHECK(std::abs(levelled::cyclesFor(system, "-ksp_atol 0") - usual) <= 1);
    }
  }
}

TEST_CASE("Random masks, walls, jumps and numberings are solved under a limit of 1000 sweeps", "[mpi][ranks]") {
  for (unsigned seed = 1; seed <= seedCount(20); ++seed) {
    draw::Dice dice(seed);
    const domains::Domain domain = domains::random(dice, dice.oneIn(4) ? 12000 : 2500);
    const System system = domain.onGrid ? System(domain.grid, domain.entries) : System(domain.entries);
    levelled::fillConsistently(system, domain.entries);
    const Solver solver(system, levelled::forced + "-ksp_rtol 1e-6 -ksp_max_it 1000");
    const Outcome outcome = solver.solve(system);
    CAPTURE(seed, domain.name, domain.grid.size, solver.view());
    // Rows that are scattered over the ranks have too few neighbours at hand to merge with.
    if (ranks() > 1 && domain.name.find("shuffled") != std::string::npos && levelled::levelsOf(solver) == 1)
      CHECK_SOLVED(solve(system, levelled::forced + "-ksp_rtol 1e-6"));
    else
      CHECK_SOLVED(outcome);
  }
}

TEST_CASE("A mesh, a seam and a row that touches all the others keep their levels", "[mpi]") {
  CHECK(levelled::cyclesFor(System(domains::mesh(90))) <= 16);
  Entries entries = poisson(80).entries();
  for (PetscInt i = 0; i < 80; ++i) connect(entries, 80 * 20 + i, 80 * 60 + 79 - i, 1);
  CHECK(levelled::cyclesFor(System(entries)) <= 16);
  CHECK(levelled::cyclesFor(System(domains::withHub(entries, 1e-5))) <= 16);
}

TEST_CASE("Sealed regions are solved, x keeps its means, and a net source is called singular early", "[mpi]") {
  const Grid grid = domains::box({66, 55});
  for (const domains::Conductance &medium : {domains::rooms(11, false), domains::rooms(11, true), domains::pores(4)}) {
    const Entries entries = domains::cells(grid, medium);
    const System system(grid, entries);
    levelled::fillConsistently(system, entries);
    const Solver solver(system, levelled::forced + "-ksp_initial_guess_nonzero");
    const auto solveFromOnes = [&](const Solver &with) {
      PETSC_OK(VecSet(system.x, 1));
      return with.solve(system);
    };
    CHECK_SOLVED(solveFromOnes(solver));
    CHECK(levelled::levelsOf(solver) > 1);
    const Handle<Vec> ours = copyOf(system.x);
    CHECK_SOLVED(
        solveFromOnes(Solver(system, "-ksp_type cg -pc_type jacobi -ksp_initial_guess_nonzero -ksp_rtol 1e-11")));
    CHECK(distance(ours, system.x) < 1e-6);

    PETSC_OK(VecShift(system.b, 1e-3));
    const Outcome outcome = solveFromOnes(solver);
    CAPTURE(solver.view());
    CHECK(outcome.reason < 0);
    CHECK(outcome.iterations <= 25 * levelled::cycle);
    CHECK_THAT(solver.viewed("cause: "), mentions("singular"));
    CHECK(outcome.residual < 0.01);
  }
}

TEST_CASE("With a null space attached, levels give the least-squares solution that one level gives", "[mpi]") {
  for (const End end : {End::Neumann, End::Periodic}) {
    const System system(poisson(64, end));
    system.attachNullSpace();
    system.fillWithNoise(system.b);
    CHECK_SOLVED(solve(system, "-ksp_cjm_levels 1 -ksp_rtol 1e-11"));
    const Handle<Vec> expected = copyOf(system.x);
    CHECK(solve(system, "-ksp_cjm_levels 9 -ksp_rtol 1e-11").iterations <= 15 * levelled::cycle);
    CHECK(distance(system.x, expected) < 1e-7);
  }
}

TEST_CASE("Nearly symmetric matrices keep their levels", "[mpi]") {
  CHECK(levelled::cyclesFor(System(hard::rotatingFlow(96, 0.02))) <= 20);
  CHECK(levelled::cyclesFor(System(hard::stretchedAndDivided(96)), "", true) <= 24);
  CHECK(levelled::cyclesFor(System(hard::withGuardCells(96))) <= 14);
  Grid mirrored = poisson(96, End::NeumannVertex);
  mirrored.ends[0][0] = End::IdentityRows;
  CHECK(levelled::cyclesFor(System(mirrored)) <= 20);
  const Grid grid = domains::box({80, 80});
  const Entries penalised = hard::withPenaltyOnEdge(grid.entries(), grid);
  CHECK(levelled::cyclesFor(System(grid, penalised), "-ksp_norm_type preconditioned", true) <= 12);
}

TEST_CASE("A cycle around eliminated guard cells has its true transpose", "[mpi]") {
  const System system(hard::withGuardCells(40));
  const Solver solver(system, "-ksp_type gmres -pc_type cjmmg");
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 12);
  const Handle<Vec> u = copyOf(system.b);
  std::array<PetscScalar, 2> forms{};
  system.fillWithNoise(u, 1);
  system.fillWithNoise(system.b, 2);
  PETSC_OK(PCApply(solver.pc(), u, system.x));
  PETSC_OK(VecTDot(system.x, system.b, forms.data()));
  PETSC_OK(PCApplyTranspose(solver.pc(), system.b, system.x));
  PETSC_OK(VecTDot(system.x, u, &forms[1]));
  CHECK(std::abs(forms[0] - forms[1]) < 1e-10 * std::abs(forms[0]));
}

TEST_CASE("The solver takes levels by itself on a wide grid, unless an option asks for the paper's method", "[mpi]") {
  const System system(poisson(300));
  const Solver solver(system);
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations <= 12 * levelled::cycle);
  CHECK_THAT(solver.viewed("levels: "), mentions("predicted"));
  CHECK(levelled::levelsOf(solver) > 2);
  for (const std::string option : {"-ksp_cjm_levels 1", "-ksp_cjm_kind first", "-ksp_cjm_bounds_type vonneumann",
                                   "-ksp_cjm_ordering lebedev", "-ksp_cjm_eigenvalues 5e-5,2",
                                   "-ksp_cjm_cycle_length 100", "-ksp_cjm_weights 1", "-ksp_cjm_monitor_sweeps 1"}) {
    const Solver paper(system, option + " -ksp_max_it 100");
    paper.solve(system);
    CHECK(paper.viewed("levels: ") == "1, because of " + option.substr(0, option.find(' ')));
  }
  const Solver brief(system, "-ksp_max_it 60");
  CHECK(brief.solve(system).iterations == 60);
  CHECK_THAT(brief.viewed("levels: "), mentions("1, because so small a limit"));
}

TEST_CASE("A small grid keeps to one level unless a limit needs more", "[mpi]") {
  const System system(poisson(64));
  const Solver free(system);
  CHECK(CHECK_SOLVED(free.solve(system)).iterations > 350);
  CHECK(levelled::levelsOf(free) == 1);
  const Solver limited(system, "-ksp_max_it 300");
  CHECK_SOLVED(limited.solve(system));
  CHECK_THAT(limited.viewed("levels: "), mentions("limit"));
}

TEST_CASE("Where levels cannot help, the view says why, and they are not tried again", "[mpi]") {
  const auto reasonFor = [](const System &system, const std::string &options = "") {
    const Solver solver(system, options);
    system.manufacture();
    CHECK_SOLVED(solver.solve(system));
    const int tries = logged("CJMCoarsen").count;
    CHECK_SOLVED(solver.solve(system));
    CHECK(logged("CJMCoarsen").count == tries);
    CHECK(levelled::levelsOf(solver) == 1);
    return solver.viewed("levels: ");
  };
  CHECK_THAT(reasonFor(System(elasticity(domains::box({160, 24})))), mentions("sign"));
  CHECK_THAT(reasonFor(System(hard::rotatingFlow(150, 1.5))), mentions("flow"));
  CHECK_THAT(reasonFor(System(poisson(40)), levelled::forced + "-pc_type sor -pc_sor_local_symmetric"),
             mentions("not jacobi"));
  CHECK_THAT(reasonFor(System(hard::rotatingFlow(128, 1.5)), "-ksp_cjm_levels 9"), mentions("cycles on levels left"));
  Entries star(3000);
  for (PetscInt i = 1; i < 3000; ++i) connect(star, 0, i, 1), star[i][i] += 1e-6;
  CHECK_THAT(reasonFor(System(star), "-ksp_cjm_levels 9"), mentions("do not merge"));
}

TEST_CASE("Levels end honestly at a limit, at rounding and on an indefinite matrix", "[mpi]") {
  const System system(poisson(100));
  const Outcome limited = solve(system, levelled::forced + "-ksp_max_it 110");
  CHECK(limited.reason == KSP_DIVERGED_ITS);
  CHECK(limited.iterations == 110);
  CHECK(limited.residual < 0.01);
  for (const char *precision : {"auto", "full"}) {
    const Solver exacting(system, levelled::forced + "-ksp_rtol 1e-30 -ksp_cjm_precision " + precision);
    const Outcome outcome = exacting.solve(system);
    CHECK(outcome.reason < 0);
    CHECK(outcome.iterations <= 45 * levelled::cycle);
    CHECK(outcome.residual < 1e-11);
    CHECK_THAT(exacting.viewed("cause: "), mentions("rounding"));
  }
  PETSC_OK(MatShift(system.A, -0.1));
  const Outcome indefinite = solve(system, levelled::forced);
  CHECK(indefinite.reason == KSP_DIVERGED_INDEFINITE_MAT);
  CHECK(indefinite.residual <= 1);
}

TEST_CASE("A monitor sees the iterate whose residual it is shown", "[mpi]") {
  const System system(poisson(100));
  const PetscInt unwatched = solve(system, levelled::forced).iterations;
  const Solver solver(system, levelled::forced);
  const auto monitor = [](KSP ksp, PetscInt, PetscReal shown, void *context) -> PetscErrorCode {
    const auto &watched = *static_cast<const System *>(context);
    Vec x = nullptr;
    PetscCall(KSPBuildSolution(ksp, nullptr, &x));
    CHECK(std::abs(norm(residualOf(watched.A, watched.b, x)) / shown - 1) < 1e-3);
    return PetscErrorCode(0);
  };
  PETSC_OK(KSPMonitorSet(solver, monitor, const_cast<System *>(&system), nullptr));
  CHECK(std::abs(CHECK_SOLVED(solver.solve(system)).iterations - unwatched) <= levelled::cycle);
}

TEST_CASE("Levels follow new values, announced or not, and keep the aggregates that still serve", "[mpi]") {
  const Grid grid = domains::box({90, 70});
  const auto entriesFor = [&](unsigned seed, double contrast) {
    return domains::activeCells(domains::drained(domains::cells(grid, domains::drops(seed, contrast)), grid),
                                ranks() == 1);
  };
  const System system(entriesFor(1, 100));
  const Solver solver(system, levelled::forced);
  const PetscInt first = CHECK_SOLVED(solver.solve(system)).iterations;
  const int coarsenings = logged("CJMCoarsen").count;
  CHECK(CHECK_SOLVED(solver.solve(system)).iterations == first);
  CHECK(logged("CJMCoarsen").count == coarsenings);
  for (const auto &[seed, contrast] : {std::pair{1U, 120.0}, {2U, 1e4}, {3U, 1e-3}}) {
    const System fresh(entriesFor(seed, contrast));
    PETSC_OK(MatCopy(fresh.A, system.A, SAME_NONZERO_PATTERN));
    CHECK(CHECK_SOLVED(solver.solve(system)).iterations <=
          solve(fresh, levelled::forced).iterations + 2 * levelled::cycle);
  }

  const System plain(poisson(80).entries(), Layout::Even, PETSC_COMM_SELF);
  const Solver unaware(plain, levelled::forced);
  PetscScalar *values = nullptr;
  PETSC_OK(MatSeqAIJGetArray(plain.A, &values));
  PetscScalar *const kept = values;
  PETSC_OK(MatSeqAIJRestoreArray(plain.A, &values));
  CHECK_SOLVED(unaware.solve(plain));
  kept[0] = 9;
  CHECK(CHECK_SOLVED(unaware.solve(plain)).iterations <= 40 * levelled::cycle);
}

TEST_CASE("Levels know the lowest eigenvalue to a factor of two", "[mpi]") {
  const Grid grid = domains::box({22, 19});
  for (const Entries &entries : {domains::drained(domains::cells(grid, domains::drops(2, 100)), grid),
                                 domains::mesh(20), domains::cells(grid, domains::rooms(8, true))}) {
    const System system(entries);
    const Solver solver(system, levelled::forced);
    system.manufacture();
    CHECK_SOLVED(solver.solve(system));
    CHECK_THAT(solver.viewed("bounds: "), mentions("from the levels"));
    CHECK(std::abs(std::log2(solver.bounds().min / denseSpectrum(entries).min)) < 1);
  }
}

TEST_CASE("The last level's solver takes options under the prefix cjm_coarse_", "[mpi]") {
  const System system(poisson(60));
  const Solver solver(system, levelled::forced + "-cjm_coarse_pc_type cholesky");
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.view(), mentions("-cjm_coarse_pc_type cholesky"));
  PetscInt levels = 0;
  PETSC_OK(KSPCJMGetLevels(solver, &levels));
  CHECK(levels == 20);
}

TEST_CASE("Levels solve an ocean, an electrode and a reservoir", "[mpi][collection][slow]") {
  NEED_COLLECTION();
  struct Field {
    const char *name;
    double norm; ///< of x, by sparse LU
    PetscInt cycles;
  };
  for (const Field &field : {Field{"ocean", 210.55711, 26}, {"electrode", 156.28878, 16}, {"spe10", 0.65227927, 18}}) {
    std::vector<double> b;
    const Entries entries = fieldSystem(field.name, b);
    const System system(entries);
    system.fill(system.b, [&](PetscInt row) { return b[row]; });
    CAPTURE(field.name);
    CHECK(levelled::cyclesFor(system) <= field.cycles);

    // The stated norms are of solutions with no mean in any sealed region.
    Handle<Vec> whole;
    VecScatter scatter = nullptr;
    const PetscScalar *x = nullptr;
    PETSC_OK(VecScatterCreateToAll(system.x, &scatter, whole.out()));
    PETSC_OK(VecScatterBegin(scatter, system.x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PETSC_OK(VecScatterEnd(scatter, system.x, whole, INSERT_VALUES, SCATTER_FORWARD));
    PETSC_OK(VecScatterDestroy(&scatter));
    PETSC_OK(VecGetArrayRead(whole, &x));
    const std::vector<PetscInt> regions = domains::regionsOf(entries);
    std::map<PetscInt, std::array<double, 4>> sums; // of 1, x, the rows and the diagonal
    for (std::size_t row = 0; row < entries.size(); ++row) {
      auto &[size, values, rows, diagonal] = sums[regions[row]];
      ++size;
      values += PetscRealPart(x[row]);
      diagonal += PetscRealPart(entries[row].at(static_cast<PetscInt>(row)));
      for (const auto &entry : entries[row]) rows += PetscRealPart(entry.second);
    }
    PETSC_OK(VecRestoreArrayRead(whole, &x));
    double square = std::pow(norm(system.x), 2);
    for (const auto &[region, sum] : sums) square -= std::abs(sum[2]) < 1e-13 * sum[3] ? sum[1] * sum[1] / sum[0] : 0;
    CHECK(std::abs(std::sqrt(square) / field.norm - 1) < 1e-6);
  }
}
