# Which PETSc and Python to use, and the installation of what is missing.
PETSC_DIR ?= $(if $(wildcard $(CONDA_PREFIX)/lib/pkgconfig/PETSc.pc),$(CONDA_PREFIX))
export PETSC_DIR PETSC_ARCH SLEPC_DIR

# Expanded in recipes only, and so after the set-up. A Python of the user's own may hide the system's.
PYTHON ?= $(shell for modules in matplotlib,scipy matplotlib; do for python in python3 /usr/bin/python3; do \
                    $$python -c "import $$modules" 2>/dev/null && echo $$python && exit; done; done)

.PHONY: setup setup-tests setup-plots setup-bench
setup:
	@sh makefiles/setup.sh
setup-tests:
	@sh makefiles/setup.sh tests
setup-plots:
	@PYTHON='$(PYTHON)' sh makefiles/setup.sh plots
setup-bench:
	@PYTHON='$(PYTHON)' sh makefiles/setup.sh bench
