# The installed files can be moved together. They name their PETSc and MPI by path, since the library works with no
# others, and "Requires: PETSc" or a second search could find others.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

install(TARGETS petsccjm petsccjm_petsc EXPORT petsccjm INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/petsccjm.h TYPE INCLUDE)
install(FILES makefiles/petsccjm.mk DESTINATION ${CMAKE_INSTALL_LIBDIR}/petsccjm)

cmake_path(ABSOLUTE_PATH PETSCCJM_INSTALL_PYTHONDIR BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} OUTPUT_VARIABLE python_dir)
petsccjm_configure_module(${PROJECT_BINARY_DIR}/to_install ${python_dir} ${CMAKE_INSTALL_FULL_LIBDIR})
install(DIRECTORY ${PROJECT_BINARY_DIR}/to_install/petsccjm DESTINATION ${PETSCCJM_INSTALL_PYTHONDIR})

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/petsccjm)
install(EXPORT petsccjm NAMESPACE petsccjm:: FILE petsccjmConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(petsccjmConfigVersion.cmake COMPATIBILITY SameMinorVersion)
install(FILES ${PROJECT_BINARY_DIR}/petsccjmConfigVersion.cmake DESTINATION ${package_dir})

function(petsccjm_install_pc_file)
  file(RELATIVE_PATH includedir_from_libdir ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
  file(RELATIVE_PATH pythondir_from_libdir ${CMAKE_INSTALL_FULL_LIBDIR} ${python_dir})
  list(TRANSFORM host_include_dirs PREPEND -I OUTPUT_VARIABLE host_cflags)
  list(TRANSFORM host_libraries REPLACE "^(.*)/lib([^/]*)\\.so$" "-L\\1 -Wl,-rpath,\\1 -l\\2" OUTPUT_VARIABLE host_libs)
  list(JOIN host_cflags " " host_cflags)
  list(JOIN host_libs " " host_libs)
  configure_file(cmake/petsccjm.pc.in petsccjm.pc @ONLY)
  install(FILES ${PROJECT_BINARY_DIR}/petsccjm.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
endfunction()
petsccjm_install_pc_file()
