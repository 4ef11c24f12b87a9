# The library's objects, because builds.cpp reaches inside it to choose the kernels.
add_executable(cjm_bench builds.cpp main.cpp measurement.cpp memory.cpp methods.cpp report.cpp tuned.cpp workload.cpp)
target_link_libraries(cjm_bench PRIVATE cjm_model petsccjm_objects)
