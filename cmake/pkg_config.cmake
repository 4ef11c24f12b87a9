# pkg-config is asked about one .pc file at a time. pkg_check_modules() searches by name, and so falls back silently on
# another build of the same package.
find_package(PkgConfig REQUIRED QUIET)

# Sets `result` to the words that pkg-config prints for `ARGN`; to nothing if it fails.
function(petsccjm_pkg_config result)
  get_filename_component(petsc_pc_dir "${petsc_pc}" DIRECTORY) # SLEPc's file requires PETSc's
  execute_process(
    COMMAND ${CMAKE_COMMAND} -E env "PKG_CONFIG_PATH=${petsc_pc_dir}:$ENV{PKG_CONFIG_PATH}"
            PKG_CONFIG_ALLOW_SYSTEM_CFLAGS=1 PKG_CONFIG_ALLOW_SYSTEM_LIBS=1 ${PKG_CONFIG_EXECUTABLE} ${ARGN}
    OUTPUT_VARIABLE words
    ERROR_QUIET)
  separate_arguments(words UNIX_COMMAND "${words}")
  set(${result} "${words}" PARENT_SCOPE)
endfunction()

# Sets `result` to the .pc files of `package` under the installation prefixes `ARGN`, in that order.
function(petsccjm_pc_files_under result package)
  string(TOLOWER ${package} lower_case)
  set(files)
  foreach(prefix IN LISTS ARGN)
    foreach(file ${prefix}/lib/pkgconfig/${package}.pc ${prefix}/lib/pkgconfig/${lower_case}.pc)
      if(EXISTS ${file})
        list(APPEND files ${file})
      endif()
    endforeach()
  endforeach()
  set(${result} "${files}" PARENT_SCOPE)
endfunction()

# Sets `result` to the .pc files of `package` where pkg-config finds one by itself.
function(petsccjm_pc_files_on_path result package)
  string(TOLOWER ${package} lower_case)
  set(files)
  foreach(name ${package} ${lower_case})
    petsccjm_pkg_config(directory --variable=pcfiledir ${name})
    if(directory)
      list(APPEND files ${directory}/${name}.pc)
    endif()
  endforeach()
  set(${result} "${files}" PARENT_SCOPE)
endfunction()

# Sets <name>_include_dirs, <name>_library (the shared one, if any) and <name>_version from the file `pc`.
function(petsccjm_read_pc name pc)
  petsccjm_pkg_config(version --modversion ${pc})
  petsccjm_pkg_config(include_dirs --cflags-only-I ${pc})
  petsccjm_pkg_config(library_dirs --libs-only-L ${pc})
  petsccjm_pkg_config(libraries --libs-only-l ${pc})
  list(TRANSFORM include_dirs REPLACE "^-I" "")
  list(TRANSFORM library_dirs REPLACE "^-L" "")
  list(FILTER libraries INCLUDE REGEX ${name})
  list(TRANSFORM libraries REPLACE "^-l(.*)" "lib\\1${CMAKE_SHARED_LIBRARY_SUFFIX}")
  find_file(petsccjm_library NAMES ${libraries} PATHS ${library_dirs} NO_DEFAULT_PATH NO_CACHE)
  set(${name}_version "${version}" PARENT_SCOPE)
  set(${name}_include_dirs "${include_dirs}" PARENT_SCOPE)
  set(${name}_library "${petsccjm_library}" PARENT_SCOPE)
endfunction()

# Sets `result` to the text of the header `name` in the directories `ARGN`, and `result`_prefix to its installation.
function(petsccjm_read_header result name)
  find_path(petsccjm_directory ${name} PATHS ${ARGN} NO_DEFAULT_PATH NO_CACHE)
  if(NOT petsccjm_directory)
    set(${result} "" PARENT_SCOPE)
    return()
  endif()
  file(READ ${petsccjm_directory}/${name} text)
  get_filename_component(prefix ${petsccjm_directory} DIRECTORY)
  file(REAL_PATH ${prefix} prefix)
  set(${result} "${text}" PARENT_SCOPE)
  set(${result}_prefix ${prefix} PARENT_SCOPE)
endfunction()
