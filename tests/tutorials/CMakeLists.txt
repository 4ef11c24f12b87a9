# Programs that know nothing of the plugin, and load it with -dll_append.
set(load -dll_append $<TARGET_FILE:petsccjm>)

if(slepc_library)
  add_executable(petsc_host host.c)
  target_link_libraries(petsc_host PRIVATE petsccjm_petsc)
  add_executable(slepc_host host.c)
  target_link_libraries(slepc_host PRIVATE petsccjm_dependencies)
  target_compile_definitions(slepc_host PRIVATE HOST_USES_SLEPC)
  foreach(host petsc_host slepc_host)
    petsccjm_add_test(${host} RANKS 2 COMMAND $<TARGET_FILE:${host}> ${load} -ksp_type cjm -ksp_cjm_bounds_type slepc)
  endforeach()
endif()

if(NOT PETSCCJM_SLOW_TESTS)
  return()
endif()

find_path(
  PETSCCJM_TUTORIALS ksp/ksp/tutorials/ex45.c
  PATHS ${petsc_conf_prefix}/share/petsc/examples/src ${PETSC_DIR}/src
  NO_DEFAULT_PATH
  DOC "The src directory that holds PETSc's tutorials")
find_package(Python3 QUIET COMPONENTS Interpreter)
if(NOT (PETSCCJM_TUTORIALS AND Python3_FOUND AND MPIEXEC_EXECUTABLE))
  petsccjm_skip_test(tutorials "needs PETSc's tutorials (set PETSCCJM_TUTORIALS), Python 3 and mpiexec")
  return()
endif()

# Compiles the tutorials `ARGN` of a directory as they are, into programs such as ksp_ex45.
function(petsccjm_add_tutorials directory)
  get_filename_component(package ${directory} NAME)
  foreach(example ${ARGN})
    add_executable(${package}_${example} ${PETSCCJM_TUTORIALS}/${directory}/tutorials/${example}.c)
    target_link_libraries(${package}_${example} PRIVATE petsccjm_petsc m)
    target_compile_options(${package}_${example} PRIVATE -w -O1)
    set_target_properties(${package}_${example} PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endforeach()
endfunction()

petsccjm_add_tutorials(ksp/ksp ex2 ex25 ex28 ex29 ex34 ex43 ex45 ex46 ex50 ex56)
petsccjm_add_tutorials(snes ex3 ex5 ex14 ex19)
petsccjm_add_tutorials(ts ex13 ex15)

set(roles Solver Smoother Preconditioner)
if(slepc_library)
  add_executable(eigenvalues eigenvalues.c)
  target_link_libraries(eigenvalues PRIVATE petsccjm_dependencies m)
  list(APPEND roles Eigensolver)
endif()

foreach(role ${roles})
  string(TOLOWER tutorials_${role} name)
  petsccjm_add_test(
    ${name}
    LABELS slow
    ENVIRONMENT CJM_PLUGIN=$<TARGET_FILE:petsccjm> CJM_TUTORIALS=$<TARGET_FILE_DIR:ksp_ex45>
                "CJM_LAUNCHER=${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG}"
    COMMAND ${Python3_EXECUTABLE} ${CMAKE_CURRENT_SOURCE_DIR}/check_tutorials.py -v ${role})
  set_tests_properties(${name} PROPERTIES PROCESSORS 3)
endforeach()
