#!/bin/sh
# Installs this checkout, with Kafka support, into PREFIX: readable by all, with every kernel compiled.
set -eu
prefix=${1:?usage: deploy/install.sh PREFIX}
checkout=$(cd "$(dirname "$0")/.." && pwd)
umask 022

"${PYTHON:-python3}" -m venv "$prefix"
prefix=$(cd "$prefix" && pwd)
"$prefix/bin/python" -m pip install --quiet --disable-pip-version-check --no-cache-dir \
    --constraint "$checkout/constraints.txt" "${checkout}[kafka]"
install -m 755 "$checkout/deploy/start.sh" "$prefix/bin/creditstream-start"

# numba would keep a kernel that calls one which has changed in another file.
rm -rf "$prefix/kernels"
NUMBA_CACHE_DIR="$prefix/kernels" "$prefix/bin/python" "$checkout/deploy/precompile.py"
