#!/usr/bin/env bash
# Installs Windows Python, with leasepm's dependencies and those of its tests, into the folder $1.
# It runs no Windows program. It needs micromamba, MinGW's binutils, and Python in $PYTHON.
set -euo pipefail
home=$(realpath -m "$1")
cd "$(dirname "$0")/../.."
pip=("${PYTHON:-python3}" -m pip --quiet)

rm -rf "$home"
# In a virtual environment, micromamba would lay out its packages for that environment's Python.
env -u VIRTUAL_ENV micromamba create --yes --quiet --platform win-64 --channel conda-forge \
    --prefix "$home/python" python=3.11

# Hydra's parser is pure Python, but has no wheel of its own.
"${pip[@]}" wheel --no-deps --wheel-dir "$home/wheels" . 'antlr4-python3-runtime==4.9.*'
# pip reads a dependency's conditions for this system, so those of Windows are named here.
"${pip[@]}" install --target "$home/python/Lib/site-packages" --upgrade --no-compile \
    --platform win_amd64 --python-version 3.11 --only-binary=:all: --find-links "$home/wheels" \
    "$home"/wheels/leasepm-*.whl colorama tzdata hypothesis openpyxl pytest pytest-xdist XlsxWriter

# Wheels built with Rust get random bytes from bcryptprimitives.dll, which Wine 8 lacks. This one
# has no code: it passes the call on to the older function that does the same.
printf 'EXPORTS\nProcessPrng = advapi32.SystemFunction036\n' > "$home/bcryptprimitives.def"
x86_64-w64-mingw32-as -o "$home/empty.o" /dev/null
x86_64-w64-mingw32-ld --shared --entry 0 -o "$home/python/bcryptprimitives.dll" \
    "$home/empty.o" "$home/bcryptprimitives.def"
touch "$home/installed"
