// What PETSc does with an AIJ matrix, it must do with MATAIJCJM: products of matrices, conversions, and a user's own
// operations.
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

/// How many of one MatMult()'s products were fast, on the rank with most.
double fastProductsIn(Mat A) {
  Handle<Vec> x;
  Handle<Vec> y;
  PETSC_OK(MatCreateVecs(A, x.out(), y.out()));
  const int before = logged("CJMProduct").count;
  PETSC_OK(MatMult(A, x, y));
  return maxOverRanks(logged("CJMProduct").count - before);
}

std::vector<int> coloursOf(Mat A, const std::string &type) {
  Handle<MatColoring> coloring;
  ISColoring result = nullptr;
  PetscInt count = 0;
  const ISColoringValue *values = nullptr;
  PETSC_OK(MatColoringCreate(A, coloring.out()));
  PETSC_OK(MatColoringSetType(coloring, type.c_str()));
  PETSC_OK(MatColoringSetDistance(coloring, 1));
  PETSC_OK(MatColoringApply(coloring, &result));
  PETSC_OK(ISColoringGetColors(result, &count, nullptr, &values));
  std::vector<int> colours(values, values + count);
  PETSC_OK(ISColoringDestroy(&result));
  return colours;
}

/// PETSc has it for real numbers alone, and it needs a power of two for the number of ranks.
bool hasTfs() { return !PetscDefined(USE_COMPLEX) && (ranks() & (ranks() - 1)) == 0; }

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
  const Handle<Mat> subtype = converted(other.A, MATAIJPERM);
  Handle<Mat> virtualTranspose;
  PETSC_OK(MatCreateTranspose(other.A, virtualTranspose.out()));
  struct Case {
    MatProductType type;
    Mat left, right; ///< null for the matrix under test
  };
  std::vector<Case> cases{{MATPRODUCT_AB, dense, nullptr},
                          {MATPRODUCT_AB, nullptr, dense},
                          {MATPRODUCT_AtB, nullptr, dense},
                          {MATPRODUCT_AB, nullptr, other.A},
                          {MATPRODUCT_AB, other.A, nullptr},
                          {MATPRODUCT_AtB, nullptr, nullptr},
                          {MATPRODUCT_PtAP, nullptr, other.A},
                          {MATPRODUCT_PtAP, other.A, nullptr},
                          {MATPRODUCT_RARt, nullptr, nullptr},
                          {MATPRODUCT_AB, nullptr, virtualTranspose},
                          {MATPRODUCT_AB, virtualTranspose, nullptr},
                          {MATPRODUCT_AB, nullptr, subtype},
                          {MATPRODUCT_AB, subtype, nullptr}};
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
    if (type == MATAIJ) PETSC_OK(MatCJMSetFastProducts(ours, PETSC_FALSE));
    const int fastProducts = logged("CJMProduct").count;
    check(ours, typeOf(expected), expected);
    // On one rank the local matrix of a MATIS is a duplicate.
    CHECK(logged("CJMProduct").count - fastProducts == (type == MATIS && ranks() == 1 ? 1 : 0));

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

    PETSC_OK(MatCJMSetFastProducts(system.A, PETSC_FALSE));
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

