#include "system.hpp"

#include "benchmark_problems.hpp"
#include "matrix_file.hpp"

#include <petscdmda.h>

namespace model {
namespace {

// Visits this rank's unknowns in the order of a global vector.
template <class Visit>
PetscErrorCode forEachSite(DM grid, PetscInt step, Visit visit) {
  PetscFunctionBeginUser;
  DMDALocalInfo info;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  for (PetscInt k = info.zs; k < info.zs + info.zm; ++k) {
    for (PetscInt j = info.ys; j < info.ys + info.ym; ++j) {
      for (PetscInt i = info.xs; i < info.xs + info.xm; ++i) {
        for (int field = 0; field < info.dof; ++field) {
          PetscCall(visit(Site{{i, j, k}, static_cast<int>(info.dim), {info.mx, info.my, info.mz}, step, field}));
        }
      }
    }
  }
  PetscFunctionReturn(0);
}

MatStencil toMatStencil(const Site &site, int field) { return {site.at[2], site.at[1], site.at[0], field}; }

PetscErrorCode attachConstantNullSpace(Mat A) {
  PetscFunctionBeginUser;
  MatNullSpace constants = nullptr;
  PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &constants));
  PetscCall(MatSetNullSpace(A, constants));
  PetscCall(MatNullSpaceDestroy(&constants));
  PetscFunctionReturn(0);
}

PetscErrorCode assemble(const System &system, DM grid, Mat A) {
  PetscFunctionBeginUser;
  Stencil row;
  std::vector<MatStencil> columns;
  std::vector<PetscScalar> values;
  // A DMDA that only preallocates leaves this promise on, and these rows do not keep it.
  if (system.problem->width > 1) PetscCall(MatSetOption(A, MAT_SORTED_FULL, PETSC_FALSE));
  PetscCall(forEachSite(grid, system.step, [&](const Site &site) {
    row.clear();
    system.problem->row(site, row);
    columns.resize(row.size());
    values.resize(row.size());
    for (size_t e = 0; e < row.size(); ++e) {
      columns[e] = toMatStencil(site.moved(row[e].offset), row[e].field);
      values[e] = row[e].value;
    }
    const MatStencil here = toMatStencil(site, site.field);
    return MatSetValuesStencil(A, 1, &here, static_cast<PetscInt>(row.size()), columns.data(), values.data(),
                               INSERT_VALUES);
  }));
  PetscCall(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY));
  if (system.problem->singular) PetscCall(attachConstantNullSpace(A));
  PetscFunctionReturn(0);
}

PetscErrorCode assembleCoarseLevel(KSP smoother, Mat /*A*/, Mat P, void *system) {
  PetscFunctionBeginUser;
  DM grid = nullptr;
  PetscCall(KSPGetDM(smoother, &grid));
  PetscCall(assemble(*static_cast<const System *>(system), grid, P));
  PetscFunctionReturn(0);
}

} // namespace

PetscErrorCode createGrid(System &system) {
  PetscFunctionBeginUser;
  const Problem &problem = *system.problem;
  const auto ends = [&](int axis) { return problem.periodic[axis] ? DM_BOUNDARY_PERIODIC : DM_BOUNDARY_NONE; };
  DM &grid = system.grid;
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &grid));
  PetscCall(DMSetDimension(grid, problem.dimension));
  PetscCall(DMDASetSizes(grid, problem.size[0], problem.size[1], problem.size[2]));
  PetscCall(DMDASetBoundaryType(grid, ends(0), ends(1), ends(2)));
  PetscCall(DMDASetDof(grid, problem.fields));
  PetscCall(DMDASetStencilType(grid, problem.corners ? DMDA_STENCIL_BOX : DMDA_STENCIL_STAR));
  PetscCall(DMDASetStencilWidth(grid, problem.width));
  if (problem.cellCentred) PetscCall(DMDASetInterpolationType(grid, DMDA_Q0));
  // A wide box has room for more entries than its stencil has, and stored zeros would slow PETSc's own solvers.
  if (problem.width > 1) PetscCall(DMSetMatrixPreallocateOnly(grid, PETSC_TRUE));
  PetscCall(DMSetFromOptions(grid));
  PetscCall(DMSetUp(grid));
  PetscCall(DMKSPSetComputeOperators(grid, assembleCoarseLevel, &system));
  PetscFunctionReturn(0);
}

PetscErrorCode fillRightHandSide(const System &system) {
  PetscFunctionBeginUser;
  PetscCall(sampleField(system, system.grid != nullptr ? system.problem->rhs : noise, system.b));
  MatNullSpace nullSpace = nullptr;
  PetscCall(MatGetNullSpace(system.A, &nullSpace));
  if (nullSpace != nullptr) PetscCall(MatNullSpaceRemove(nullSpace, system.b));
  PetscFunctionReturn(0);
}

