#!/usr/bin/env bash
# Runs the Windows Python of install.sh under Wine, on the code of this checkout, as in
#     tests/windows/python.sh -m leasepm solve beta=2
# Wine gets a network namespace with loopback only, which takes root.
set -euo pipefail
if [ "${1:-}" != --in-namespace ]; then
    exec unshare --net "$0" --in-namespace "$@"
fi
shift
ip link set lo up

root=$(realpath "$(dirname "$0")/../..")
work=$root/build/wine
python=${WINDOWS_HOME:-$root/build/windows}/python
as_windows() { echo "Z:${1//\//\\}"; }

# The packages, laid out as they install. Files keep their times, so Numba's cache stays valid.
mkdir -p "$work/packages/leasepm/conf" "$work/packages/leasepm_core"
find "$work/packages" -type f -not -path '*/__pycache__/*' -delete
for pair in pipeline:leasepm conf:leasepm/conf leasepm_core:leasepm_core; do
    tar -C "$root/${pair%:*}" --exclude __pycache__ -c . | tar -C "$work/packages/${pair#*:}" -x
done
cp "$root/tests/windows/sitecustomize.py" "$work/packages"

export WINEPREFIX=$work/prefix WINEDEBUG=-all WINEDLLOVERRIDES='mscoree,mshtml=;ucrtbase=n,b'
WINEPATH="$(as_windows "$python");$(as_windows "$python/Library/bin")"
PYTHONPATH=$(as_windows "$work/packages")
export WINEPATH PYTHONPATH
unset DISPLAY PYTHONUTF8 PYTHONIOENCODING  # so that the code page applies, as it does on Windows
unset PYTHONDONTWRITEBYTECODE  # or each process would compile all its libraries again

trap 'wineserver --kill || true' EXIT  # this prefix's server, with whatever a test left running
# Wine can't hand every kind of file to Python as a standard stream, but it can hand over a pipe.
: | wine "$python/python.exe" "$@" 2> >(cat >&2) | cat
