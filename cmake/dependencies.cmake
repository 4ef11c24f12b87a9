# petsccjm_petsc is what users of the library need too: PETSc and its MPI. petsccjm_dependencies adds what only the
# library's own sources need.
include(${CMAKE_CURRENT_LIST_DIR}/pkg_config.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/petsc.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/mpi.cmake)
include(${CMAKE_CURRENT_LIST_DIR}/slepc.cmake)

petsccjm_find_petsc()
petsccjm_find_mpi()
petsccjm_find_slepc()

set(host_include_dirs ${petsc_include_dirs} ${mpi_include_dirs})
set(host_libraries ${petsc_library} ${mpi_libraries})
add_library(petsccjm_petsc INTERFACE)
target_include_directories(petsccjm_petsc SYSTEM INTERFACE ${host_include_dirs})
target_link_libraries(petsccjm_petsc INTERFACE ${host_libraries} m)
if(NOT petsc_conf MATCHES "#define PETSC_FUNCTION_NAME_CXX ")
  # A PETSc that was configured --with-cxx=0 never asked what a C++ compiler can do. Any C++17 compiler can do this.
  set(cxx_abilities PETSC_FUNCTION_NAME_CXX=__func__ PETSC_CXX_RESTRICT=__restrict PETSC_HAVE_CXX_COMPLEX=1
                    PETSC_HAVE_CXX_COMPLEX_FIX=1)
  target_compile_definitions(petsccjm_petsc INTERFACE "$<$<COMPILE_LANGUAGE:CXX>:${cxx_abilities}>")
endif()

add_library(petsccjm_dependencies INTERFACE)
target_include_directories(petsccjm_dependencies SYSTEM INTERFACE ${slepc_include_dirs})
target_link_libraries(petsccjm_dependencies INTERFACE ${slepc_library} petsccjm_petsc)
target_compile_definitions(petsccjm_dependencies INTERFACE CJM_HAVE_SLEPC=$<BOOL:${slepc_library}>
                                                           CJM_PETSC_SONAME="${petsc_soname}")
