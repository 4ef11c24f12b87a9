// Which PC the solver gets when the options name none.
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

/// A KSP as a program sets one up, call by call.
class Program {
public:
  Program() { PETSC_OK(KSPCreate(PETSC_COMM_WORLD, ksp_.out())); }

  Program &type(KSPType name = KSPCJM) { return after(KSPSetType(ksp_, name)); }
  Program &pcType(PCType name) { return after(PCSetType(pc(), name)); }
  Program &matrix(Mat A) { return after(KSPSetOperators(ksp_, A, A)); }
  Program &options(const std::string &options = "") {
    const Options inForce(options);
    return after(KSPSetFromOptions(ksp_));
  }
  Program &solve(const System &system) {
    PETSC_OK(KSPSolve(ksp_, system.b, system.x));
    CHECK_SOLVED(outcomeOf(ksp_, system.b, system.x));
    return *this;
  }

  PC pc() const {
    PC pc = nullptr;
    PETSC_OK(KSPGetPC(ksp_, &pc));
    return pc;
  }
  std::string chosen() const { return lineAfter(viewOf(reinterpret_cast<PetscObject>(pc())), "type: "); }
  std::string note() const { return lineAfter(viewOf(ksp_.object()), "preconditioner: "); }

private:
  Program &after(PetscErrorCode code) {
    PETSC_OK(code);
    return *this;
  }

  Handle<KSP> ksp_;
};

std::string petscsDefault() { return ranks() == 1 ? PCILU : PCBJACOBI; }

KSP levelOf(PC multigrid, PetscInt level) {
  KSP smoother = nullptr;
  PETSC_OK(PCMGGetSmoother(multigrid, level, &smoother));
  return smoother;
}

std::string pcOfLevel(PC multigrid, PetscInt level) {
  PC pc = nullptr;
  PETSC_OK(KSPGetPC(levelOf(multigrid, level), &pc));
  return lineAfter(viewOf(reinterpret_cast<PetscObject>(pc)), "type: ");
}

} // namespace

TEST_CASE("Jacobi is the default PC, however the type is chosen", "[mpi]") {
  const System system(poisson(12));
  for (const std::string format : {MATAIJ, MATBAIJ, MATSBAIJ, MATSELL, MATDENSE}) {
    CAPTURE(format);
    PETSC_OK(MatSetOption(system.A, MAT_SYMMETRIC, PETSC_TRUE));
    const Handle<Mat> A = converted(system.A, format);
    CHECK(Program().matrix(A).options("-ksp_type cjm").solve(system).chosen() == PCJACOBI);
    CHECK(Program().options("-ksp_type cjm").matrix(A).solve(system).chosen() == PCJACOBI);
    CHECK(Program().matrix(A).type().options().solve(system).chosen() == PCJACOBI);
    CHECK(Program().type().matrix(A).solve(system).chosen() == PCJACOBI);
  }
}

TEST_CASE("The default PC reads its options", "[mpi]") {
  const System system(poisson(12));
  for (const bool typedFirst : {false, true}) {
    Program program;
    if (typedFirst) program.type();
    PCJacobiType variant = PC_JACOBI_DIAGONAL;
    program.matrix(system.A).options("-ksp_type cjm -pc_jacobi_type rowmax");
    PETSC_OK(PCJacobiGetType(program.pc(), &variant));
    CHECK(variant == PC_JACOBI_ROWMAX);
  }
}

TEST_CASE("A PC that the program or the options chose is kept", "[mpi]") {
  const System system(poisson(12));
  const std::vector<std::string> types{petscsDefault(), ranks() == 1 ? PCICC : PCASM, PCNONE, PCSOR};
  for (const std::string &type : types) {
    CAPTURE(type);
    CHECK(Program().matrix(system.A).type().pcType(type.c_str()).options().chosen() == type);
    CHECK(Program().type().pcType(type.c_str()).options("-ksp_type cjm").matrix(system.A).chosen() == type);
    CHECK(Program().matrix(system.A).pcType(type.c_str()).type().options().chosen() == type);
    CHECK(Program().matrix(system.A).options("-ksp_type cjm").pcType(type.c_str()).options().chosen() == type);
    CHECK(Program().matrix(system.A).options("-ksp_type cjm -pc_type " + type).chosen() == type);
    CHECK(Program().matrix(system.A).type().options("-pc_type " + type).chosen() == type);
  }
  CHECK(Program().matrix(system.A).type().pcType(types[0].c_str()).options().solve(system).note().empty());
  CHECK(Program().matrix(system.A).pcType(PCSOR).options("-ksp_type cjm").solve(system).chosen() == PCSOR);
}

