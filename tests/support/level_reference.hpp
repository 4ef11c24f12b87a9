// Sweeps and a level's transfers with nothing but MatMult, for the tests of the sweepers that fuse them.
#pragma once

#include "support/catch.hpp"
#include "support/draw.hpp"
#include "support/system.hpp"

#include "sweepers/choice.hpp"

namespace test {

/// What the library makes of a system, up to the choice of a sweeper.
class OpenedSystem {
public:
  OpenedSystem(const System &system, const std::string &preconditioner) : dm_(system.dm) {
    PETSC_OK(PCCreate(PETSC_COMM_WORLD, pc.out()));
    PETSC_OK(PCSetType(pc, preconditioner.c_str()));
    PETSC_OK(PCSetOperators(pc, system.A, system.A));
    PETSC_OK(cjm::Operator::of(system.A, matrix_));
    PETSC_OK(workspace.fit(system.b, true));
    update();
  }

  /// Follows a change of the matrix.
  void update() {
    PETSC_OK(PCSetUp(pc));
    PETSC_OK(matrix_->update(cjm::Check::agreed));
    PETSC_OK(cjm::System::open({matrix_, pc, true, dm_, 0}, workspace, opened));
  }

  /// For so many sweeps that no set-up counts.
  cjm::Sweeper &choose(cjm::Form form, const cjm::Tuning &tuning, bool single, bool pairs) {
    cjm::Sweeper *sweeper = nullptr;
    PETSC_OK(choice.open(opened, {form, 0, tuning}, true));
    PETSC_OK(choice.choose({100000000, single, pairs}, sweeper));
    return *sweeper;
  }

  double sizeOf(Vec r) const {
    const Handle<Vec> step = copyOf(r);
    PETSC_OK(PCApply(pc, r, step));
    return norm(step);
  }

  Handle<PC> pc;
  cjm::Workspace workspace;
  cjm::System opened;
  cjm::SweeperChoice choice;

private:
  DM dm_;
  cjm::Operator *matrix_ = nullptr;
};

/// Plain sweeps. Pairs leave the same values on the black rows, and then solve for the red ones.
struct PlainSweeps {
  void apply(Vec r, Vec e) const {
    for (cjm::Count i = 0; i < schedule.length(); ++i) {
      const Handle<Vec> step = copyOf(r);
      PETSC_OK(PCApply(library.pc, residualOf(system.A, r, e), step));
      PETSC_OK(VecAXPY(e, library.opened.sign() * schedule.weight(i), step));
    }
    if (inverseOnRedRows == nullptr) return;
    const Handle<Vec> step = residualOf(system.A, r, e);
    PETSC_OK(VecPointwiseMult(step, step, inverseOnRedRows));
    PETSC_OK(VecAXPY(e, 1, step));
  }

  Handle<Vec> fromZero(Vec r) const {
    Handle<Vec> e = copyOf(r);
    PETSC_OK(VecSet(e, 0));
    apply(r, e);
    return e;
  }

  const System &system;
  const OpenedSystem &library;
  const cjm::Schedule &schedule;
  Vec inverseOnRedRows = nullptr;
};

/// The matrix that copies each aggregate's value to its rows.
inline Handle<Mat> prolongationOf(const cjm::Aggregates &aggregates) {
  Handle<Mat> P;
  PetscInt firstRow = 0;
  PetscInt firstColumn = 0;
  const auto rows = static_cast<PetscInt>(aggregates.of.size());
  PETSC_OK(MatCreateAIJ(PETSC_COMM_WORLD, rows, aggregates.count, PETSC_DETERMINE, PETSC_DETERMINE, 1, nullptr, 0,
                        nullptr, P.out()));
  PETSC_OK(MatGetOwnershipRange(P, &firstRow, nullptr));
  PETSC_OK(MatGetOwnershipRangeColumn(P, &firstColumn, nullptr));
  PetscErrorCode error = PETSC_SUCCESS;
  for (PetscInt row = 0; row < rows && error == PETSC_SUCCESS; ++row)
    if (aggregates.of[row] >= 0)
      error = MatSetValue(P, firstRow + row, firstColumn + aggregates.of[row], 1, INSERT_VALUES);
  PETSC_OK(error);
  PETSC_OK(MatAssemblyBegin(P, MAT_FINAL_ASSEMBLY));
  PETSC_OK(MatAssemblyEnd(P, MAT_FINAL_ASSEMBLY));
  return P;
}

/// Short runs of rows join random aggregates. The decoupled rows join none, nor do some others.
inline cjm::Aggregates randomAggregates(const System &system, const cjm::Survey &survey, unsigned seed) {
  PetscInt rows = 0;
  PETSC_OK(VecGetLocalSize(system.b, &rows));
  cjm::Aggregates aggregates;
  aggregates.count = static_cast<std::int32_t>((rows + 11) / 12);
  for (PetscInt row = 0; row < rows; ++row)
    aggregates.of.push_back(
        noise(row, seed) > 0.9 ? -1 : static_cast<int>((noise(row / 3, seed + 1) + 1) / 2 * aggregates.count));
  for (const cjm::Survey::DecoupledRow &decoupled : survey.decoupled) aggregates.of[decoupled.row] = -1;
  return aggregates;
}

/// Runs a sweeper's down() and up() twice, since the second cycle meets whatever the first has left.
inline void checkLevelSweeps(cjm::Sweeper &sweeper, const PlainSweeps &plain, const cjm::Aggregates &aggregates) {
  const System &system = plain.system;
  const double tolerance = sweeper.traits().single ? 1e-4 : 1e-11;
  std::unique_ptr<cjm::LevelSweeps> sweeps;
  PETSC_OK(sweeper.levelSweeps(plain.schedule, aggregates, sweeps));
#ifdef PETSC_USE_COMPLEX
  if (!sweeps) return;
#endif
  REQUIRE(sweeps != nullptr);
  const Handle<Mat> P = prolongationOf(aggregates);
  Handle<Vec> coarse;
  PETSC_OK(MatCreateVecs(P, coarse.out(), nullptr));
  const Handle<Vec> expected = copyOf(coarse);
  for (const unsigned seed : {3, 4}) {
    system.fillWithNoise(system.b, seed);
    const Handle<Vec> e = plain.fromZero(system.b);
    PETSC_OK(MatMultTranspose(P, residualOf(system.A, system.b, e), expected));
    PETSC_OK(sweeps->down(system.b, plain.library.sizeOf(system.b), coarse));
    PETSC_OK(VecAXPY(expected, -1, coarse));
    CHECK(norm(expected) < tolerance * norm(system.b));

    PETSC_OK(cjm::System::fillWithNoise(coarse, seed));
    PETSC_OK(VecScale(coarse, norm(e) / norm(coarse)));
    PETSC_OK(MatMultAdd(P, coarse, e, e));
    plain.apply(system.b, e);
    PETSC_OK(sweeps->up(coarse, system.x));
    CHECK(distance(system.x, e) < tolerance);
  }
}

} // namespace test
