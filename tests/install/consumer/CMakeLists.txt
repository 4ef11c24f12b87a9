# A user's project: it finds an installed petsccjm, or fetches the one in REPOSITORY.
cmake_minimum_required(VERSION 3.21)
project(consumer C)

if(REPOSITORY)
  include(FetchContent)
  FetchContent_Declare(petsccjm GIT_REPOSITORY ${REPOSITORY} GIT_TAG main)
  FetchContent_MakeAvailable(petsccjm)
else()
  find_package(petsccjm 0.1 REQUIRED)
endif()

foreach(program ex45 poisson)
  add_executable(${program} ${program}.c)
  target_link_libraries(${program} PRIVATE petsccjm::petsccjm)
endforeach()
file(GENERATE OUTPUT plugin_path CONTENT $<TARGET_FILE:petsccjm::petsccjm>)
