# CPack makes an archive, and a .deb where PETSc itself is one.
set(CMAKE_SKIP_INSTALL_ALL_DEPENDENCY ON) # or CPack would build the tests
set(CPACK_GENERATOR TGZ)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The petsccjm project")
set(CPACK_PACKAGE_FILE_NAME petsccjm-${PROJECT_VERSION}-petsc-${petsc_version}-${CMAKE_SYSTEM_PROCESSOR})

# The header needs PETSc's, so the .deb depends on that package as well as on those of the libraries that it links.
execute_process(COMMAND dpkg-query --search ${petsc_conf_prefix}/include/petscconf.h OUTPUT_VARIABLE owner ERROR_QUIET)
if(owner MATCHES "^([^:]+):")
  list(APPEND CPACK_GENERATOR DEB)
  set(CPACK_DEBIAN_PACKAGE_DEPENDS ${CMAKE_MATCH_1})
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
  set(CPACK_DEBIAN_PACKAGE_SECTION math)
  set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
  set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "A plugin for PETSc ${petsc_version} (${petsc_soname}), with its header.")
endif()

include(CPack)
