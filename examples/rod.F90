! Conjugate gradients with cjm as the preconditioner: -u'' = 2 on (0, 1) with u = 0 at the ends, so u = x (1 - x).
!
!   mpifort -ffree-line-length-none rod.F90 $(pkg-config --cflags --libs petsccjm) -o rod
!   ./rod -pc_cjm_degree 16 -ksp_view
program rod
#include <petsc/finclude/petscksp.h>
  use petscksp
  use, intrinsic :: iso_c_binding, only: c_int
  implicit none

  interface
    integer(c_int) function CJMInitializePackage() bind(C, name='CJMInitializePackage')
      import :: c_int
    end function
  end interface

  PetscInt, parameter :: n = 999
  PetscReal, parameter :: h = 1d0/(n + 1)
  PetscScalar, parameter :: diagonal = 2/h**2, coupling = -1/h**2, load = 2, minus_one = -1
  Mat A
  Vec x, b, exact
  KSP ksp
  PC pc
  PetscInt i, first, last, iterations
  PetscScalar u
  PetscReal error
  PetscErrorCode ierr
  character(len=80) report

  PetscCallA(PetscInitialize(ierr))
  ierr = CJMInitializePackage()
  CHKERRA(ierr)

  PetscCallA(MatCreate(PETSC_COMM_WORLD, A, ierr))
  PetscCallA(MatSetSizes(A, PETSC_DECIDE, PETSC_DECIDE, n, n, ierr))
  PetscCallA(MatSetUp(A, ierr))
  PetscCallA(MatCreateVecs(A, x, b, ierr))
  PetscCallA(VecDuplicate(x, exact, ierr))
  PetscCallA(MatGetOwnershipRange(A, first, last, ierr))
  do i = first, last - 1
    PetscCallA(MatSetValue(A, i, i, diagonal, INSERT_VALUES, ierr))
    if (i > 0) then
      PetscCallA(MatSetValue(A, i, i - 1, coupling, INSERT_VALUES, ierr))
      PetscCallA(MatSetValue(A, i - 1, i, coupling, INSERT_VALUES, ierr))
    end if
    u = (i + 1)*h*(1 - (i + 1)*h)
    PetscCallA(VecSetValue(exact, i, u, INSERT_VALUES, ierr))
  end do
  PetscCallA(MatAssemblyBegin(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(MatAssemblyEnd(A, MAT_FINAL_ASSEMBLY, ierr))
  PetscCallA(VecAssemblyBegin(exact, ierr))
  PetscCallA(VecAssemblyEnd(exact, ierr))
  PetscCallA(VecSet(b, load, ierr))

  PetscCallA(KSPCreate(PETSC_COMM_WORLD, ksp, ierr))
  PetscCallA(KSPSetOperators(ksp, A, A, ierr))
  PetscCallA(KSPSetType(ksp, KSPCG, ierr))
  PetscCallA(KSPGetPC(ksp, pc, ierr))
  PetscCallA(PCSetType(pc, 'cjm', ierr))
  PetscCallA(KSPSetErrorIfNotConverged(ksp, PETSC_TRUE, ierr))
  PetscCallA(KSPSetFromOptions(ksp, ierr))
  PetscCallA(KSPSolve(ksp, b, x, ierr))

  PetscCallA(KSPGetIterationNumber(ksp, iterations, ierr))
  PetscCallA(VecAXPY(x, minus_one, exact, ierr))
  PetscCallA(VecNorm(x, NORM_INFINITY, error, ierr))
  write (report, '(i0, a, es7.1, a)') iterations, ' iterations, error ', error, new_line('a')
  PetscCallA(PetscPrintf(PETSC_COMM_WORLD, trim(report), ierr))

  PetscCallA(KSPDestroy(ksp, ierr))
  PetscCallA(VecDestroy(exact, ierr))
  PetscCallA(VecDestroy(b, ierr))
  PetscCallA(VecDestroy(x, ierr))
  PetscCallA(MatDestroy(A, ierr))
  PetscCallA(PetscFinalize(ierr))
  if (.not. error < 1d-5) error stop 1
end program
