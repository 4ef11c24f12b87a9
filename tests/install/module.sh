#!/usr/bin/env bash
# Usage: module.sh <cmake> <build directory> <the module's directory in a prefix> <python>
# Installs a build, moves the prefix, and uses its Python module from outside the checkout.
set -euo pipefail

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp "$(dirname "$0")/module.py" "$scratch"
cd "$scratch"
"$1" --install "$2" --prefix "$scratch/installed" >/dev/null
mv installed moved
test -f "moved/$3/petsccjm/py.typed"
PYTHONPATH=$scratch/moved/$3:${PYTHONPATH:-} "$4" module.py
