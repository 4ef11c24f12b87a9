# Finds the PETSc that PETSC_DIR and PETSC_ARCH name, or else pkg-config's, and refuses one that cannot load the plugin.

function(petsccjm_locate_petsc result)
  if(PETSC_DIR)
    petsccjm_pc_files_under(files PETSc ${PETSC_DIR}/${PETSC_ARCH} ${PETSC_DIR})
    set(failure "There is no lib/pkgconfig/PETSc.pc under PETSC_DIR=${PETSC_DIR} with PETSC_ARCH=${PETSC_ARCH}.")
  else()
    petsccjm_pc_files_on_path(files PETSc)
    set(failure "pkg-config finds no PETSc. On Debian and Ubuntu, `make setup` installs one.")
  endif()
  if(NOT files)
    message(FATAL_ERROR "${failure} Set PETSC_DIR to a built PETSc, with PETSC_ARCH if it was built in place.")
  endif()
  list(GET files 0 file)
  set(${result} ${file} PARENT_SCOPE)
endfunction()

function(petsccjm_check_petsc)
  if(NOT petsc_conf)
    message(FATAL_ERROR "${petsc_pc} leads to no petscconf.h. Is that PETSc built, and are its headers installed?")
  elseif(petsc_version VERSION_LESS 3.18)
    message(FATAL_ERROR "petsccjm needs PETSc 3.18 or later, and ${petsc_conf_prefix} holds ${petsc_version}.")
  elseif(NOT petsc_conf MATCHES "#define PETSC_USE_REAL_DOUBLE ")
    message(FATAL_ERROR "petsccjm needs a PETSc in double precision (--with-precision=double), and the one in "
                        "${petsc_conf_prefix} is not.")
  elseif(NOT petsc_library)
    message(FATAL_ERROR "petsccjm needs a PETSc with a shared library (--with-shared-libraries=1), and the one in "
                        "${petsc_conf_prefix} has none.")
  elseif(PETSCCJM_CONFIGURED_FOR AND NOT PETSCCJM_CONFIGURED_FOR STREQUAL petsc_conf_prefix)
    # The cache still holds the MPI of the first one.
    message(FATAL_ERROR "${CMAKE_BINARY_DIR} was configured for the PETSc in ${PETSCCJM_CONFIGURED_FOR}. Delete it, "
                        "or use another build directory for the one in ${petsc_conf_prefix}.")
  endif()
  set(PETSCCJM_CONFIGURED_FOR ${petsc_conf_prefix} CACHE INTERNAL "")
endfunction()

function(petsccjm_soname result library)
  execute_process(COMMAND ${CMAKE_OBJDUMP} -p ${library} OUTPUT_VARIABLE headers ERROR_QUIET)
  if(NOT headers MATCHES "SONAME +([^\n]+)")
    message(FATAL_ERROR "`${CMAKE_OBJDUMP} -p ${library}` shows no soname, by which the plugin recognises its PETSc.")
  endif()
  set(${result} ${CMAKE_MATCH_1} PARENT_SCOPE)
endfunction()

# Sets petsc_pc, petsc_version, petsc_include_dirs, petsc_library, petsc_soname, petsc_conf (the text of petscconf.h)
# and petsc_conf_prefix.
macro(petsccjm_find_petsc)
  petsccjm_locate_petsc(petsc_pc)
  petsccjm_read_pc(petsc ${petsc_pc})
  petsccjm_read_header(petsc_conf petscconf.h ${petsc_include_dirs})
  petsccjm_check_petsc()
  petsccjm_soname(petsc_soname ${petsc_library})
  message(STATUS "petsccjm: PETSc ${petsc_version} in ${petsc_conf_prefix}")
endmacro()
