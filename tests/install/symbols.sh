#!/usr/bin/env bash
# Usage: symbols.sh PLUGIN PETSC_LIBRARY PETSC_INCLUDE_DIRECTORY...
# Distributions export every symbol of PETSc, but a default build exports only those that it declares PETSC_EXTERN.
set -euo pipefail
export LC_ALL=C

names() { nm --dynamic --format=posix "$@" | sed 's/[@ ].*//' | sort -u; }

needed=$(comm -12 <(names --undefined-only "$1") <(names --defined-only "$2"))
# A declaration runs up to its parameters or its semicolon, and may name a pointer to a function.
exported=$(grep -RhzoP --include='petsc*.h' --include='*impl.h' '\bPETSC_EXTERN(_TLS)?\s[^(;]*(\(\*\w+\))?' "${@:3}" |
  tr -cs 'A-Za-z0-9_' '\n' | sort -u)
[ -n "$needed" ] || { echo "$1 takes no symbol from $2" >&2 && exit 1; }
hidden=$(comm -23 <(echo "$needed") <(echo "$exported"))
[ -z "$hidden" ] || { printf 'A default build of PETSc hides:\n%s\n' "$hidden" >&2 && exit 1; }
