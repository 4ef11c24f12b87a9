#!/bin/sh
# Usage: setup.sh [tests | plots | bench]
# Installs what the build, and the tests or the scripts, lack on Debian or Ubuntu. Beside a PETSc that did not come from
# the system's packages it installs nothing, and only says what is missing.
set -eu

purpose=${1:-build}
missing=

have() { command -v "$1" >/dev/null 2>&1; }
need() { missing="$missing $*"; }
fail() {
  printf 'petsccjm: %s\n' "$*" >&2
  exit 1
}

# Prints the directory of the PETSc that the build will use, if there is one.
petsc_prefix() {
  if [ -n "${PETSC_DIR:-}" ]; then
    echo "$PETSC_DIR"
  elif have pkg-config; then
    pkg-config --variable=prefix PETSc 2>/dev/null || pkg-config --variable=prefix petsc 2>/dev/null || true
  elif [ -d /usr/lib/petsc/include ]; then
    echo /usr/lib/petsc
  fi
}

from_system_packages() {
  case $1 in
  "" | /usr/lib/petsc*) have apt-get ;;
  *) false ;;
  esac
}

as_root() {
  if [ "$(id -u)" -eq 0 ]; then
    "$@"
  elif have sudo; then
    sudo "$@"
  else
    fail "there is no sudo here. As root, run: apt-get install$missing"
  fi
}

# The names of PETSc's own packages carry its version, which only the package lists know.
need_petsc_tutorials() {
  version=$(apt-cache policy petsc-dev | sed -n 's/^ *Candidate: \([0-9]*\.[0-9]*\).*/\1/p')
  [ -n "$version" ] || fail "this system's package lists have no petsc-dev. Install PETSc and set PETSC_DIR."
  dpkg --compare-versions "$version" ge 3.18 ||
    fail "this system packages PETSc $version, and 3.18 or later is needed. Install one and set PETSC_DIR."
  need "libpetsc$version-dev-examples"
}

export LC_ALL=C
petsc=$(petsc_prefix)

have "${CXX:-c++}" || need g++
have cmake || need cmake
have pkg-config || need pkg-config
case $purpose in
plots | bench) "${PYTHON:-false}" -c 'import matplotlib' 2>/dev/null || need python3-matplotlib ;;
esac

if ! from_system_packages "$petsc"; then
  [ -n "$petsc" ] || fail "found no PETSc, and no apt-get to install it with. Install PETSc and set PETSC_DIR."
  [ -z "$missing" ] || fail "using the PETSc in $petsc, and so installing nothing. Please provide:$missing"
  exit 0
fi

# Only Matrix Market files and the sine transform need SciPy, so its absence stops nothing above.
[ "$purpose" != bench ] || "${PYTHON:-false}" -c 'import scipy' 2>/dev/null ||
  /usr/bin/python3 -c 'import scipy' 2>/dev/null || need python3-scipy
[ -n "$petsc" ] || need petsc-dev libslepc-real-dev
if [ -z "$petsc" ] || [ "$purpose" = tests ]; then
  [ -d /usr/include/catch2 ] || [ -d /usr/local/include/catch2 ] || need catch2
fi
[ -n "$missing" ] || exit 0

echo "petsccjm: about to install with apt-get, as root:$missing"
[ -n "$petsc" ] || echo "petsccjm: PETSc's tutorials come too, for the tests. To use your own PETSc, set PETSC_DIR."
as_root apt-get update -q || echo "petsccjm: some package lists could not be updated; trying with those at hand."
[ -n "$petsc" ] || need_petsc_tutorials
# shellcheck disable=SC2086 # a list of words
as_root env DEBIAN_FRONTEND=noninteractive apt-get install -q -y --no-install-recommends $missing
