#!/usr/bin/env bash
# The library's dependencies run one way: plugin -> solver -> levels and bounds -> sweepers -> matrix -> grid ->
# kernels, with schedule and support as leaves.
set -euo pipefail
cd "$(dirname "$0")/../src"

declare -A may_include=(
  [plugin]='plugin|solver|levels|bounds|sweepers|matrix|grid|kernels|schedule|support'
  [solver]='solver|levels|bounds|sweepers|matrix|grid|kernels|schedule|support'
  [levels]='levels|sweepers|matrix|grid|kernels|schedule|support'
  [bounds]='bounds|matrix|grid|kernels|schedule|support'
  [sweepers]='sweepers|matrix|grid|kernels|schedule|support'
  [matrix]='matrix|grid|kernels|support'
  [grid]='grid|kernels|support'
  [kernels]='kernels'
  [schedule]='schedule'
  [support]='support|kernels/buffer\.hpp'
)
include='^\s*#\s*include\s*'
status=0

# forbid RULE GREP_ARGUMENT...
forbid() {
  if grep -rnP "${@:2}"; then
    echo "^ $1"
    status=1
  fi
}

for directory in */; do
  layer=${directory%/}
  allowed=${may_include[$layer]:?"src/$layer has no place among the layers"}
  forbid "$layer may include only from $allowed" "$include\"(?!($allowed)[/\"]|petsccjm\.h)" "$layer"
done
forbid "kernels and schedule use neither PETSc nor MPI" "${include}[<\"](petsc|slepc|mpi)" kernels schedule
forbid "only plugin and support include PETSc's private headers" --exclude-dir={plugin,support} "$include.petsc/private" .
forbid "only support tests PETSc's version" --exclude-dir=support 'PETSC_VERSION_(LT|LE|EQ|GE|GT)' .

forbid "a test that needs the collection of matrices has the tag [collection]" -z \
  '(?s)TEST_CASE\((?:(?!\[collection\]|\n}).)*NEED_COLLECTION' -l ../tests --include='*.cpp'

slepc_users=$(grep -rlP "$include.slepc" . || true)
if [ "$(wc -w <<<"$slepc_users")" -ne 1 ]; then
  echo "exactly one file includes SLEPc, but these do: $slepc_users"
  status=1
fi
exit $status
