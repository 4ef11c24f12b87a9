add_executable(cjm_paper history.cpp main.cpp)
target_link_libraries(cjm_paper PRIVATE cjm_model petsccjm)
