# shellcheck shell=bash
# The stages of .ci/run. Each may be run alone once `packages` has been.

work=${CI_BUILD:-$PWD/build-ci}
conda_prefix=${CI_CONDA_PREFIX:-${XDG_CACHE_HOME:-${HOME:-/tmp}/.cache}/petsccjm/petsc-3.26}
real_petsc=/usr/lib/petscdir/petsc3.18/$(uname -m)-linux-gnu-real
complex_petsc=/usr/lib/petscdir/petsc3.18/$(uname -m)-linux-gnu-complex
int64_petsc=/usr/lib/petscdir/petsc64-3.18/$(uname -m)-linux-gnu-real

unset PETSC_DIR PETSC_ARCH SLEPC_DIR PETSC_OPTIONS
export JOBS=${JOBS:-$(nproc)}
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
export OMPI_MCA_pml=ob1 OMPI_MCA_btl=^tcp,ofi,uct,openib # one machine: looking for a network only delays each start
# The kernels see no PETSc, so one compilation of them serves several stages.
export CMAKE_C_COMPILER_LAUNCHER=ccache CMAKE_CXX_COMPILER_LAUNCHER=ccache
[ ! -d ../shared/matrices ] || export CJM_TEST_MATRICES=$PWD/../shared/matrices

strict="-DPETSCCJM_WERROR=ON -DPETSCCJM_USE_SLEPC=ON -DPETSCCJM_REQUIRE_TESTS=ON"
# Only `real` is compiled as a user's build is: file by file, at -O3.
quick="-DPETSCCJM_SLOW_TESTS=OFF -DPETSCCJM_QUICK_BUILD=ON"

# files PATTERN...: the project's files, committed or not
files() { git ls-files --cached --others --exclude-standard -- "$@"; }

retry() { "$@" || { sleep 10 && "$@"; } || { sleep 60 && "$@"; }; }

# make_with NAME PETSC_DIR CMAKE_ARGS MAKE_ARGUMENT...
make_with() { make BUILD="$work/$1" PETSC_DIR="$2" CMAKE_ARGS="-GNinja $strict $3" "${@:4}"; }

# quick_test NAME PETSC_DIR [CMAKE_ARGS]: every test but the slow ones, with Catch2 on 1 and 3 ranks
quick_test() {
  make_with "$1" "$2" "$quick ${3:-}" test ARGS="--label-exclude slow --exclude-regex 'catch_np[2458]'"
}

install_debian_packages() {
  local packages=(
    make git g++ gfortran cmake ninja-build pkg-config ccache catch2 dpkg-dev file
    libpetsc-real-dev libslepc-real-dev libslepc-complex3.18-dev libslepc64-real3.18-dev libpetsc3.18-dev-examples
    python3-petsc4py-real3.18 python3-petsc4py-complex3.18 python3-petsc4py-64-real3.18 python3-matplotlib
    python3-scipy clang clang-format clang-tidy g++-aarch64-linux-gnu shellcheck flake8 mypy)
  local installed
  installed=$(dpkg-query --show --showformat='${db:Status-Status}\n' "${packages[@]}" 2>/dev/null | grep -cx installed || true)
  [ "$installed" -lt "${#packages[@]}" ] || return 0
  retry apt-get update -qq || echo "Some package lists could not be updated; trying with those at hand."
  retry env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends "${packages[@]}"
}

create_conda_environment() {
  rm -rf "$conda_prefix"
  micromamba create --yes --quiet --prefix "$conda_prefix" --override-channels --channel conda-forge \
    'petsc=3.26=real*' slepc=3.26 petsc4py=3.26 openmpi catch2 c-compiler cxx-compiler fortran-compiler pkg-config &&
    touch "$conda_prefix/.complete"
}

stage_packages() {
  [ -e "$conda_prefix/.complete" ] || retry create_conda_environment &
  install_debian_packages
  wait $!
}

stage_format() { files '*.[ch]' '*.[ch]pp' | xargs clang-format --dry-run --Werror; }