TEST_CASE("Another method that takes the solver's place gets PETSc's default PC and its options", "[mpi]") {
  const System system(poisson(12));
  CHECK(Program().matrix(system.A).type().options("-ksp_type cg").chosen() == petscsDefault());
  CHECK(Program().matrix(system.A).type().type(KSPCG).options().chosen() == petscsDefault());
  CHECK(Program().matrix(system.A).type().options("-ksp_type cg -pc_type sor").chosen() == PCSOR);
  CHECK(Program().matrix(system.A).type().pcType(PCJACOBI).options("-ksp_type cg").chosen() == PCJACOBI);
}

TEST_CASE("A shell that comes after the options gets a PC that it can serve", "[mpi]") {
  const System system(poisson(10));
  PetscInt products = 0;
  const Handle<Mat> shell = shellAround(system.A, &products);
  CHECK(Program().options("-ksp_type cjm").matrix(shell).solve(system).chosen() == PCJACOBI);
  CHECK(Program().matrix(shell).options("-ksp_type cjm").solve(system).chosen() == PCJACOBI);
  const Handle<Mat> bare = shellAround(system.A, &products, false);
  CHECK(Program().options("-ksp_type cjm").matrix(bare).solve(system).chosen() == PCNONE);
  CHECK(Program().matrix(bare).options("-ksp_type cjm").solve(system).chosen() == PCNONE);
}

TEST_CASE("The view says where a PC was replaced", "[mpi]") {
  const System system(poisson(17));
  const std::string note = Program().matrix(system.A).options("-ksp_type cjm").solve(system).note();
  // From 3.25 PETSc has set no default by then.
  if (PETSC_VERSION_LT(3, 25, 0)) CHECK_THAT(note, mentions("jacobi in place of PETSc's default, " + petscsDefault()));

  const Solver solver(system, "-ksp_type cg -pc_type mg -pc_mg_levels 2 -pc_mg_galerkin -mg_levels_ksp_type cjm");
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.viewed("preconditioner: "), mentions("jacobi in place of PETSc's default, sor"));
}

TEST_CASE("Multigrid's SOR gives way to Jacobi, with one level too, unless it is chosen", "[mpi]") {
  const System system(poisson(17));
  for (const PetscInt levels : {1, 2}) {
    CAPTURE(levels);
    const std::string multigrid =
        "-ksp_type fgmres -pc_type mg -pc_mg_galerkin -pc_mg_levels " + std::to_string(levels);
    const auto chosenWith = [&](const std::string &options) {
      const Solver solver(system, multigrid + options);
      CHECK_SOLVED(solver.solve(system));
      return pcOfLevel(solver.pc(), levels - 1);
    };
    CHECK(chosenWith(" -mg_levels_ksp_type cjm") == PCJACOBI);
    CHECK(chosenWith(" -mg_levels_ksp_type cjm -mg_levels_pc_type sor") == PCSOR);

    const Solver solver(system, multigrid);
    PC pc = nullptr;
    PETSC_OK(KSPSetType(levelOf(solver.pc(), levels - 1), KSPCJM));
    PETSC_OK(KSPGetPC(levelOf(solver.pc(), levels - 1), &pc));
    PETSC_OK(PCSetType(pc, PCSOR));
    CHECK_SOLVED(solver.solve(system));
    CHECK(pcOfLevel(solver.pc(), levels - 1) == PCSOR);
  }
}

TEST_CASE("The coarsest level's direct solve gives way to Jacobi, unless it is named", "[mpi]") {
  const System system(poisson(33));
  for (const std::string multigrid : {"mg -pc_mg_levels 3 -pc_mg_galerkin", "gamg"}) {
    for (const std::string named : {"", PCREDUNDANT}) {
      CAPTURE(multigrid, named);
      const Solver solver(system, "-ksp_type fgmres -mg_coarse_ksp_type cjm -mg_coarse_ksp_max_it 200 -pc_type " +
                                      multigrid + (named.empty() ? "" : " -mg_coarse_pc_type " + named));
      CHECK_SOLVED(solver.solve(system));
      CHECK(pcOfLevel(solver.pc(), 0) == (named.empty() ? PCJACOBI : named));
    }
  }
}
