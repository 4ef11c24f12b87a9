# `make demo`, `make bench` and `make paper` build these when they need them.
foreach(directory common demo bench paper)
  add_subdirectory(${directory} EXCLUDE_FROM_ALL)
endforeach()