PetscErrorCode createMatrix(const System &system, DM grid, Mat *A) {
  PetscFunctionBeginUser;
  PetscCall(DMCreateMatrix(grid, A));
  PetscCall(assemble(system, grid, *A));
  PetscFunctionReturn(0);
}

PetscErrorCode createSystem(const Problem &problem, System &system) {
  PetscFunctionBeginUser;
  system.problem = &problem;
  if (problem.file.empty()) {
    PetscCall(createGrid(system));
    PetscCall(createMatrix(system, system.grid, &system.A));
    if (problem.hideGrid) PetscCall(MatSetDM(system.A, nullptr));
  } else {
    bool rowsSumToZero = false;
    PetscCall(loadMatrix(problem.file, &system.A, rowsSumToZero));
    if (rowsSumToZero) PetscCall(attachConstantNullSpace(system.A));
  }
  PetscCall(MatCreateVecs(system.A, &system.x, &system.b));
  PetscCall(fillRightHandSide(system));
  PetscFunctionReturn(0);
}

PetscErrorCode destroySystem(System &system) {
  PetscFunctionBeginUser;
  PetscCall(VecDestroy(&system.x));
  PetscCall(VecDestroy(&system.b));
  PetscCall(MatDestroy(&system.A));
  PetscCall(DMDestroy(&system.grid));
  PetscFunctionReturn(0);
}

PetscErrorCode sampleField(const System &system, const Field &field, Vec values) {
  PetscFunctionBeginUser;
  PetscScalar *array = nullptr;
  PetscCall(VecGetArrayWrite(values, &array));
  PetscScalar *next = array;
  const auto store = [&](const Site &site) -> PetscErrorCode {
    *next++ = field(site);
    return 0;
  };
  if (system.grid != nullptr) {
    PetscCall(forEachSite(system.grid, system.step, store));
  } else {
    PetscInt first = 0;
    PetscInt end = 0;
    PetscCall(VecGetOwnershipRange(values, &first, &end));
    for (PetscInt i = first; i < end; ++i) PetscCall(store({{i, 0, 0}, 1, {end, 1, 1}, 0}));
  }
  PetscCall(VecRestoreArrayWrite(values, &array));
  PetscFunctionReturn(0);
}

PetscErrorCode createSolver(const System &system, KSP *ksp) {
  PetscFunctionBeginUser;
  PetscCall(KSPCreate(PETSC_COMM_WORLD, ksp));
  PetscCall(KSPSetOperators(*ksp, system.A, system.A));
  if (system.grid != nullptr && !system.problem->hideGrid) {
    // On the PC alone, so that the KSP keeps the assembled matrix and only coarse levels are assembled in set-up.
    PC pc = nullptr;
    PetscCall(KSPGetPC(*ksp, &pc));
    PetscCall(PCSetDM(pc, system.grid));
  }
  PetscFunctionReturn(0);
}

PetscErrorCode isHermitian(const System &system, bool &hermitian) {
  PetscFunctionBeginUser;
  Vec product = nullptr;
  Vec difference = nullptr;
  PetscReal scale = 0;
  PetscReal distance = 0;
  PetscCall(MatCreateVecs(system.A, &difference, &product));
  PetscCall(MatMult(system.A, system.b, product));
  PetscCall(MatMultHermitianTranspose(system.A, system.b, difference));
  PetscCall(VecAXPY(difference, -1, product));
  PetscCall(VecNorm(product, NORM_2, &scale));
  PetscCall(VecNorm(difference, NORM_2, &distance));
  hermitian = distance <= 1e-10 * scale;
  PetscCall(VecDestroy(&difference));
  PetscCall(VecDestroy(&product));
  PetscFunctionReturn(0);
}

PetscErrorCode relativeResidual(const System &system, PetscReal *residual) {
  PetscFunctionBeginUser;
  Vec r = nullptr;
  PetscReal scale = 0;
  PetscCall(VecDuplicate(system.b, &r));
  PetscCall(MatMult(system.A, system.x, r));
  PetscCall(VecAYPX(r, -1, system.b));
  PetscCall(VecNorm(r, NORM_2, residual));
  PetscCall(VecNorm(system.b, NORM_2, &scale));
  *residual /= scale;
  PetscCall(VecDestroy(&r));
  PetscFunctionReturn(0);
}

PetscErrorCode largestError(const System &system, PetscReal *error) {
  PetscFunctionBeginUser;
  Vec difference = nullptr;
  PetscCall(VecDuplicate(system.x, &difference));
  PetscCall(sampleField(system, system.problem->solution, difference));
  PetscCall(VecAXPY(difference, -1, system.x));
  PetscCall(VecNorm(difference, NORM_INFINITY, error));
  PetscCall(VecDestroy(&difference));
  PetscFunctionReturn(0);
}

} // namespace model
