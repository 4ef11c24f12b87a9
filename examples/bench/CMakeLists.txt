add_executable(cjm_bench main.cpp measurement.cpp memory.cpp methods.cpp report.cpp)
target_link_libraries(cjm_bench PRIVATE cjm_model)
