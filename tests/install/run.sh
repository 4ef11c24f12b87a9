#!/usr/bin/env bash
# Usage: PETSC_DIR=<one of Debian's builds> run.sh <another PETSC_DIR>...
# Uses the plugin as its users do, outside the checkout and with its build tree gone, and loads it into the other
# PETSc builds, which it must refuse. Run it as root: it installs the .deb, and removes it again.
set -euo pipefail

checkout=$(cd "$(dirname "$0")/../.." && pwd)
petsc=${PETSC_DIR:?}
tutorial=$petsc/share/petsc/examples/src/ksp/ksp/tutorials/ex45.c
releases=(aaa6015 3a04f82) # their commits
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cd "$scratch"
unset PETSC_DIR PKG_CONFIG_PATH LD_LIBRARY_PATH

fail() {
  cat "$scratch/log"
  echo "FAILED: $*"
  exit 1
}

quietly() { "$@" >"$scratch/log" 2>&1 || fail "$*"; }
logged() { grep -qE -- "$1" "$scratch/log" || fail "the output lacks '$1'"; }

# build_ex45 PETSC_DIR PROGRAM: a host that knows nothing of the plugin
build_ex45() {
  # shellcheck disable=SC2046 # a list of flags
  quietly mpicc "$tutorial" $(pkg-config --cflags --libs "$1/lib/pkgconfig/PETSc.pc") -lm -o "$2"
}

# solves PROGRAM ARGUMENT...: with cjm. The examples check their own answers.
solves() {
  quietly "$@" -ksp_view -ksp_error_if_not_converged
  logged '^ *type: cjm$'
}

# ex45_solves PROGRAM PLUGIN: ex45 recomputes its residual, and prints it
ex45_solves() {
  solves "$1" -dll_append "$2" -ksp_type cjm -da_refine 1 -ksp_rtol 1e-10
  awk '/^Residual norm/ { small = $3 < 1e-7 } END { exit !small }' "$scratch/log" || fail "the residual is too large"
}

# with_petsc4py PETSC_DIR ARGUMENT...
with_petsc4py() {
  PYTHONPATH=$1/lib/python3/dist-packages:$(pkg-config --variable=pythondir petsccjm) \
    /usr/bin/python3 -B "$checkout/examples/bratu.py" "${@:2}"
}

plugin() { pkg-config --variable=plugin petsccjm; }
petsc_soname() { objdump -p "$1"/lib/libpetsc*.so | awk '$1 == "SONAME" { print $2 }'; }

new_consumer() {
  rm -rf consumer
  cp -r "$checkout/tests/install/consumer" consumer
  cp "$tutorial" "$checkout/examples/poisson.c" consumer
}

# cmake_consumer_solves CMAKE_ARGUMENT...
cmake_consumer_solves() {
  new_consumer
  quietly cmake -S consumer -B consumer/build "$@"
  quietly cmake --build consumer/build --parallel "${JOBS:-2}"
  solves consumer/build/poisson -da_grid_x 31 -da_grid_y 31
  ex45_solves consumer/build/ex45 "$(cat consumer/build/plugin_path)"
}

# make_consumer_solves MAKE_ARGUMENT...
make_consumer_solves() {
  new_consumer
  quietly make -C consumer poisson plugin_path "$@"
  solves consumer/poisson
  ex45_solves ./ex45 "$(cat consumer/plugin_path)"
}

# What any installation offers, found through pkg-config's and CMake's search paths.
installation_works() {
  ex45_solves ./ex45 "$(plugin)"
  # shellcheck disable=SC2046 # a list of flags
  quietly cc "$checkout/examples/poisson.c" $(pkg-config --cflags --libs petsccjm) -o poisson
  solves ./poisson
  solves with_petsc4py "$petsc"
  solves with_petsc4py "$petsc" -dll_append "$(plugin)"
  make_consumer_solves
  make_consumer_solves PETSC_DIR="$petsc"
  cmake_consumer_solves
}

# use_prefix DIRECTORY
use_prefix() { export PKG_CONFIG_PATH=$1/lib/pkgconfig CMAKE_PREFIX_PATH=$1; }

# refuses HOST_PATTERN COMMAND...: an error that names both builds, and neither a crash nor a solve
refuses() {
  ! "${@:2}" -dll_append "$(plugin)" -ksp_type cjm -ksp_monitor >"$scratch/log" 2>&1 || fail "$2 ran on"
  logged "petsccjm"
  logged "$(petsc_soname "$petsc")"
  logged "$1"
  ! grep -qiE 'signal|segmentation|residual norm' "$scratch/log" || fail "$2 crashed or solved"
}

