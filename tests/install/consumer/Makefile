# A user's makefile, with PETSc's rules if PETSC_DIR is set and with make's own if not.
ifdef PETSC_DIR
include $(PETSC_DIR)/lib/petsc/conf/variables
include $(PETSC_DIR)/lib/petsc/conf/rules
endif
include $(shell pkg-config --variable=makefile petsccjm)

plugin_path:
	echo $(PETSCCJM_PLUGIN) >$@