stage_scripts() {
  files '*.sh' .ci/run | xargs shellcheck --external-sources
  files '*.py' | xargs /usr/bin/python3 -m flake8 --max-line-length 120
  files '*.py' | xargs /usr/bin/python3 -m mypy --strict --ignore-missing-imports --cache-dir "$work/mypy"
  /usr/bin/python3 benchmarks/bench/pages.py # the README's figures are those of the benchmark page
}

stage_layers() { bash .ci/layers.sh; }

stage_real() { make_with real "$real_petsc" "" test; }

stage_programs() {
  make_with real "$real_petsc" "" demo
  make_with real "$real_petsc" "" bench ARGS=--small
  /usr/bin/python3 benchmarks/tests/test_bench.py "$work/real/benchmarks/bench/cjm_bench"
  make_with real "$real_petsc" "" paper ARGS=--small
}

stage_installation() { PETSC_DIR=$real_petsc CMAKE_ARGS=$strict bash tests/install/run.sh "$complex_petsc" "$int64_petsc"; }

stage_complex() { quick_test complex "$complex_petsc"; }

stage_int64() { quick_test int64 "$int64_petsc"; }

stage_conda() {
  set +u # conda's activation scripts read unset variables
  eval "$(micromamba shell activate --shell bash --prefix "$conda_prefix")"
  quick_test conda "$conda_prefix"
}

# This is also the build without SLEPc.
stage_clang() { CC=clang CXX=clang++ quick_test clang "$real_petsc" -DPETSCCJM_USE_SLEPC=OFF; }

# Debian's PETSc, with the petscconf.h of one that was configured --with-cxx=0.
stage_without_cxx() {
  # CMake exports no include directory that lies within the source tree.
  local petsc
  petsc=$(mktemp -d)
  rm -rf "$work/without_cxx"
  mkdir -p "$petsc/lib/pkgconfig"
  cp -rL "$complex_petsc/include" "$petsc"
  ln -s "$complex_petsc"/lib/libpetsc*.so* "$petsc/lib"
  sed "s|^prefix=.*|prefix=$petsc|" "$complex_petsc/lib/pkgconfig/PETSc.pc" >"$petsc/lib/pkgconfig/PETSc.pc"
  sed -i '/^#define PETSC_[A-Z_]*CXX/d' "$petsc/include/petscconf.h"
  cmake -S . -B "$work/without_cxx" -GNinja -DPETSC_DIR="$petsc" -DPETSCCJM_WERROR=ON -DPETSCCJM_QUICK_BUILD=ON \
    -DPETSCCJM_USE_SLEPC=OFF -DPETSCCJM_BUILD_TESTS=OFF
  cmake --build "$work/without_cxx" --parallel "$JOBS" --target petsccjm
  rm -rf "$petsc"
}

# No PETSc or MPI is on this compiler's path, so it also shows that these parts need neither.
stage_aarch64() {
  files 'src/kernels/*.cpp' 'src/schedule/*.cpp' |
    xargs -P "$JOBS" -n 1 aarch64-linux-gnu-g++ -std=c++17 -O1 -Wall -Wextra -Werror -Wno-psabi -Isrc \
      -DCJM_INSTRUCTION_SET=baseline -DCJM_VECTOR_BYTES=16 -c -o /dev/null
}

stage_sanitizers() {
  quick_test sanitizers "$real_petsc" "-DPETSCCJM_SANITIZE=ON -DCMAKE_CXX_FLAGS=-D_GLIBCXX_ASSERTIONS"
}

# The quick build's translation units cover every file, and spare clang-tidy most of its readings of PETSc's headers.
stage_tidy() {
  cmake -S . -B "$work/tidy" -GNinja -DPETSC_DIR="$real_petsc" -DPETSCCJM_QUICK_BUILD=ON -DPETSCCJM_BUILD_TESTS=ON
  sed -n 's/^ *"file": "\(.*\)",\?$/\1/p' "$work/tidy/compile_commands.json" | sort -u |
    xargs -d '\n' -P "$JOBS" -n 1 clang-tidy --quiet --config-file .clang-tidy -p "$work/tidy" \
      --extra-arg=-fno-caret-diagnostics
}