test_prefix() {
  use_prefix "$scratch/prefix"
  installation_works
}

test_archive() {
  mkdir unpacked
  tar -xf petsccjm-*.tar.gz -C unpacked --strip-components 1
  use_prefix "$scratch/unpacked"
  installation_works
}

test_deb() {
  quietly dpkg-deb --field petsccjm_*.deb Depends
  logged 'libpetsc[^ ,]*-dev'
  logged 'libpetsc[^ ,]*[0-9]( |,|$)'
  logged libslepc
  trap 'dpkg --purge petsccjm >/dev/null' EXIT
  quietly dpkg --install petsccjm_*.deb
  installation_works
}

test_fetch() {
  # A repository of the checkout as it stands, whatever its branch and whatever is committed.
  git init --quiet --initial-branch main repository
  git -C repository --work-tree "$checkout" add --all
  git -C repository -c user.name=test -c user.email=test@localhost commit --quiet --message snapshot
  cmake_consumer_solves -DREPOSITORY="file://$scratch/repository" -DPETSC_DIR="$petsc" -DPETSCCJM_QUICK_BUILD=ON
  find consumer/build/_deps/petsccjm-build -maxdepth 1 >"$scratch/log"
  logged /src$
  ! grep -qE '/(tests|benchmarks)$' "$scratch/log" || fail "the consumer was given tests or benchmarks"
}

# release_runs COMMIT: programs written for a release, and compiled against its header, run on this library
release_runs() {
  rm -rf released
  mkdir released
  git -C "$checkout" archive "$1" include examples | tar -x -C released
  local flags source
  read -ra flags <<<"-Ireleased/include $(pkg-config --cflags --libs petsccjm)"
  for source in "poisson.c mpicc" "multigrid.c mpicc" "heat.cpp mpicxx" "rod.F90 mpif90 -ffree-line-length-none"; do
    # shellcheck disable=SC2086 # a compiler with its flags
    quietly ${source#* } "released/examples/${source%% *}" "${flags[@]}" -lm -o released/example
    solves released/example
    solves mpiexec --oversubscribe -n 2 released/example
  done
  solves env PYTHONPATH="$petsc/lib/python3/dist-packages:$(pkg-config --variable=pythondir petsccjm)" \
    /usr/bin/python3 -B released/examples/bratu.py -dll_append "$(plugin)"
}

test_released() {
  use_prefix "$scratch/prefix"
  for release in "${releases[@]}"; do release_runs "$release"; done
}

test_guard() {
  use_prefix "$scratch/prefix"
  for other in "${@:?name a PETSc that the plugin is not built for}"; do
    build_ex45 "$other" other_ex45
    refuses "$(petsc_soname "$other")" ./other_ex45
    refuses "$(petsc_soname "$other")" with_petsc4py "$other"
    ! with_petsc4py "$other" >"$scratch/log" 2>&1 || fail "the module was imported"
    logged "ImportError: petsccjm was built for $(petsc_soname "$petsc").*$other"
  done
}

# Some distributions give all their builds one soname. A link under the plugin's soname makes Debian's do the same.
test_soname() {
  use_prefix "$scratch/prefix"
  mkdir -p impostor
  for other in "$@"; do
    build_ex45 "$other" other_ex45
    ln -sf "$other"/lib/libpetsc*.so "impostor/$(petsc_soname "$petsc")"
    refuses "but this program runs a PETSc with (complex scalars|64-bit indices)" env LD_LIBRARY_PATH=impostor ./other_ex45
  done
}

quietly make -C "$checkout" install package BUILD="$scratch/build" PREFIX="$scratch/prefix" PETSC_DIR="$petsc" \
  CMAKE_ARGS="${CMAKE_ARGS:-} -DCMAKE_INSTALL_LIBDIR=lib"
mv build/petsccjm-*.tar.gz build/petsccjm_*.deb .
rm -rf build
build_ex45 "$petsc" ex45

names=(prefix archive deb fetch guard soname)
if git -C "$checkout" cat-file -e "${releases[0]}^{commit}" 2>/dev/null; then
  names+=(released)
else
  echo "skipped: released, since this clone lacks the commit ${releases[0]}"
fi
for name in "${names[@]}"; do
  ("test_$name" "$@")
  echo "passed: $name"
done
