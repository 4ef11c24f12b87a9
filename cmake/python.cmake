# petsccjm_configure_module(<directory> <where it will lie> <where the library will lie>)
#
# Writes the Python module into the directory. It finds the library by a relative path, so the two can be moved together.
function(petsccjm_configure_module directory python_dir library_dir)
  file(RELATIVE_PATH library_from_module ${python_dir}/petsccjm ${library_dir}/libpetsccjm.so)
  foreach(file __init__.py py.typed)
    configure_file(${PROJECT_SOURCE_DIR}/python/petsccjm/${file} ${directory}/petsccjm/${file} @ONLY)
  endforeach()
endfunction()

petsccjm_configure_module(${PROJECT_BINARY_DIR}/python ${PROJECT_BINARY_DIR}/python ${PROJECT_BINARY_DIR})
