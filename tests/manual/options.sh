#!/usr/bin/env bash
# Usage: options.sh <program that calls KSPSetFromOptions> <options.md> <petsccjm.h>
# The manual lists the options that -help shows, with the same choices, and the functions that the header declares.
set -euo pipefail
export LC_ALL=C
program=$1 manual=$2 header=$3

option='-(ksp|pc)_cjm_[a-z_]+'
function='\b(KSP|PC|Mat)?CJM[A-Z][a-z][A-Za-z]+\('

# Both print a line an option: its name, then its choices if it has any.
options_in_help() {
  "$program" -da_grid_x 5 -da_grid_y 5 -ksp_type cjm -pc_type cjm -help |
    sed -nE "/^ *$option/ { s/^ *($option).*\(choose one of\)(( [A-Za-z_]+)+).*/\1\3/p; t; s/^ *($option).*/\1/p }" |
    tr '[:upper:]' '[:lower:]'
}
options_in_manual() { sed -nE "s/^\| \`($option)( ([a-z_]+(\\\\\|[a-z_]+)+))?.*/\1 \4/p" "$manual" | sed 's/\\|/ /g; s/ $//'; }

# agree WHAT LIST LIST
agree() {
  [ -n "$2" ] || { echo "found no $1" && exit 1; }
  diff --unified=0 --label "$1" <(sort -u <<<"$2") --label "$manual" <(sort -u <<<"$3")
}

shown=$(options_in_help)
agree "options under -help" "$shown" "$(options_in_manual)"
agree "functions in the header" "$(grep ^PETSCCJM_EXTERN "$header" | grep -oE "$function")" "$(grep -oE "$function" "$manual")"
