option(PETSCCJM_SLOW_TESTS "Also run the Catch2 tests that are tagged [slow]" ON)

find_package(Catch2 REQUIRED HINTS ${petsc_conf_prefix})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS support/*.cpp internal/*.cpp bounds/*.cpp solver/*.cpp plugin/*.cpp)
if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/main.cpp)
add_executable(petsccjm_tests main.cpp ${sources})
target_include_directories(petsccjm_tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(petsccjm_tests PRIVATE petsccjm_objects Catch2::Catch2)

# The tests take longer to compile than to run. main.cpp configures Catch2 before it includes it.
target_compile_options(petsccjm_tests PRIVATE -O0)
target_precompile_headers(petsccjm_tests PRIVATE support/catch.hpp <petscdmda.h> <petscksp.h> <complex> <functional>
                          <map> <random>)
set_source_files_properties(main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)

# Runs on `ranks` ranks the tests that have any of the tags `ARGN`.
function(petsccjm_add_catch_test ranks)
  set(filters ${ARGN})
  if(NOT PETSCCJM_SLOW_TESTS)
    list(TRANSFORM filters APPEND "~[slow]")
  endif()
  list(JOIN filters "," filter)
  petsccjm_add_test(catch_np${ranks} RANKS ${ranks} LABELS catch COMMAND $<TARGET_FILE:petsccjm_tests> ${filter})
endfunction()

petsccjm_add_catch_test(1 "~[.]")
petsccjm_add_catch_test(2 [mpi] [ranks])
petsccjm_add_catch_test(3 [mpi] [ranks])
petsccjm_add_catch_test(4 [mpi])
petsccjm_add_catch_test(5 [ranks])
petsccjm_add_catch_test(8 [ranks])
endif()

foreach(directory tutorials install)
  if(EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/${directory}/CMakeLists.txt)
    add_subdirectory(${directory})
  endif()
endforeach()
