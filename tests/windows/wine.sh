#!/bin/sh
# Runs tests under Windows Python and PyPI's Windows wheels, by way of Wine. Needs micromamba.
# Usage: sh tests/windows/wine.sh [PYTEST ARGUMENTS]
set -eu
cd "$(dirname "$0")/../.."

home=${STPDE_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/stpde-wine}
site=$home/python/Lib/site-packages
pip="${PYTHON:-.venv/bin/python} -m pip --quiet --disable-pip-version-check"
for_windows="--platform win_amd64 --python-version 3.12 --only-binary :all:"
export WINEPREFIX="$home/prefix" WINEPATH="Z:$home/python;Z:$home/python/Library/bin"
export WINEDEBUG=-all LC_ALL=C.UTF-8 PYTHONPATH="Z:$PWD"
export WINEDLLOVERRIDES='mscoree=;mshtml=;ucrtbase=n,b' # NumPy needs the ucrtbase beside Python
# HDF5 looks through its plugins for each variable, and Wine maps them anew each time until Linux
# allows no more maps. The engine needs none of them.
mkdir -p "$home/no-plugins"
export HDF5_PLUGIN_PATH="Z:$home/no-plugins"

if [ ! -f "$home/python/python.exe" ]; then
    micromamba create -y -q -p "$home/python" --platform win-64 -c conda-forge python=3.12
    rm -f "$home/python/DLLs/_wmi.pyd" # it calls what Wine 8 lacks, and Python does without it
fi
if ! cmp -s pyproject.toml "$home/installed"; then
    rm -rf "$site" "$home/wheels"
    $pip wheel --no-deps --wheel-dir "$home/wheels" .
    # pip judges markers by this machine, so what only Windows needs is named.
    $pip install $for_windows --no-compile --target "$site" "$home"/wheels/stpde*.whl \
        tzdata colorama pytest openpyxl zarr
    rm -r "$site/stpde_engine" # the tests run on the checkout
    # With --target, pip leaves out gmsh's DLL.
    $pip download $for_windows --no-deps --dest "$home/wheels" 'gmsh<5'
    python3 -m zipfile -e "$home"/wheels/gmsh*.whl "$home/wheels/gmsh"
    find "$home/wheels/gmsh" -name '*.dll' -exec cp {} "$site" ';'
    cp pyproject.toml "$home/installed"
fi
[ -d "$WINEPREFIX" ] || { wine wineboot -i && wine winecfg -v win10; } >/dev/null 2>&1

[ $# -gt 0 ] || set -- tests/windows tests/output/test_staging.py
# Under Wine 8, asyncio can miss a wake-up, and then zarr waits for ever: -k 'not zarr' avoids it.
set -- -o faulthandler_timeout=300 -o faulthandler_exit_on_timeout=true "$@"
# Windows Python needs pipes, not Unix files, as its standard streams.
true | { wine "$home/python/python.exe" -m pytest -p no:cacheprovider "$@" 2>&1 &&
    echo 0 >"$home/status" || echo 1 >"$home/status"; } | cat
exit "$(cat "$home/status")"
