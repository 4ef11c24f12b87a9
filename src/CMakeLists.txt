# The objects serve both the shared library and the tests, which reach inside it.
file(GLOB sources CONFIGURE_DEPENDS */*.cpp)
list(FILTER sources EXCLUDE REGEX "kernels/(vector|pair|slice)_kernels.cpp$")
add_library(petsccjm_objects OBJECT ${sources})
target_include_directories(petsccjm_objects PUBLIC ${PROJECT_SOURCE_DIR}/include ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(petsccjm_objects PUBLIC petsccjm_dependencies ${CMAKE_DL_LIBS})
petsccjm_unify_directories(petsccjm_objects)
target_compile_options(petsccjm_objects PRIVATE $<$<BOOL:${PETSCCJM_QUICK_BUILD}>:-O1>)
# Or clang divides ahead of a test for zero, and a host's -fp_trap aborts.
target_compile_options(petsccjm_objects PRIVATE $<$<CXX_COMPILER_ID:Clang>:-ftrapping-math>)

# The kernels are compiled once per instruction set; kernels/dispatch.cpp chooses among them at run time.
function(petsccjm_add_kernels name vector_bytes)
  set(target petsccjm_kernels_${name})
  add_library(${target} OBJECT kernels/vector_kernels.cpp kernels/pair_kernels.cpp kernels/slice_kernels.cpp)
  target_include_directories(${target} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_definitions(${target} PRIVATE CJM_INSTRUCTION_SET=${name} CJM_VECTOR_BYTES=${vector_bytes})
  target_compile_definitions(${target} PRIVATE CJM_PAIR_KERNELS=${name}Pairs CJM_SLICE_KERNELS=${name}Slices)
  target_compile_options(${target} PRIVATE -ffp-contract=fast -fno-math-errno ${ARGN})
  target_compile_options(${target} PRIVATE $<$<BOOL:${PETSCCJM_SANITIZE}>:-O1>) # or they take minutes to compile
  target_sources(petsccjm_objects INTERFACE $<TARGET_OBJECTS:${target}>)
  add_dependencies(petsccjm_objects ${target})
endfunction()

petsccjm_add_kernels(baseline 16)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  petsccjm_add_kernels(avx2 32 -mavx2 -mfma)
  petsccjm_add_kernels(avx512 64 -mavx512f -mfma)
endif()

# Measures the prices in sweepers/costs.hpp.
if(PROJECT_IS_TOP_LEVEL)
  add_executable(cjm_fit_costs EXCLUDE_FROM_ALL ${PROJECT_SOURCE_DIR}/benchmarks/costs/fit_costs.cpp)
  target_link_libraries(cjm_fit_costs PRIVATE petsccjm_objects)
endif()
