// MATAIJCJM against plain AIJ.
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/solver.hpp"

#include <cmath>

using namespace test;

namespace {

const Grid sampleGrid(laplacian({1, 2, 3}), {34, 13, 12}, End::IdentityRows);

/// Every product, also with its output as the addend, must agree to rounding.
void checkSameProducts(Mat ours, Mat plain) {
  Handle<Vec> x;
  Handle<Vec> y;
  PETSC_OK(MatCreateVecs(plain, x.out(), y.out()));
  PETSC_OK(VecSetRandom(x, nullptr));
  PETSC_OK(VecSetRandom(y, nullptr));
  const std::vector<std::pair<Vec, std::function<PetscErrorCode(Mat, Vec)>>> products{
      {y, [&](Mat A, Vec out) { return MatMult(A, x, out); }},
      {y, [&](Mat A, Vec out) { return MatMultAdd(A, x, y, out); }},
      {y, [&](Mat A, Vec out) { return MatMultAdd(A, x, out, out); }},
      {y, [&](Mat A, Vec out) { return MatResidual(A, y, x, out); }},
      {x, [&](Mat A, Vec out) { return MatMultTranspose(A, y, out); }},
      {x, [&](Mat A, Vec out) { return MatMultTransposeAdd(A, y, out, out); }}};
  for (int round = 0; round < 3; ++round) { // a fast path may be built only once products repeat
    for (std::size_t product = 0; product < products.size(); ++product) {
      const Handle<Vec> actual = copyOf(products[product].first);
      const Handle<Vec> expected = copyOf(products[product].first);
      PETSC_OK(products[product].second(ours, actual));
      PETSC_OK(products[product].second(plain, expected));
      CAPTURE(round, product);
      CHECK(distance(actual, expected) < 1e-14);
    }
  }
}

Entries perturbed(double size) {
  Entries entries = sampleGrid.entries();
  PetscInt count = 0;
  for (auto &row : entries)
    for (auto &[column, value] : row) value *= 1 + size * noise(count++);
  return entries;
}

Handle<Mat> duplicateOf(Mat A) {
  Handle<Mat> duplicate;
  PETSC_OK(MatDuplicate(A, MAT_COPY_VALUES, duplicate.out()));
  return duplicate;
}

void addMultipleOfItself(const System &system, MatStructure structure) {
  PETSC_OK(MatAXPY(system.A, 0.5, duplicateOf(system.A), structure));
}

void zeroTwoRows(const System &system, decltype(MatZeroRows) *zero) {
  const std::array<PetscInt, 2> rows{system.row(sampleGrid.index({5, 5, 5})), system.row(sampleGrid.index({30, 9, 9}))};
  PETSC_OK(zero(system.A, 2, rows.data(), 7, nullptr, nullptr));
}

/// In the order in which they are applied to one matrix.
const std::vector<std::pair<std::string, void (*)(const System &)>> changes{
    {"scale", [](const System &s) { PETSC_OK(MatScale(s.A, -2)); }},
    {"shift", [](const System &s) { PETSC_OK(MatShift(s.A, 0.25)); }},
    {"retrieve values", [](const System &s) { PETSC_OK(MatRetrieveValues(s.A)); }},
    {"AXPY, same pattern", [](const System &s) { addMultipleOfItself(s, SAME_NONZERO_PATTERN); }},
    {"AXPY, subset", [](const System &s) { addMultipleOfItself(s, SUBSET_NONZERO_PATTERN); }},
    {"copy", [](const System &s) { PETSC_OK(MatCopy(System(sampleGrid).A, s.A, SAME_NONZERO_PATTERN)); }},
    {"values that differ by rounding", [](const System &s) { s.assemble(perturbed(1e-11)); }},
    {"values that vary", [](const System &s) { s.assemble(perturbed(0.1)); }},
    {"zero entries", [](const System &s) { PETSC_OK(MatZeroEntries(s.A)); }},
    {"new values", [](const System &s) { s.assemble(sampleGrid.entries()); }},
    {"set diagonal", [](const System &s) { PETSC_OK(MatDiagonalSet(s.A, s.b, ADD_VALUES)); }},
    {"scale rows", [](const System &s) { PETSC_OK(MatDiagonalScale(s.A, s.b, nullptr)); }},
    {"new values", [](const System &s) { s.assemble(sampleGrid.entries()); }},
    {"write into the diagonal block",
     [](const System &s) {
       Mat block = nullptr;
       PetscScalar *values = nullptr;
       PETSC_OK(MatGetDiagonalBlock(s.A, &block));
       PETSC_OK(MatSeqAIJGetArray(block, &values));
       values[0] += 3;
       PETSC_OK(MatSeqAIJRestoreArray(block, &values));
     }},
    {"zero rows and columns", [](const System &s) { zeroTwoRows(s, MatZeroRowsColumns); }},
    {"zero rows", [](const System &s) { zeroTwoRows(s, MatZeroRows); }},
    {"AXPY, other pattern", [](const System &s) { addMultipleOfItself(s, DIFFERENT_NONZERO_PATTERN); }},
    {"transpose in place", [](const System &s) {
       Mat A = s.A;
       PETSC_OK(MatTranspose(A, MAT_INPLACE_MATRIX, &A));
     }}};

/// The largest error of a residual b - A x, row by row, in units of rounding of the sum of its terms' sizes.
double worstRowError(const System &system, const Entries &entries, const std::vector<double> &x,
                     const std::function<PetscErrorCode(Vec)> &formResidual, bool withB) {
  const Handle<Vec> expected = copyOf(system.b);
  const Handle<Vec> size = copyOf(system.b);
  const Handle<Vec> error = copyOf(system.b);
  const auto sumOf = [&](PetscInt row, bool absolute) {
    long double sum = 0;
    for (const auto &[column, value] : entries[row]) {
      const long double term = static_cast<long double>(PetscRealPart(value)) * x[column];
      sum += absolute ? std::abs(term) : term;
    }
    return static_cast<double>(sum);
  };
  system.fill(system.x, [&](PetscInt i) { return x[i]; });
  system.fill(system.b, [&](PetscInt i) { return withB ? noise(i) * sumOf(i, true) : 0; });
  system.fill(expected, [&](PetscInt i) { return sumOf(i, false); });
  system.fill(size, [&](PetscInt i) { return 2.3e-16 * sumOf(i, true) + 1e-300; });
  PETSC_OK(formResidual(error));
  PETSC_OK(VecAXPBYPCZ(error, -1, 1, 1, system.b, expected));
  PETSC_OK(VecPointwiseDivide(error, error, size));
  PetscReal worst = 0;
  PETSC_OK(VecNorm(error, NORM_INFINITY, &worst));
  return worst;
}

void checkRowByRow(const System &system, const Entries &entries, unsigned seed) {
  // Over so many decades any entry of a row, however small, is somewhere the one that counts.
  std::vector<double> x(entries.size());
  for (PetscInt i = 0; i < static_cast<PetscInt>(x.size()); ++i)
    x[i] = noise(i, seed) * std::pow(1e20, noise(i, seed + 1));
  const auto byMult = [&](Vec r) {
    PetscCall(MatMult(system.A, system.x, r));
    return VecScale(r, -1);
  };
  const auto byResidual = [&](Vec r) { return MatResidual(system.A, system.b, system.x, r); };
  const auto byMultAdd = [&](Vec r) {
    PetscCall(VecScale(system.x, -1));
    return MatMultAdd(system.A, system.x, system.b, r);
  };
  CHECK(worstRowError(system, entries, x, byMult, false) < 16);
  CHECK(worstRowError(system, entries, x, byResidual, true) < 16);
  CHECK(worstRowError(system, entries, x, byMultAdd, true) < 16);
}

} // namespace

