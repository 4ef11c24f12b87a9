#include "system.hpp"

#include "benchmark_problems.hpp"
#include "matrix_file.hpp"
#include "program.hpp"

#include <petscdmda.h>

namespace model {
namespace {

// Visits this rank's unknowns in the order of a global vector.
template <class Visit>
PetscErrorCode forEachSite(const System &system, DM grid, Visit visit) {
  PetscFunctionBeginUser;
  DMDALocalInfo info;
  PetscCall(DMDAGetLocalInfo(grid, &info));
  for (PetscInt k = info.zs; k < info.zs + info.zm; ++k) {
    for (PetscInt j = info.ys; j < info.ys + info.ym; ++j) {
      for (PetscInt i = info.xs; i < info.xs + info.xm; ++i) {
        for (int field = 0; field < info.dof; ++field) {
          PetscCall(visit(Site{{i, j, k}, system.problem->dimension, {info.mx, info.my, info.mz}, system.step, field}));
        }
      }
    }
  }
  PetscFunctionReturn(0);
}

MatStencil toMatStencil(const Site &site, int field) { return {site.at[2], site.at[1], site.at[0], field}; }

// Visits the points that a problem's mask makes unknowns, with their rows' numbers.
template <class Visit>
PetscErrorCode forEachUnknown(const System &system, Visit visit) {
  PetscFunctionBeginUser;
  const Problem &problem = *system.problem;
  PetscInt number = 0;
  for (PetscInt k = 0; k < problem.size[2]; ++k) {
    for (PetscInt j = 0; j < problem.size[1]; ++j) {
      for (PetscInt i = 0; i < problem.size[0]; ++i) {
        const Site site{{i, j, k}, problem.dimension, problem.size, system.step};
        if (problem.isUnknown(site)) PetscCall(visit(site, number++));
      }
    }
  }
  PetscFunctionReturn(0);
}

// Coarse levels get the constants, whatever the problem's own vector is.
PetscErrorCode attachNullSpace(const System &system, Mat A) {
  PetscFunctionBeginUser;
  MatNullSpace space = nullptr;
  if (system.problem->nullVector && A == system.A) {
    Vec vector = nullptr;
    PetscCall(MatCreateVecs(A, &vector, nullptr));
    PetscCall(sampleField(system, system.problem->nullVector, vector));
    PetscCall(VecNormalize(vector, nullptr));
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_FALSE, 1, &vector, &space));
    PetscCall(VecDestroy(&vector));
  } else {
    PetscCall(MatNullSpaceCreate(PETSC_COMM_WORLD, PETSC_TRUE, 0, nullptr, &space));
  }
  PetscCall(MatSetNullSpace(A, space));
  PetscCall(MatNullSpaceDestroy(&space));
  PetscFunctionReturn(0);
}

PetscErrorCode createMaskedMatrix(const System &system, Mat *A) {
  PetscFunctionBeginUser;
  const Index &size = system.problem->size;
  std::vector<PetscInt> numbers(static_cast<std::size_t>(size[0]) * size[1] * size[2], -1);
  PetscInt rows = 0;
  PetscCall(forEachUnknown(system, [&](const Site &site, PetscInt number) -> PetscErrorCode {
    numbers[site.position()] = number;
    ++rows;
    return 0;
  }));
  PetscCheck(rows > 0, PETSC_COMM_WORLD, PETSC_ERR_USER_INPUT, "At this size the problem has no unknowns; raise -n");
  PetscInt owned = PETSC_DECIDE;
  PetscInt end = 0;
  PetscCall(PetscSplitOwnership(PETSC_COMM_WORLD, &owned, &rows));
  PetscCallMPI(MPI_Scan(&owned, &end, 1, MPIU_INT, MPI_SUM, PETSC_COMM_WORLD));

  Stencil row;
  std::vector<PetscInt> starts{0};
  std::vector<PetscInt> columns;
  std::vector<PetscScalar> values;
  PetscCall(forEachUnknown(system, [&](const Site &site, PetscInt number) -> PetscErrorCode {
    if (number < end - owned || number >= end) return 0;
    row.clear();
    system.problem->row(site, row);
    for (const Entry &entry : row) {
      const PetscInt column = numbers[site.moved(entry.offset).position()];
      if (column < 0) continue;
      columns.push_back(column);
      values.emplace_back(entry.value);
    }
    starts.push_back(static_cast<PetscInt>(columns.size()));
    return 0;
  }));
  PetscCall(MatCreate(PETSC_COMM_WORLD, A));
  PetscCall(MatSetSizes(*A, owned, owned, rows, rows));
  PetscCall(MatSetType(*A, MATAIJ));
  PetscCall(MatSeqAIJSetPreallocationCSR(*A, starts.data(), columns.data(), values.data()));
  PetscCall(MatMPIAIJSetPreallocationCSR(*A, starts.data(), columns.data(), values.data()));
  PetscFunctionReturn(0);
}

PetscErrorCode createMatrixWithoutGrid(System &system) {
  PetscFunctionBeginUser;
  const Problem &problem = *system.problem;
  bool singular = problem.singular;
  std::string type = MATAIJ;
  PetscCall(problem.isUnknown ? createMaskedMatrix(system, &system.A) : loadMatrix(problem.file, &system.A, singular));
  PetscCall(getOption("-dm_mat_type", type));
  if (type != MATAIJ) PetscCall(MatConvert(system.A, type.c_str(), MAT_INPLACE_MATRIX, &system.A));
  if (singular) PetscCall(attachNullSpace(system, system.A));
  PetscFunctionReturn(0);
}

PetscErrorCode assemble(const System &system, DM grid, Mat A) {
  PetscFunctionBeginUser;
  Stencil row;
  std::vector<MatStencil> columns;
  std::vector<PetscScalar> values;
  // A DMDA that only preallocates leaves this promise on, and these rows do not keep it.
  if (system.problem->width > 1) PetscCall(MatSetOption(A, MAT_SORTED_FULL, PETSC_FALSE));
  PetscCall(forEachSite(system, grid, [&](const Site &site) {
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
  if (system.problem->singular) PetscCall(attachNullSpace(system, A));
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
  std::string type;
  PetscCall(getOption("-dm_mat_type", type));
  PetscCall(DMDACreate(PETSC_COMM_WORLD, &grid));
  // PETSc gives hypre only 3D grids, so there a plane is one layer of such a grid.
  PetscCall(DMSetDimension(grid, type == "hyprestruct" ? 3 : problem.dimension));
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
  const Problem &problem = *system.problem;
  PetscCall(sampleField(system, problem.file.empty() ? problem.rhs : noise, system.b));
  if (!problem.file.empty()) PetscCall(loadRightHandSide(problem.file, system.b));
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
  if (problem.isOnDmda()) {
    PetscCall(createGrid(system));
    PetscCall(createMatrix(system, system.grid, &system.A));
    if (problem.hideGrid) PetscCall(MatSetDM(system.A, nullptr));
  } else {
    PetscCall(createMatrixWithoutGrid(system));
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
  PetscInt first = 0;
  PetscInt end = 0;
  PetscCall(VecGetOwnershipRange(values, &first, &end));
  if (system.grid != nullptr) {
    PetscCall(forEachSite(system, system.grid, store));
  } else if (system.problem->isUnknown) {
    PetscCall(forEachUnknown(system, [&](const Site &site, PetscInt number) {
      return number >= first && number < end ? store(site) : PetscErrorCode{};
    }));
  } else {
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
