# What the manual promises: its examples, each of which checks its own answer, and its page of options.
set(examples ${PROJECT_SOURCE_DIR}/examples)

# petsccjm_test_example(<name> <word>...) runs the command on one rank and on two.
function(petsccjm_test_example name)
  foreach(ranks 1 2)
    petsccjm_add_test(example_${name}_np${ranks} RANKS ${ranks} LABELS example COMMAND ${ARGN})
  endforeach()
endfunction()

foreach(file poisson.c multigrid.c heat.cpp)
  get_filename_component(name ${file} NAME_WE)
  add_executable(${name} ${examples}/${file})
  target_link_libraries(${name} PRIVATE petsccjm)
  petsccjm_test_example(${name} $<TARGET_FILE:${name}>)
endforeach()

petsccjm_add_test(options_page COMMAND bash ${CMAKE_CURRENT_SOURCE_DIR}/options.sh $<TARGET_FILE:poisson>
                                       ${PROJECT_SOURCE_DIR}/docs/options.md ${PROJECT_SOURCE_DIR}/include/petsccjm.h)

find_path(petsc_headers petscsys.h PATHS ${petsc_include_dirs} NO_DEFAULT_PATH NO_CACHE)
petsccjm_add_test(exported_symbols COMMAND bash ${PROJECT_SOURCE_DIR}/tests/install/symbols.sh $<TARGET_FILE:petsccjm>
                                           ${petsc_library} ${petsc_headers})

# A sanitised library loads only into a sanitised program.
if(PETSCCJM_SANITIZE)
  return()
endif()

# Fortran's modules can be read only by the compiler that wrote them, so this is PETSc's and not one of CMake's choice.
petsccjm_find_petsc_program(PETSCCJM_FORTRAN fcompiler)
execute_process(COMMAND ${PETSCCJM_FORTRAN} --version RESULT_VARIABLE fortran_status OUTPUT_QUIET ERROR_QUIET)
if(fortran_status EQUAL 0 AND EXISTS ${petsc_conf_prefix}/include/petscksp.mod)
  petsccjm_pkg_config(fortran_flags --variable=fflags_extra ${petsc_pc})
  list(TRANSFORM petsc_include_dirs PREPEND -I OUTPUT_VARIABLE includes)
  get_filename_component(petsc_library_dir ${petsc_library} DIRECTORY)
  add_custom_command(
    OUTPUT rod
    COMMAND ${PETSCCJM_FORTRAN} ${fortran_flags} ${includes} ${examples}/rod.F90 $<TARGET_FILE:petsccjm>
            ${petsc_library} -Wl,-rpath,$<TARGET_FILE_DIR:petsccjm>:${petsc_library_dir} -o rod
    DEPENDS ${examples}/rod.F90 petsccjm
    VERBATIM)
  add_custom_target(fortran_example ALL DEPENDS rod)
  petsccjm_test_example(rod ${CMAKE_CURRENT_BINARY_DIR}/rod)
else()
  petsccjm_skip_test(example_rod "needs PETSc's Fortran modules, and their compiler (set PETSCCJM_FORTRAN)")
endif()

# A petsc4py serves one PETSc, so only one that is installed inside ours will do.
file(GLOB petsc4py ${petsc_conf_prefix}/lib/petsc4py ${petsc_conf_prefix}/lib/python3*/*-packages/petsc4py)
find_program(PETSCCJM_PYTHON python3 HINTS ${petsc_conf_prefix}/bin /usr/bin DOC "The Python of that petsc4py")
if(petsc4py AND PETSCCJM_PYTHON)
  list(GET petsc4py 0 package)
  get_filename_component(modules ${package} DIRECTORY)
  foreach(name bratu pores)
    petsccjm_test_example(${name} env PYTHONPATH=${modules}:${PROJECT_BINARY_DIR}/python ${PETSCCJM_PYTHON}
                          ${examples}/${name}.py)
  endforeach()
  if(PETSCCJM_INSTALL)
    petsccjm_add_test(
      installed_python_module MAY_LEAK ENVIRONMENT PYTHONPATH=${modules}
      COMMAND bash ${PROJECT_SOURCE_DIR}/tests/install/module.sh ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR}
              ${PETSCCJM_INSTALL_PYTHONDIR} ${PETSCCJM_PYTHON})
  endif()
else()
  foreach(name example_bratu example_pores installed_python_module)
    petsccjm_skip_test(${name} "needs a petsc4py in ${petsc_conf_prefix}")
  endforeach()
endif()
