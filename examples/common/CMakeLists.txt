add_library(cjm_model STATIC benchmark_problems.cpp calibration.cpp matrix_file.cpp paper_problems.cpp program.cpp
                             stencils.cpp system.cpp)
target_include_directories(cjm_model PUBLIC .)
target_link_libraries(cjm_model PUBLIC petsccjm)