TEST_CASE("The parts of PETSc that compare a type's name give for aijcjm what they give for AIJ", "[mpi]") {
  const System plain(poisson(12).entries());
  const Handle<Mat> ours = converted(plain.A, MATAIJCJM);
  const PetscScalar two = 2;
  std::map<std::string, std::function<PetscErrorCode(Mat, Mat *)>> makers{{"MatAIJGetLocalMat", MatAIJGetLocalMat}};
  if (ranks() == 1) makers["MatSeqAIJKron"] = [](Mat A, Mat *B) { return MatSeqAIJKron(A, A, MAT_INITIAL_MATRIX, B); };
  if (ranks() > 1)
    makers["MatMPIAIJGetLocalMatCondensed"] = [](Mat A, Mat *B) {
      return MatMPIAIJGetLocalMatCondensed(A, MAT_INITIAL_MATRIX, nullptr, nullptr, B);
    };
  makers["MatCreateKAIJ"] = [&](Mat A, Mat *B) { return MatCreateKAIJ(A, 1, 1, &two, &two, B); };
  for (const auto &maker : makers) {
    CAPTURE(maker.first);
    Handle<Mat> actual;
    Handle<Mat> expected;
    PETSC_OK(maker.second(ours, actual.out()));
    PETSC_OK(maker.second(plain.A, expected.out()));
    REQUIRE(ranks(PetscObjectComm(actual.object())) == ranks(PetscObjectComm(expected.object())));
    checkSameOperator(actual, expected);
  }

  for (const std::string type : {MATCOLORINGJP, MATCOLORINGGREEDY}) {
    CAPTURE(type);
    CHECK(coloursOf(ours, type) == coloursOf(plain.A, type));
  }

  plain.fillWithNoise(plain.b);
  for (const std::string pc :
       {"gamg -pc_gamg_type classical -pc_gamg_classical_type direct",
        "gamg -mat_coarsen_type hem -pc_gamg_mat_coarsen_type hem", ranks() == 1 ? "cp" : "tfs"}) {
    if (pc == "tfs" && !hasTfs()) continue;
    CAPTURE(pc);
    const std::string options = "-ksp_type richardson -ksp_norm_type none -ksp_max_it 2 -pc_type " + pc;
    Solver(plain.A, options).solve(plain);
    const Handle<Vec> expected = copyOf(plain.x);
    Solver(ours, options).solve(plain);
    CHECK(norm(expected) > 0);
    CHECK(distance(plain.x, expected) < 1e-10);
  }
}

TEST_CASE("Every level of PCMG has the fast products, and so has its interpolation", "[mpi]") {
  const Grid grid = poisson(65);
  const System system = withMatType(MATAIJCJM, grid, grid.entries());
  const std::string ourType = typeOf(system.A);
  const Solver solver(system, "-ksp_type cg -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin");
  CHECK_SOLVED(solver.solve(system));
  for (const PetscInt level : {1, 2}) {
    CAPTURE(level);
    KSP smoother = nullptr;
    Mat A = nullptr;
    Mat interpolation = nullptr;
    PETSC_OK(PCMGGetSmoother(solver.pc(), level, &smoother));
    PETSC_OK(KSPGetOperators(smoother, &A, nullptr));
    PETSC_OK(PCMGGetInterpolation(solver.pc(), level, &interpolation));
    CHECK(typeOf(interpolation) == ourType);
    CHECK(fastProductsIn(A) > 0);

    // The program may bring a plain interpolation, and a restriction of its own.
    const Handle<Mat> plain = converted(interpolation, MATAIJ);
    Handle<Mat> restriction;
    PETSC_OK(MatTranspose(plain, MAT_INITIAL_MATRIX, restriction.out()));
    const Handle<Mat> expected = productOf(MATPRODUCT_PtAP, converted(A, MATAIJ), plain);
    CHECK(typeOf(expected) == typeOf(plain));
    for (const Handle<Mat> &coarse :
         {productOf(MATPRODUCT_PtAP, A, plain), productOf(MATPRODUCT_ABC, restriction, A, plain)}) {
      CHECK(typeOf(coarse) == ourType);
      checkSameOperator(coarse, expected);
    }
  }
}

