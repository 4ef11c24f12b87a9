# Each program links the plugin itself, as the shared library or as its objects.
add_library(cjm_model STATIC benchmark_problems.cpp calibration.cpp cavities.cpp cells.cpp earth.cpp elasticity.cpp
                             matrix_file.cpp misfits.cpp paper_problems.cpp pressure.cpp program.cpp reaction.cpp
                             stencils.cpp system.cpp triangles.cpp)
target_include_directories(cjm_model PUBLIC . ${PROJECT_SOURCE_DIR}/include)
target_link_libraries(cjm_model PUBLIC petsccjm_petsc)
