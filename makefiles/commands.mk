# The commands of the README. Each sets up, configures, builds what it needs and no more, and runs it.
BUILD ?= build
PREFIX ?= /usr/local
JOBS ?= $(shell nproc 2>/dev/null || echo 2)
MAKEFLAGS += --no-print-directory

configure = cmake -S . -B '$(BUILD)' -DPETSC_DIR='$(PETSC_DIR)' -DPETSC_ARCH='$(PETSC_ARCH)' \
                  -DSLEPC_DIR='$(SLEPC_DIR)' -DPETSCCJM_BUILD_TESTS=$(1) $(CMAKE_ARGS)
build = cmake --build '$(BUILD)' --parallel $(JOBS) --target $(1)
mpiexec = $(shell sed -n 's/^MPIEXEC_EXECUTABLE:[A-Z]*=//p' '$(BUILD)/CMakeCache.txt')

# The commands share one build directory.
.NOTPARALLEL:
.PHONY: plugin demo test bench paper install package clean configure

configure: setup
	@$(call configure,OFF)

plugin: configure
	@$(call build,petsccjm)
	@echo 'Add to any PETSc program: -dll_append $(abspath $(BUILD))/libpetsccjm.so -ksp_type cjm'

demo: configure
	@$(call build,cjm_demo)
	'$(BUILD)/benchmarks/demo/cjm_demo' $(ARGS)

test: setup-tests
	@$(call configure,ON)
	@$(call build,all)
	ctest --test-dir '$(BUILD)' --parallel $(JOBS) --output-on-failure --no-tests=error $(ARGS)

# ARGS may name files, so only the shell expands it.
unexport ARGS
bench: setup-bench configure
	@$(call build,cjm_bench)
	$(PYTHON) benchmarks/bench/bench.py --program '$(BUILD)/benchmarks/bench/cjm_bench' --mpiexec '$(mpiexec)' \
	  --output '$(BUILD)/bench' $(value ARGS)

paper: setup-plots configure
	@$(call build,cjm_paper)
	$(PYTHON) benchmarks/paper/paper.py --program '$(BUILD)/benchmarks/paper/cjm_paper' --mpiexec '$(mpiexec)' \
	  --output '$(BUILD)/paper' $(ARGS)

install: configure
	@$(call build,petsccjm)
	cmake --install '$(BUILD)' --prefix '$(PREFIX)'

package: configure
	@$(call build,petsccjm)
	cd '$(BUILD)' && cpack

clean:
	cmake --build '$(BUILD)' --target clean