TEST_CASE("Setting the type loses no entry, and the fast products can be turned off and on", "[mpi]") {
  const System plain(poisson(40));
  const System system(poisson(40));
  for (const std::string type : {MATAIJCJM, MATAIJCJM, MATAIJ}) {
    PETSC_OK(MatSetType(system.A, type.c_str()));
    checkSameOperator(system.A, plain.A);
    CHECK(fastProductsIn(system.A) > 0);
  }
  for (const PetscBool fast : {PETSC_FALSE, PETSC_TRUE}) {
    CAPTURE(fast);
    Handle<Mat> duplicate;
    PETSC_OK(MatCJMSetFastProducts(system.A, fast));
    PETSC_OK(MatDuplicate(system.A, MAT_COPY_VALUES, duplicate.out()));
    checkSameOperator(system.A, plain.A);
    CHECK((fastProductsIn(system.A) > 0) == fast);
    CHECK((fastProductsIn(duplicate) > 0) == fast);
    CHECK(typeOf(productOf(MATPRODUCT_AB, system.A, plain.A)) == typeOf(system.A));
  }
  const Handle<Mat> blocked = converted(plain.A, MATBAIJ);
  PETSC_OK(MatCJMSetFastProducts(blocked, PETSC_TRUE));
  CHECK(fastProductsIn(blocked) == 0);
}

TEST_CASE("However aijcjm is filled, it has AIJ's name once it is assembled", "[mpi][errors]") {
  const Entries entries = poisson(40).entries();
  const System plain(entries);
  PetscInt first = 0;
  PetscInt end = 0;
  PETSC_OK(MatGetOwnershipRange(plain.A, &first, &end));
  for (const std::string way : {"preallocated", "set up", "coordinates"}) {
    CAPTURE(way);
    std::vector<PetscInt> rows;
    std::vector<PetscInt> columns;
    std::vector<PetscScalar> values;
    for (PetscInt row = first; row < end; ++row)
      for (const auto &[column, value] : entries[row]) {
        rows.push_back(row);
        columns.push_back(column);
        values.push_back(value);
      }
    Handle<Mat> A;
    PETSC_OK(MatCreate(PETSC_COMM_WORLD, A.out()));
    PETSC_OK(MatSetSizes(A, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE));
    PETSC_OK(MatSetType(A, MATAIJCJM));
    if (way == "coordinates") {
      PETSC_OK(MatSetPreallocationCOO(A, static_cast<PetscCount>(rows.size()), rows.data(), columns.data()));
      PETSC_OK(MatSetValuesCOO(A, values.data(), INSERT_VALUES));
    } else {
      if (way == "preallocated") PETSC_OK(MatSeqAIJSetPreallocation(A, 5, nullptr));
      if (way == "preallocated") PETSC_OK(MatMPIAIJSetPreallocation(A, 5, nullptr, 4, nullptr));
      PETSC_OK(MatSetUp(A));
      for (std::size_t i = 0; i < rows.size(); ++i)
        PETSC_OK(MatSetValue(A, rows[i], columns[i], values[i], ADD_VALUES));
      PETSC_OK(MatSetType(A, MATAIJCJM)); // as a second MatSetFromOptions() does
      PETSC_OK(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
      PETSC_OK(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
    }
    CHECK(typeOf(A) == typeOf(plain.A) + "cjm");
    checkSameOperator(A, plain.A);
    if (ranks() == 1) CHECK(fastProductsIn(A) > 0);

    PETSC_OK(MatSetValue(A, first, first, 1, ADD_VALUES));
    CHECK_THAT(errorOf([&] { return MatSetType(A, MATAIJCJM); }), mentions("assemble first"));
  }
}

TEST_CASE("The solver still reads aijcjm after MatAXPY has changed its pattern", "[mpi]") {
  const Grid grid = poisson(160);
  const System system = withMatType(MATAIJCJM, grid, grid.entries());
  PETSC_OK(MatAXPY(system.A, 0.5, System(grid).A, DIFFERENT_NONZERO_PATTERN));
  const Solver solver(system, "-ksp_cjm_levels 1 -ksp_cjm_sweeper sparse");
  CHECK_SOLVED(solver.solve(system));
  CHECK_THAT(solver.sweeper(), mentions("sparse"));
  CHECK_THAT(typeOf(system.A), mentions(MATAIJCJM));
}
