# For your own makefile, after PETSc's variables if you include those:
#
#   include $(shell pkg-config --variable=makefile petsccjm)
#
# Make's and PETSc's rules then compile and link with petsccjm and its PETSc. PETSCCJM_PLUGIN is the path for
# -dll_append.
PETSCCJM_PC := $(abspath $(dir $(lastword $(MAKEFILE_LIST)))../pkgconfig/petsccjm.pc)
PETSCCJM_PLUGIN := $(abspath $(shell pkg-config --variable=plugin $(PETSCCJM_PC)))
PETSCCJM_CFLAGS := $(shell pkg-config --cflags $(PETSCCJM_PC))
PETSCCJM_LIBS := $(shell pkg-config --libs $(PETSCCJM_PC))

CPPFLAGS += $(PETSCCJM_CFLAGS)
LDLIBS += $(PETSCCJM_LIBS)
