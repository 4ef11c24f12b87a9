option(PETSCCJM_SLOW_TESTS "Also run the Catch2 tests that are tagged [slow]" ON)
option(PETSCCJM_REQUIRE_TESTS "Stop where a test would be skipped for want of Fortran, petsc4py or the tutorials" OFF)

find_package(Catch2 QUIET HINTS ${petsc_conf_prefix})
if(NOT Catch2_FOUND)
  message(FATAL_ERROR "The tests need Catch2 2 or 3. Install it, set Catch2_DIR, or set PETSCCJM_BUILD_TESTS=OFF.")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS support/*.cpp internal/*.cpp levels/*.cpp bounds/*.cpp solver/*.cpp plugin/*.cpp)
add_executable(petsccjm_tests main.cpp ${sources})
target_include_directories(petsccjm_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(petsccjm_tests PRIVATE petsccjm_objects Catch2::Catch2)
target_compile_definitions(petsccjm_tests PRIVATE CJM_MULTIGRID_PAGE="${PROJECT_SOURCE_DIR}/docs/multigrid.md")
petsccjm_unify_directories(petsccjm_tests)

# The tests take longer to compile than to run, except for the dense references. Those, and Catch2 itself, never
# call the library and so need no sanitizer.
target_compile_options(petsccjm_tests PRIVATE -O0)
if(NOT PETSCCJM_QUICK_BUILD)
  target_precompile_headers(petsccjm_tests PRIVATE support/catch.hpp <petscdmda.h> <petscksp.h> <complex> <functional>
                            <map> <random>)
endif()
set_source_files_properties(support/matrices.cpp support/spectrum.cpp PROPERTIES COMPILE_OPTIONS "-O2;-fno-sanitize=all")
set_source_files_properties(support/session.cpp PROPERTIES COMPILE_OPTIONS -fno-sanitize=all)
set_source_files_properties(main.cpp support/matrices.cpp support/session.cpp support/spectrum.cpp
                            PROPERTIES SKIP_PRECOMPILE_HEADERS ON SKIP_UNITY_BUILD_INCLUSION ON)

# petsccjm_add_catch_test(<name> [COLLECTION] TAGS <filter>... <arguments of petsccjm_add_test>) runs the tests that
# match any filter: with COLLECTION those that read the matrices in CJM_TEST_MATRICES, and otherwise the rest.
function(petsccjm_add_catch_test name)
  cmake_parse_arguments(PARSE_ARGV 1 catch "MAY_LEAK;COLLECTION" RANKS TAGS)
  if(catch_MAY_LEAK)
    set(leaks MAY_LEAK)
  else()
    list(TRANSFORM catch_TAGS APPEND "~[errors]")
  endif()
  if(catch_COLLECTION)
    list(TRANSFORM catch_TAGS APPEND "[collection]")
  else()
    list(TRANSFORM catch_TAGS APPEND "~[collection]")
  endif()
  if(NOT PETSCCJM_SLOW_TESTS)
    list(TRANSFORM catch_TAGS APPEND "~[slow]")
  endif()
  list(JOIN catch_TAGS "," filter)
  petsccjm_add_test(${name} RANKS ${catch_RANKS} ${leaks} LABELS catch COMMAND $<TARGET_FILE:petsccjm_tests> ${filter})
  if(catch_COLLECTION AND TEST ${name})
    set_tests_properties(${name} PROPERTIES SKIP_REGULAR_EXPRESSION "CJM_TEST_MATRICES is not set")
  endif()
endfunction()

petsccjm_add_catch_test(catch_np1 RANKS 1 TAGS ~[.])
petsccjm_add_catch_test(catch_np2 RANKS 2 TAGS [mpi] [ranks])
petsccjm_add_catch_test(catch_np3 RANKS 3 TAGS [mpi] [ranks])
petsccjm_add_catch_test(catch_np4 RANKS 4 TAGS [mpi])
petsccjm_add_catch_test(catch_np5 RANKS 5 TAGS [ranks])
petsccjm_add_catch_test(catch_np8 RANKS 8 TAGS [ranks])
petsccjm_add_catch_test(catch_collection_np1 RANKS 1 COLLECTION TAGS ~[.])
petsccjm_add_catch_test(catch_collection_np3 RANKS 3 COLLECTION TAGS [mpi])
# PETSc itself frees nothing on its way out of an error.
petsccjm_add_catch_test(catch_errors_np1 RANKS 1 MAY_LEAK TAGS [errors])
petsccjm_add_catch_test(catch_errors_np3 RANKS 3 MAY_LEAK TAGS [errors][mpi])

add_subdirectory(manual)
add_subdirectory(tutorials)
