add_executable(cjm_bench builds.cpp main.cpp measurement.cpp memory.cpp methods.cpp report.cpp statistics.cpp tuned.cpp
                         turns.cpp workload.cpp)
# The library's objects, so that builds.cpp can answer their calls to cjm::availableInstructionSets().
target_link_libraries(cjm_bench PRIVATE cjm_model petsccjm_objects)
target_link_options(cjm_bench PRIVATE LINKER:--wrap=_ZN3cjm24availableInstructionSetsEv)
