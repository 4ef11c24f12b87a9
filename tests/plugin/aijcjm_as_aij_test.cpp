// What PETSc does with an AIJ matrix, it must do with MATAIJCJM: products of matrices, conversions, and a user's own
// operations. docs/options.md lists the exceptions, and they are tested here too.
#include "support/catch.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

const Grid twoFieldGrid = poisson(17);
const Entries twoFields = kronecker(twoFieldGrid.entries(), {{{0, 2.0}, {1, 0.5}}, {{0, 0.5}, {1, 1.0}}});

void checkSameOperator(Mat actual, Mat expected) {
  Handle<Vec> x;
  Handle<Vec> y;
  PETSC_OK(MatCreateVecs(expected, x.out(), y.out()));
  PETSC_OK(VecSetRandom(x, nullptr));
  const Handle<Vec> z = copyOf(y);
  PETSC_OK(MatMult(expected, x, y));
  PETSC_OK(MatMult(actual, x, z));
  CHECK(norm(y) > 0);
  CHECK(distance(z, y) < 1e-13);
}

/// The times that the matrix outgrew its storage while it was filled.
double mallocsOf(Mat A) {
  MatInfo info{};
  PETSC_OK(MatGetInfo(A, MAT_GLOBAL_SUM, &info));
  return info.mallocs;
}

Handle<Mat> productOf(MatProductType type, Mat A, Mat B, Mat C = nullptr) {
  Handle<Mat> result;
  PETSC_OK(MatProductCreate(A, B, C, result.out()));
  PETSC_OK(MatProductSetType(result, type));
  PETSC_OK(MatProductSetFromOptions(result));
  PETSC_OK(MatProductSymbolic(result));
  PETSC_OK(MatProductNumeric(result));
  return result;
}

bool setsUp(Mat A, const std::string &pc) {
  const Options inForce("-pc_type " + pc);
  Handle<KSP> ksp;
  PETSC_OK(KSPCreate(PETSC_COMM_WORLD, ksp.out()));
  PETSC_OK(KSPSetOperators(ksp, A, A));
  return errorOf([&] {
           PetscCall(KSPSetFromOptions(ksp));
           return KSPSetUp(ksp);
         })
      .empty();
}

int ownProducts = 0;

/// A user's product, which is twice that of the entries.
PetscErrorCode doubledProduct(Mat A, Vec x, Vec y) {
  ++ownProducts;
  PetscCall(VecSet(y, 0));
  PetscCall(MatMultAdd(A, x, y, y));
  return VecScale(y, 2);
}

} // namespace

TEST_CASE("Galerkin levels of aijcjm with several unknowns a point are AIJ's", "[mpi]") {
  const std::string options = "-ksp_type cg -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -mg_levels_ksp_type cjm";
  const System ours = withMatType(MATAIJCJM, twoFieldGrid, twoFields);
  const System plain(twoFieldGrid, twoFields);
  const Solver expected(plain, options);
  const Solver actual(ours, options);
  for (int solves = 0; solves < 2; ++solves) {
    CHECK(CHECK_SOLVED(actual.solve(ours)).iterations == CHECK_SOLVED(expected.solve(plain)).iterations);
    for (const PetscInt level : {0, 1}) {
      const auto matrixOf = [&](const Solver &solver) {
        KSP smoother = nullptr;
        Mat A = nullptr;
        PETSC_OK(PCMGGetSmoother(solver.pc(), level, &smoother));
        PETSC_OK(KSPGetOperators(smoother, &A, nullptr));
        return A;
      };
      CHECK(typeOf(matrixOf(actual)) == typeOf(ours.A));
      checkSameOperator(matrixOf(actual), matrixOf(expected));
    }
    for (const System *system : {&ours, &plain}) PETSC_OK(MatShift(system->A, 0.5));
  }
}

