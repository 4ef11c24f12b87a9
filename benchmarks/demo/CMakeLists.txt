add_executable(cjm_demo main.cpp)
target_link_libraries(cjm_demo PRIVATE cjm_model petsccjm)