TEST_CASE("aijcjm gives AIJ's products after every way of changing a matrix", "[mpi]") {
  const System ours = withMatType(MATAIJCJM, sampleGrid, sampleGrid.entries());
  const System plain(sampleGrid);
  CHECK(typeOf(ours.A) == (ranks() == 1 ? MATSEQAIJCJM : MATMPIAIJCJM));
  const int fastProducts = logged("CJMProduct").count;
  checkSameProducts(ours.A, plain.A);
  CHECK(logged("CJMProduct").count > fastProducts);

  for (const System *system : {&ours, &plain}) {
    system->fillWithNoise(system->b);
    PETSC_OK(MatSetOption(system->A, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
    PETSC_OK(MatStoreValues(system->A));
  }
  for (const auto &change : changes) {
    CAPTURE(change.first);
    change.second(ours);
    change.second(plain);
    checkSameProducts(ours.A, plain.A);
    CHECK_THAT(typeOf(ours.A), mentions(MATAIJCJM));
  }
}

TEST_CASE("Every row of aijcjm's products is right to rounding, in any units", "[ranks]") {
  const Options inForce("-dm_mat_type aijcjm -mat_type aijcjm");
  const unsigned trials = seedCount(ranks() == 1 ? 60 : 36 / ranks());
  unsigned fastTrials = 0;
  for (unsigned trial = 0; trial < trials; ++trial) {
    const unsigned seed = 1000 * ranks() + trial;
    draw::Dice dice(seed);
    const PetscInt fields = dice.oneIn(4) ? dice.between(2, 3) : 1;
    const Grid grid = draw::grid(dice, fields > 1);
    const auto blemish = static_cast<draw::Blemish>(dice.between(0, draw::blemishCount - 1));
    const auto pattern = static_cast<draw::Units::Pattern>(dice.between(0, draw::Units::patternCount - 1));
    Entries entries = kronecker(grid.entries(), draw::coupling(dice, fields));
    draw::spoil(entries, blemish, dice);
    draw::Units(dice, pattern, static_cast<PetscInt>(entries.size()), fields, dice.oneIn(2)).applyTo(entries);
    const bool withDM = !dice.oneIn(4);
    CAPTURE(seed, grid.size[0], grid.size[1], grid.size[2], grid.stencil.size(), fields, blemish, pattern, withDM);
    const System system = withDM ? System(grid, entries) : System(entries, Layout::Even, PETSC_COMM_WORLD, fields);
    const int before = logged("CJMProduct").count;
    checkRowByRow(system, entries, seed);
    checkRowByRow(system, entries, seed + 2); // a fast path may be built only once products repeat
    const bool fast = logged("CJMProduct").count > before;
    if (ranks() == 1 && withDM && fields == 1) CHECK(fast);
    fastTrials += fast ? 1 : 0;
  }
  // On several ranks each block's grid is a guess, which thin blocks defeat.
  record("trials with a fast product, of " + std::to_string(trials), maxOverRanks(fastTrials));
  if (ranks() <= 3) CHECK(2 * maxOverRanks(fastTrials) >= trials);
}

TEST_CASE("A duplicate of aijcjm is one too, and has a life of its own", "[mpi]") {
  const System ours = withMatType(MATAIJCJM, sampleGrid, sampleGrid.entries());
  const System plain(sampleGrid);
  checkSameProducts(ours.A, plain.A);
  const Handle<Mat> duplicate = duplicateOf(ours.A);
  CHECK(typeOf(duplicate) == typeOf(ours.A));
  PETSC_OK(MatScale(ours.A, 3));
  checkSameProducts(duplicate, plain.A);
  PETSC_OK(MatScale(plain.A, 3));
  checkSameProducts(ours.A, plain.A);
}

TEST_CASE("aijcjm converts to and from other formats", "[mpi]") {
  System system(sampleGrid);
  const System plain(sampleGrid);
  for (const MatReuse reuse : {MAT_INITIAL_MATRIX, MAT_INPLACE_MATRIX}) {
    for (const std::string type : {MATAIJCJM, MATAIJ, MATAIJCJM, MATBAIJ, MATAIJCJM, MATAIJ}) {
      CAPTURE(reuse, type);
      Handle<Mat> result;
      PETSC_OK(MatConvert(system.A, type.c_str(), reuse, reuse == MAT_INITIAL_MATRIX ? result.out() : system.A.out()));
      if (reuse == MAT_INITIAL_MATRIX) system.A = std::move(result);
      if (type == MATAIJ) PETSC_OK(MatCJMSetFastProducts(system.A, PETSC_FALSE));
      CHECK(typeOf(system.A).substr(3) == type);
      PETSC_OK(MatScale(system.A, 2));
      PETSC_OK(MatScale(plain.A, 2));
      checkSameProducts(system.A, plain.A);
    }
  }
}

TEST_CASE("aijcjm serves matrices with no DM, with empty ranks and with no structure", "[mpi]") {
  for (const Entries &entries : {poisson(40).entries(), coupledTriple(0.2), Entries(5)}) {
    CAPTURE(entries.size());
    const System plain(entries, Layout::FirstRankEmpty);
    const Options inForce("-mat_type aijcjm");
    const System ours(entries, Layout::FirstRankEmpty);
    CHECK_THAT(typeOf(ours.A), mentions(MATAIJCJM));
    checkSameProducts(ours.A, plain.A);
  }
}

TEST_CASE("Grid transfers of type aijcjm give AIJ's products", "[mpi]") {
  for (const Grid &coarse : {poisson(21), poisson(12, End::Periodic), Grid(laplacian({1, 1, 1}), {65, 4, 5})}) {
    const auto interpolation = [&](const char *type) {
      const System system = withMatType(type, coarse, coarse.entries());
      Handle<DM> fine;
      Handle<Mat> transfer;
      PETSC_OK(DMRefine(system.dm, PETSC_COMM_WORLD, fine.out()));
      PETSC_OK(DMCreateInterpolation(system.dm, fine, transfer.out(), nullptr));
      return transfer;
    };
    const Handle<Mat> ours = interpolation(MATAIJCJM);
    const Handle<Mat> plain = interpolation(MATAIJ);
    Handle<Vec> x;
    Handle<Vec> y;
    PETSC_OK(MatCreateVecs(ours, x.out(), y.out()));
    checkSameProducts(ours, plain);
    // Each direction must itself have gone through the fast transfer, which real builds alone have.
    const int before = logged("CJMProduct").count;
    PETSC_OK(MatMult(ours, x, y));
    PETSC_OK(MatMultTranspose(ours, y, x));
    CHECK(logged("CJMProduct").count - before == (PetscDefined(USE_COMPLEX) ? 0 : 2));
  }
}

TEST_CASE("PETSc's solvers take the same iterations on aijcjm as on AIJ", "[mpi]") {
  const Grid square = poisson(33);
  const System ours = withMatType(MATAIJCJM, square, square.entries());
  const System plain(square);
  for (const char *options : {"", "-ksp_type cg -pc_type cjm", "-ksp_type gmres", "-ksp_type cg -pc_type sor",
                              "-ksp_type gmres -pc_type asm -sub_pc_type lu", "-ksp_type gmres -pc_type redundant",
                              "-ksp_type cg -pc_type bjacobi -sub_pc_type icc", "-ksp_type cg -pc_type gamg",
                              "-ksp_type cg -pc_type mg -pc_mg_levels 3 -pc_mg_galerkin -mg_levels_ksp_type cjm"}) {
    CAPTURE(options);
    const Outcome expected = CHECK_SOLVED(solve(plain, options));
    CHECK(CHECK_SOLVED(solve(ours, options)).iterations == expected.iterations);
    CHECK(distance(ours.x, plain.x) < 1e-8);
  }
}