TEST_CASE("aijcjm multiplies with dense, sparse and virtual matrices as AIJ does", "[mpi]") {
  Grid grid = poisson(9);
  grid.stencil[{1, 0, 0}] = -0.3;
  const System ours = withMatType(MATAIJCJM, grid, grid.entries());
  const System plain(grid);
  const System other(poisson(9, End::Neumann));
  const Handle<Mat> dense = converted(other.A, MATDENSE);
  Handle<Mat> virtualTranspose;
  PETSC_OK(MatCreateTranspose(other.A, virtualTranspose.out()));
  struct Case {
    MatProductType type;
    Mat left, right; ///< null for the matrix under test
  };
  std::vector<Case> cases{{MATPRODUCT_AB, dense, nullptr},           {MATPRODUCT_AB, nullptr, dense},
                          {MATPRODUCT_AtB, nullptr, dense},          {MATPRODUCT_AB, nullptr, other.A},
                          {MATPRODUCT_AB, other.A, nullptr},         {MATPRODUCT_AtB, nullptr, nullptr},
                          {MATPRODUCT_PtAP, nullptr, other.A},       {MATPRODUCT_PtAP, other.A, nullptr},
                          {MATPRODUCT_RARt, nullptr, nullptr},       {MATPRODUCT_AB, nullptr, virtualTranspose},
                          {MATPRODUCT_AB, virtualTranspose, nullptr}};
  if (ranks() == 1) cases.push_back({MATPRODUCT_ABt, nullptr, dense});
  for (std::size_t i = 0; i < cases.size(); ++i) {
    CAPTURE(i);
    const Case &c = cases[i];
    const auto with = [&](Mat A) { return productOf(c.type, c.left ? c.left : A, c.right ? c.right : A); };
    checkSameOperator(with(ours.A), with(plain.A));
  }
  checkSameOperator(productOf(MATPRODUCT_ABC, ours.A, other.A, ours.A),
                    productOf(MATPRODUCT_ABC, plain.A, other.A, plain.A));
}

TEST_CASE("Conversions of aijcjm take no more mallocs than AIJ's", "[mpi]") {
  const Grid cube(boxLaplacian(14, 3, 1), {6, 6, 6});
  const Entries entries = kronecker(cube.entries(), coupledTriple(0.2));
  const System plain(cube, entries);
  PETSC_OK(MatSetOption(plain.A, MAT_SYMMETRIC, PETSC_TRUE));
  for (const std::string type : {MATAIJ, MATBAIJ, MATSBAIJ, MATSELL, MATDENSE, MATIS, MATAIJPERM}) {
    CAPTURE(type);
    const Handle<Mat> expected = converted(plain.A, type);
    const auto check = [&](Mat A, const std::string &name, Mat model) {
      CHECK(typeOf(A) == name);
      CHECK(mallocsOf(A) <= mallocsOf(model));
      checkSameOperator(A, plain.A);
    };
    Handle<Mat> ours = converted(plain.A, MATAIJCJM);
    const std::string ourType = typeOf(ours);
    checkSameOperator(ours, plain.A);
    check(converted(ours, type), typeOf(expected), expected);
    CHECK(typeOf(ours) == ourType);

    PETSC_OK(MatConvert(ours, type.c_str(), MAT_INPLACE_MATRIX, ours.out()));
    const int fastProducts = logged("CJMProduct").count;
    check(ours, typeOf(expected), expected);
    CHECK(logged("CJMProduct").count == fastProducts);

    const Handle<Mat> back = converted(expected, MATAIJ);
    check(converted(ours, MATAIJCJM), ourType, back);
    PETSC_OK(MatConvert(ours, MATAIJCJM, MAT_INPLACE_MATRIX, ours.out()));
    check(ours, ourType, back);
  }
}

TEST_CASE("A conversion to or from aijcjm can be repeated into its result", "[mpi]") {
  const System plain(twoFieldGrid, twoFields);
  for (const std::string type : {MATAIJ, MATBAIJ}) {
    CAPTURE(type);
    const Handle<Mat> source = converted(plain.A, type);
    Handle<Mat> ours = converted(source, MATAIJCJM);
    Handle<Mat> target = converted(ours, type);
    checkSameOperator(ours, source);
    PETSC_OK(MatScale(source, 3));
    PETSC_OK(MatConvert(source, MATAIJCJM, MAT_REUSE_MATRIX, ours.out()));
    PETSC_OK(MatConvert(ours, type.c_str(), MAT_REUSE_MATRIX, target.out()));
    CHECK_THAT(typeOf(ours), mentions(MATAIJCJM));
    checkSameOperator(ours, source);
    checkSameOperator(target, source);
  }
  const Handle<Mat> blocked = converted(plain.A, MATBAIJ);
  const Options inForce("-matconvert_type aijcjm");
  CHECK_THAT(typeOf(converted(blocked, MATDENSE)), mentions(MATAIJCJM));
}

