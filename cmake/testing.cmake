# Lets Open MPI run more ranks than there are cores, and as root in a container. Other MPIs ignore these.
set(PETSCCJM_TEST_ENVIRONMENT
    OMPI_ALLOW_RUN_AS_ROOT=1
    OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    OMPI_MCA_rmaps_base_oversubscribe=1
    PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
    OMPI_MCA_hwloc_base_binding_policy=none
    PRTE_MCA_hwloc_default_binding_policy=none
    OMPI_MCA_mpi_yield_when_idle=1
    OMP_NUM_THREADS=1
    OPENBLAS_NUM_THREADS=1)
if(PETSCCJM_SANITIZE)
  list(APPEND PETSCCJM_TEST_ENVIRONMENT UBSAN_OPTIONS=print_stacktrace=1
       LSAN_OPTIONS=suppressions=${CMAKE_CURRENT_LIST_DIR}/leak_suppressions.txt:print_suppressions=0)
endif()

# petsccjm_add_test(<name> [RANKS <n>] [MAY_LEAK] [LABELS <label>...] [ENVIRONMENT <name=value>...] COMMAND <word>...)
#
# A test that also fails if PETSc reports unfreed memory. Tests on several ranks are left out of a build without MPI.
function(petsccjm_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test MAY_LEAK RANKS "LABELS;ENVIRONMENT;COMMAND")
  if(NOT test_RANKS GREATER 1)
    set(test_RANKS 1)
  elseif(MPIEXEC_EXECUTABLE)
    list(PREPEND test_COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${test_RANKS} ${MPIEXEC_PREFLAGS})
  else()
    return()
  endif()
  if(test_MAY_LEAK)
    list(PREPEND test_ENVIRONMENT ASAN_OPTIONS=detect_leaks=0)
  else()
    list(PREPEND test_ENVIRONMENT PETSC_OPTIONS=-malloc_dump)
  endif()
  add_test(NAME ${name} COMMAND ${test_COMMAND})
  set_tests_properties(
    ${name}
    PROPERTIES ENVIRONMENT "${PETSCCJM_TEST_ENVIRONMENT};${test_ENVIRONMENT}"
               FAIL_REGULAR_EXPRESSION "\\[ *[0-9]+\\] *[0-9]+ bytes "
               LABELS "${test_LABELS}"
               PROCESSORS ${test_RANKS}
               TIMEOUT 1200)
endfunction()

# Shows a test that cannot run here as skipped, or refuses to go on if PETSCCJM_REQUIRE_TESTS is set.
function(petsccjm_skip_test name reason)
  if(PETSCCJM_REQUIRE_TESTS)
    message(FATAL_ERROR "The test ${name} ${reason}.")
  endif()
  message(STATUS "petsccjm: skipping the test ${name}, which ${reason}")
  add_test(NAME ${name} COMMAND ${CMAKE_COMMAND} -E echo "skipped: ${reason}")
  set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION skipped)
endfunction()
