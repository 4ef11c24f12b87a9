// Every way to change a matrix, in every format and under every type of the plugin, against a matrix made afresh.
#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/solver.hpp"

using namespace test;

namespace {

/// Some columns of this rank's rows, in arrays that the program owns.
struct OwnArrays {
  std::vector<PetscInt> starts{0}, columns;
  std::vector<PetscScalar> values;
};

/// A symmetric matrix in some format, beside the entries that it should have.
struct Subject {
  Subject(std::string name, Entries initial);

  [[nodiscard]] bool is(const std::string &part) const { return format.find(part) != std::string::npos; }
  [[nodiscard]] bool owns(PetscInt row) const { return row >= first && row < end; }
  /// Other entries in the format of `stored`.
  [[nodiscard]] Handle<Mat> like(const Entries &other) const;
  void wrapArrays();
  void assembleSell();

  std::string format;
  Entries entries;
  PetscInt first = 0, end = 0;
  std::array<OwnArrays, 2> arrays;
  Handle<Mat> stored;  ///< which holds the values
  Handle<Mat> wrapper; ///< around it, in some formats
  Mat A = nullptr;
};

Handle<Mat> Subject::like(const Entries &other) const {
  const System plain(other);
  PETSC_OK(MatSetOption(plain.A, MAT_SYMMETRIC, PETSC_TRUE));
  return converted(plain.A, format.substr(0, format.find(' ')));
}

void Subject::wrapArrays() {
  for (PetscInt row = first; row < end; ++row) {
    for (const auto &[column, value] : entries[row]) {
      arrays[owns(column) ? 0 : 1].columns.push_back(owns(column) ? column - first : column);
      arrays[owns(column) ? 0 : 1].values.push_back(value);
    }
    for (OwnArrays &block : arrays) block.starts.push_back(static_cast<PetscInt>(block.columns.size()));
  }
  auto &[own, ghost] = arrays;
  const PetscInt rows = end - first;
  stored = {};
  PETSC_OK(ranks() == 1 ? MatCreateSeqAIJWithArrays(PETSC_COMM_WORLD, rows, rows, own.starts.data(), own.columns.data(),
                                                    own.values.data(), stored.out())
                        : MatCreateMPIAIJWithSplitArrays(PETSC_COMM_WORLD, rows, rows, PETSC_DETERMINE, PETSC_DETERMINE,
                                                         own.starts.data(), own.columns.data(), own.values.data(),
                                                         ghost.starts.data(), ghost.columns.data(), ghost.values.data(),
                                                         stored.out()));
  if (is(MATAIJCJM)) PETSC_OK(MatConvert(stored, MATAIJCJM, MAT_INPLACE_MATRIX, stored.out()));
}

/// One that comes from a conversion cannot be changed in every version of PETSc.
void Subject::assembleSell() {
  stored = {};
  PETSC_OK(MatCreateSELL(PETSC_COMM_WORLD, end - first, end - first, PETSC_DETERMINE, PETSC_DETERMINE, 5, nullptr, 5,
                         nullptr, stored.out()));
  for (PetscInt row = first; row < end; ++row)
    for (const auto &[column, value] : entries[row]) PETSC_OK(MatSetValue(stored, row, column, value, INSERT_VALUES));
  PETSC_OK(MatAssemblyBegin(stored, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(stored, MAT_FINAL_ASSEMBLY));
}

Subject::Subject(std::string name, Entries initial) : format(std::move(name)), entries(std::move(initial)) {
  stored = like(entries);
  PETSC_OK(MatGetOwnershipRange(System(entries).A, &first, &end));
  if (is("arrays")) wrapArrays();
  if (is(MATSELL)) assembleSell();
  A = stored;
  if (is("sum")) PETSC_OK(MatCreateComposite(PETSC_COMM_WORLD, 1, &A, wrapper.out()));
  if (is("transpose")) PETSC_OK(MatCreateTranspose(A, wrapper.out()));
  if (is("nest")) PETSC_OK(MatCreateNest(PETSC_COMM_WORLD, 1, nullptr, 1, nullptr, &A, wrapper.out()));
  if (wrapper != nullptr) A = wrapper;
}

const std::vector<std::string> formats{"aij",  "aijcjm", "aij on arrays", "aijcjm on arrays",   "baij",         "sbaij",
                                       "sell", "dense",  "aij in a sum",  "aij in a transpose", "aij in a nest"};

/// A change keeps the matrix symmetric and diagonally dominant. It may pick on `row`.
struct Change {
  std::string name;
  std::function<bool(const Subject &)> applies;
  std::function<void(Subject &, PetscInt row)> make;
  std::function<void(Subject &, PetscInt row)> prepare{}; ///< before an earlier solve
};

constexpr double increment = 0.4;

Entries timesFactor(Entries entries, double factor) {
  for (auto &row : entries)
    for (auto &entry : row) entry.second *= factor;
  return entries;
}

void shiftRows(Subject &subject, PetscInt first, PetscInt end) {
  for (PetscInt row = first; row < end; ++row) subject.entries[row][row] += increment;
}

void addOneEntry(Subject &subject, PetscInt row, MatStructure structure) {
  Entries term = structure == SAME_NONZERO_PATTERN ? timesFactor(subject.entries, 0) : Entries(subject.entries.size());
  for (PetscInt i = 0; i < static_cast<PetscInt>(term.size()); ++i) term[i][i] = i == row ? increment : 0;
  PETSC_OK(MatAXPY(subject.stored, 1, subject.like(term), structure));
  shiftRows(subject, row, row + 1);
}

/// On the rank that owns the row, passes `write` the diagonal block and the place of the row's diagonal entry in it.
void writeInBlock(Subject &subject, PetscInt row, const std::function<void(Mat, std::size_t)> &write) {
  shiftRows(subject, row, row + 1);
  if (!subject.owns(row)) return;
  std::size_t place = 0;
  for (PetscInt i = subject.first; i <= row; ++i)
    for (const auto &entry : subject.entries[i]) {
      const bool stored = subject.owns(entry.first) && (!subject.is("sbaij") || entry.first >= i);
      place += stored && (i < row || entry.first < row) ? 1 : 0;
    }
  Mat block = nullptr;
  PETSC_OK(MatGetDiagonalBlock(subject.stored, &block));
  write(block, place);
}

using ArrayAccess = PetscErrorCode (*)(Mat, PetscScalar **);

Change throughArray(const std::string &type, ArrayAccess get, ArrayAccess restore) {
  return {"the array of " + type, [type](const Subject &s) { return s.format.rfind(type, 0) == 0; },
          [get, restore](Subject &s, PetscInt row) {
            writeInBlock(s, row, [&](Mat block, std::size_t place) {
              PetscScalar *values = nullptr;
              PETSC_OK(get(block, &values));
              values[s.is("dense") ? (row - s.first) * (s.end - s.first + 1) : place] += increment;
              PETSC_OK(restore(block, &values));
            });
          }};
}

std::vector<Change> waysToChange() {
  const auto always = [](const Subject &) { return true; };
  const auto notSell = [](const Subject &s) { return !s.is("sell"); };
  const auto ownsAij = [](const Subject &s) { return s.format.rfind(MATAIJ, 0) == 0 && !s.is("arrays"); };
  return {
      {"MatScale", always,
       [](Subject &s, PetscInt) {
         PETSC_OK(MatScale(s.stored, 1.25));
         s.entries = timesFactor(s.entries, 1.25);
       }},
      {"MatShift", always,
       [](Subject &s, PetscInt) {
         PETSC_OK(MatShift(s.stored, increment));
         shiftRows(s, 0, static_cast<PetscInt>(s.entries.size()));
       }},
      {"MatSetValue", always,
       [](Subject &s, PetscInt row) {
         if (s.owns(row)) PETSC_OK(MatSetValue(s.stored, row, row, increment, ADD_VALUES));
         PETSC_OK(MatAssemblyBegin(s.stored, MAT_FINAL_ASSEMBLY));
         PETSC_OK(MatAssemblyEnd(s.stored, MAT_FINAL_ASSEMBLY));
         shiftRows(s, row, row + 1);
       }},
      {"MatDiagonalSet", always,
       [](Subject &s, PetscInt row) {
         const System model(s.entries);
         model.fill(model.b, [row](PetscInt i) { return i == row ? increment : 0; });
         PETSC_OK(MatDiagonalSet(s.stored, model.b, ADD_VALUES));
         shiftRows(s, row, row + 1);
       }},
      {"MatDiagonalScale", notSell,
       [](Subject &s, PetscInt row) {
         const System model(s.entries);
         std::vector<PetscScalar> scales(s.entries.size(), 1);
         scales[row] = 1.05;
         model.fill(model.b, [&](PetscInt i) { return scales[i]; });
         PETSC_OK(MatDiagonalScale(s.stored, model.b, model.b));
         s.entries = rescaled(s.entries, scales);
       }},
      {"MatAXPY, same pattern", notSell, [](Subject &s, PetscInt row) { addOneEntry(s, row, SAME_NONZERO_PATTERN); }},
      {"MatAXPY, subset", ownsAij, [](Subject &s, PetscInt row) { addOneEntry(s, row, SUBSET_NONZERO_PATTERN); }},
      {"MatAXPY, any pattern", ownsAij,
       [](Subject &s, PetscInt row) { addOneEntry(s, row, DIFFERENT_NONZERO_PATTERN); }},
      {"MatCopy", notSell,
       [](Subject &s, PetscInt row) {
         shiftRows(s, row, row + 1);
         PETSC_OK(MatCopy(s.like(s.entries), s.stored, SAME_NONZERO_PATTERN));
       }},
      {"MatZeroRowsColumns", ownsAij,
       [](Subject &s, PetscInt row) {
         PETSC_OK(MatZeroRowsColumns(s.stored, s.owns(row) ? 1 : 0, &row, 3, nullptr, nullptr));
         for (auto &[column, value] : s.entries[row]) s.entries[column][row] = value = column == row ? 3 : 0;
       }},
      {"MatRetrieveValues", ownsAij,
       [](Subject &s, PetscInt row) {
         PETSC_OK(MatRetrieveValues(s.stored));
         s.entries[row][row] -= increment;
       },
       [](Subject &s, PetscInt row) {
         PETSC_OK(MatSetOption(s.stored, MAT_NEW_NONZERO_LOCATIONS, PETSC_FALSE));
         PETSC_OK(MatStoreValues(s.stored));
         addOneEntry(s, row, SAME_NONZERO_PATTERN);
       }},
      {"MatShift of one rank's block", notSell,
       [](Subject &s, PetscInt row) {
         Mat block = nullptr;
         PETSC_OK(MatGetDiagonalBlock(s.stored, &block));
         if (s.owns(row)) PETSC_OK(MatShift(block, increment));
         shiftRows(s, static_cast<PetscInt>(sumOverRanks(s.owns(row) ? s.first : 0)),
                   static_cast<PetscInt>(sumOverRanks(s.owns(row) ? s.end : 0)));
       }},
      {"the program's own array", [](const Subject &s) { return s.is("arrays"); },
       [](Subject &s, PetscInt row) {
         writeInBlock(s, row, [&](Mat, std::size_t place) { s.arrays[0].values[place] += increment; });
       }},
      {"a pointer that was kept", [](const Subject &s) { return s.format == MATAIJ; },
       [](Subject &s, PetscInt row) {
         writeInBlock(s, row, [](Mat block, std::size_t place) {
           const PetscScalar *values = nullptr;
           PETSC_OK(MatSeqAIJGetArrayRead(block, &values));
           const_cast<PetscScalar *>(values)[place] += increment;
           PETSC_OK(MatSeqAIJRestoreArrayRead(block, &values));
         });
       }},
      throughArray(MATAIJ, MatSeqAIJGetArray, MatSeqAIJRestoreArray),
      throughArray(MATBAIJ, MatSeqBAIJGetArray, MatSeqBAIJRestoreArray),
      throughArray(MATSBAIJ, MatSeqSBAIJGetArray, MatSeqSBAIJRestoreArray),
      throughArray(MATDENSE, MatDenseGetArray, MatDenseRestoreArray)};
}

const std::string twoLevels = " -pc_type mg -pc_mg_levels 2 -mg_levels_ksp_type cjm -mg_coarse_pc_type jacobi";

/// The options of each use, and whether its answer is one fixed operator's.
const std::vector<std::pair<std::string, bool>> solverUses{
    {"", false},
    {"-pc_type pbjacobi", false},
    {"-ksp_norm_type none -ksp_max_it 90", false},
    {"-ksp_cjm_smoother -ksp_norm_type none -ksp_max_it 3", true},
    {"-ksp_type preonly -pc_type cjm -pc_cjm_degree 5", true},
    {"-ksp_type cg -pc_type cjm", false},
    {"-ksp_type cg -pc_type none", false},
    {"-ksp_type cg" + twoLevels, false},
    {"-ksp_type richardson -ksp_max_it 100" + twoLevels, false},
    {"-ksp_type preonly -pc_type cjmmg", true},
    {"-ksp_type cg -pc_type cjmmg", false}};

/// A KSP for a subject. Under multigrid the coarse level does next to nothing, so the smoother decides the answer.
struct User {
  User(const Subject &subject, const std::string &options) : solver(subject.A, options) {
    if (options.find(twoLevels) == std::string::npos) return;
    Entries identity(subject.entries.size());
    for (PetscInt i = 0; i < static_cast<PetscInt>(identity.size()); ++i) identity[i][i] = 1;
    const System coarse(timesFactor(identity, 1e6));
    KSP coarseSolver = nullptr;
    PETSC_OK(PCMGSetInterpolation(solver.pc(), 1, System(identity).A));
    PETSC_OK(PCMGGetCoarseSolve(solver.pc(), &coarseSolver));
    PETSC_OK(KSPSetOperators(coarseSolver, coarse.A, coarse.A));
  }

  Solver solver;
};

/// Solves with the subject, and judges by plain AIJ with the entries that the subject should have.
void checkAsFresh(const Subject &subject, const User &user, const std::string &options, bool fixed) {
  const System plain(subject.entries);
  plain.fillWithNoise(plain.b);
  PETSC_OK(KSPSolve(user.solver, plain.b, plain.x));
  KSPConvergedReason reason = KSP_CONVERGED_ITERATING;
  PETSC_OK(KSPGetConvergedReason(user.solver, &reason));
  CHECK(reason > 0);
  if (!fixed) {
    CHECK(relativeResidual(plain.A, plain.b, plain.x) < 1e-7);
    return;
  }
  const Subject fresh(subject.format, subject.entries);
  const Handle<Vec> expected = copyOf(plain.x);
  PETSC_OK(KSPSolve(User(fresh, options).solver, plain.b, expected));
  CHECK(distance(plain.x, expected) < 1e-10);
}

} // namespace

// Each matrix has one user, since what one of them notices reaches all the others.
TEST_CASE("After any change to a matrix of any format, each of its users agrees with a fresh one", "[mpi]") {
  const std::vector<Change> ways = waysToChange();
  for (unsigned trial = 0; trial < seedCount(1) * formats.size() * solverUses.size(); ++trial) {
    const unsigned seed = 10000 * ranks() + trial;
    draw::Dice dice(seed);
    const std::string &format = formats[trial % formats.size()];
    const std::string &options = solverUses[trial / formats.size() % solverUses.size()].first;
    const bool fixed = solverUses[trial / formats.size() % solverUses.size()].second;
    if (options == "-pc_type pbjacobi" && format != MATAIJ && format != MATBAIJ) continue;
    if (options == "-ksp_type cg -pc_type none" && format.find(MATAIJCJM) != 0) continue;
    const Grid grid(shifted(laplacian({1, 1}), 1), {dice.between(13, 16), format == MATDENSE ? 4 : 6 * ranks() + 6});
    Subject subject(format, grid.entries());
    const User user(subject, options);
    CAPTURE(seed, format, options);
    checkAsFresh(subject, user, options, fixed);
    const int start = dice.between(0, static_cast<int>(ways.size()) - 1);
    for (std::size_t i = 0; i < ways.size(); ++i) {
      const Change &change = ways[(start + i) % ways.size()];
      if (!change.applies(subject)) continue;
      CAPTURE(change.name);
      const PetscInt row = dice.between(0, static_cast<int>(grid.points()) - 1);
      if (change.prepare) {
        change.prepare(subject, row);
        checkAsFresh(subject, user, options, fixed);
      }
      change.make(subject, row);
      checkAsFresh(subject, user, options, fixed);
    }
  }
}
