cmake_minimum_required(VERSION 3.21)
project(
  petsccjm
  VERSION 0.1.0
  DESCRIPTION "The Chebyshev-Jacobi method as a PETSc solver, smoother and preconditioner"
  LANGUAGES C CXX)

set(PETSC_DIR "$ENV{PETSC_DIR}" CACHE PATH "The PETSc to build for; empty for the one that pkg-config finds")
set(PETSC_ARCH "$ENV{PETSC_ARCH}" CACHE STRING "The build inside PETSC_DIR; empty for an installed PETSc")
set(SLEPC_DIR "$ENV{SLEPC_DIR}" CACHE PATH "A SLEPc built for that PETSc; empty to search")
set(PETSCCJM_USE_SLEPC AUTO CACHE STRING "SLEPc bounds: ON, OFF, or AUTO for where a matching SLEPc is found")
set_property(CACHE PETSCCJM_USE_SLEPC PROPERTY STRINGS AUTO ON OFF)
option(PETSCCJM_BUILD_EXAMPLES "Offer the demo, the benchmark and the paper's experiments" ${PROJECT_IS_TOP_LEVEL})
option(PETSCCJM_BUILD_TESTS "Build the tests, which need Catch2" ${PROJECT_IS_TOP_LEVEL})
option(PETSCCJM_INSTALL "Generate the install rules" ${PROJECT_IS_TOP_LEVEL})
set(PETSCCJM_INSTALL_PYTHONDIR lib/python3/dist-packages CACHE STRING "Where in the prefix the Python module goes")
option(PETSCCJM_QUICK_BUILD "Compile in less time, and optimise only the kernels fully" OFF)
option(PETSCCJM_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(PETSCCJM_WERROR "Treat compiler warnings as errors" OFF)

include(cmake/compiler.cmake)
include(cmake/dependencies.cmake)

add_subdirectory(src)

add_library(petsccjm SHARED)
add_library(petsccjm::petsccjm ALIAS petsccjm)
target_link_libraries(petsccjm PRIVATE petsccjm_objects PUBLIC petsccjm_petsc)
target_include_directories(petsccjm PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
set_target_properties(
  petsccjm
  PROPERTIES VERSION ${PROJECT_VERSION}
             SOVERSION ${PROJECT_VERSION_MAJOR}
             INSTALL_RPATH_USE_LINK_PATH ON)

include(cmake/python.cmake)
if(PETSCCJM_INSTALL)
  include(cmake/install.cmake)
  if(PROJECT_IS_TOP_LEVEL)
    include(cmake/package.cmake)
  endif()
endif()
if(PETSCCJM_BUILD_TESTS)
  enable_testing()
  include(cmake/testing.cmake)
  add_subdirectory(tests)
endif()
if(PETSCCJM_BUILD_EXAMPLES)
  add_subdirectory(benchmarks)
endif()