TEST_CASE("A product that the user sets is the one that aijcjm uses, on that matrix alone", "[mpi]") {
  const Grid grid = poisson(20);
  const Entries rough = noisilyRescaled(grid.entries(), 3); // on which aijcjm may fall back to AIJ's product
  const System doubled(Grid(scaled(grid.stencil, 2), {20, 20}));
  const System bystander = withMatType(MATAIJCJM, grid, rough);
  for (const bool setFirst : {true, false}) {
    CAPTURE(setFirst);
    System system(grid);
    if (setFirst) setOperation(system.A, MATOP_MULT, doubledProduct);
    PETSC_OK(MatConvert(system.A, MATAIJCJM, MAT_INPLACE_MATRIX, system.A.out()));
    if (!setFirst) setOperation(system.A, MATOP_MULT, doubledProduct);
    checkSameOperator(system.A, doubled.A);
    const Handle<Vec> r = copyOf(system.b);
    system.fillWithNoise(system.x);
    PETSC_OK(MatResidual(system.A, system.b, system.x, r));
    CHECK(distance(r, residualOf(doubled.A, system.b, system.x)) < 1e-13);

    ownProducts = 0;
    checkSameOperator(bystander.A, System(grid, rough).A);
    checkSameOperator(withMatType(MATAIJCJM, grid, rough).A, System(grid, rough).A);
    CHECK(ownProducts == 0);

    PETSC_OK(MatConvert(system.A, MATAIJ, MAT_INPLACE_MATRIX, system.A.out()));
    checkSameOperator(system.A, doubled.A);
  }
}

TEST_CASE("PETSc's preconditioners accept aijcjm wherever they accept AIJ", "[mpi][errors]") {
  const System plain(poisson(12).entries());
  const Handle<Mat> ours = converted(plain.A, MATAIJCJM);
  for (const std::string pc : {"ilu", "icc", "lu", "cholesky", "sor", "eisenstat", "pbjacobi", "gamg", "asm", "gasm",
                               "redundant", "redistribute", "telescope", "deflation", "kaczmarz", "svd", "hypre"}) {
    CAPTURE(pc);
    CHECK(setsUp(ours, pc) == setsUp(plain.A, pc));
  }
}

// One that starts to work should leave the manual.
TEST_CASE("What the manual says needs the exact AIJ type does need it", "[mpi][errors]") {
  const auto colours = [](Mat A, MatColoringType type) {
    MatColoring coloring = nullptr;
    ISColoring result = nullptr;
    PETSC_OK(MatColoringCreate(A, &coloring));
    PETSC_OK(MatColoringSetType(coloring, type));
    PETSC_OK(MatColoringSetDistance(coloring, 1));
    return errorOf([&] { return MatColoringApply(coloring, &result); }).empty();
  };
  using Uses = std::map<std::string, std::function<bool(Mat)>>;
  Mat out = nullptr;
  const PetscScalar one = 1;
  const auto works = [](const std::function<PetscErrorCode()> &call) { return errorOf(call).empty(); };
  const Uses sequential{
      {"PCCP", [](Mat A) { return setsUp(A, "cp"); }},
      {"MatSeqAIJKron", [&](Mat A) { return works([&] { return MatSeqAIJKron(A, A, MAT_INITIAL_MATRIX, &out); }); }},
      {"MATKAIJ", [&](Mat A) { return works([&] { return MatCreateKAIJ(A, 1, 1, &one, &one, &out); }); }}};
  const Uses parallel{
      {"PCTFS", [](Mat A) { return setsUp(A, "tfs"); }},
      {"jp", [&](Mat A) { return colours(A, MATCOLORINGJP); }},
      {"greedy", [&](Mat A) { return colours(A, MATCOLORINGGREEDY); }},
      {"MatAIJGetLocalMat", [&](Mat A) { return works([&] { return MatAIJGetLocalMat(A, &out); }) && out != A; }},
      {"MatMPIAIJGetLocalMatCondensed", [&](Mat A) {
         return works([&] { return MatMPIAIJGetLocalMatCondensed(A, MAT_INITIAL_MATRIX, nullptr, nullptr, &out); });
       }}};
  Uses uses = ranks() == 1 ? sequential : parallel;
  uses["classical"] = [](Mat A) { return setsUp(A, "gamg -pc_gamg_type classical -pc_gamg_classical_type direct"); };

  const System system(poisson(12).entries());
  Handle<Mat> ours = converted(system.A, MATAIJCJM);
  for (const auto &use : uses) {
    CAPTURE(use.first);
    CHECK_FALSE(use.second(ours));
    // PCTFS keeps state of its own for the rest of the run.
    if (use.first != "PCTFS") CHECK(use.second(converted(ours, MATAIJ)));
  }
}
