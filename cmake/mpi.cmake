# Finds the MPI that PETSc was built with, through the compiler wrapper that PETSc recorded.

# Sets the cache entry `entry`, unless the user has, to the program that PETSc.pc names in `variable`.
function(petsccjm_find_petsc_program entry variable)
  petsccjm_pkg_config(command --variable=${variable} ${petsc_pc})
  list(POP_FRONT command program)
  if(program)
    find_program(${entry} ${program} HINTS ${petsc_conf_prefix}/bin)
  endif()
endfunction()

# PETSc's headers refuse another MPI than their own; say so now and not in the middle of the build.
function(petsccjm_check_mpi)
  include(CheckCSourceCompiles)
  set(CMAKE_REQUIRED_QUIET ON)
  set(CMAKE_REQUIRED_INCLUDES ${petsc_include_dirs} ${mpi_include_dirs})
  set(CMAKE_TRY_COMPILE_TARGET_TYPE STATIC_LIBRARY)
  check_c_source_compiles("#include <petscsys.h>" PETSCCJM_MPI_MATCHES)
  if(NOT PETSCCJM_MPI_MATCHES)
    unset(PETSCCJM_MPI_MATCHES CACHE)
    message(FATAL_ERROR "petscsys.h does not compile with the MPI of ${MPI_C_COMPILER}. In a new build directory, set "
                        "MPI_C_COMPILER to the wrapper of the MPI that PETSc was built with.")
  endif()
endfunction()

# Sets mpi_include_dirs and mpi_libraries; to nothing for a PETSc without MPI.
macro(petsccjm_find_mpi)
  set(mpi_include_dirs "")
  set(mpi_libraries "")
  if(NOT petsc_conf MATCHES "#define PETSC_HAVE_MPIUNI ")
    petsccjm_find_petsc_program(MPI_C_COMPILER ccompiler)
    get_filename_component(mpi_bin_dir "${MPI_C_COMPILER}" DIRECTORY)
    find_program(MPIEXEC_EXECUTABLE mpiexec HINTS ${mpi_bin_dir})
    find_package(MPI REQUIRED COMPONENTS C)
    set(mpi_include_dirs ${MPI_C_INCLUDE_DIRS})
    set(mpi_libraries ${MPI_C_LIBRARIES})
    petsccjm_check_mpi()
  endif()
endmacro()
