#!/bin/sh
# Runs `creditstream ARGUMENTS` with the kernels that install.sh compiled.
# numba ignores a cache that it cannot write to, so the process gets a copy of its own.
set -eu
bin=$(dirname "$0")
mkdir -p "${NUMBA_CACHE_DIR:?must name a private folder that this user can write to}"
cp -Rf "$bin/../kernels/." "$NUMBA_CACHE_DIR"
exec "$bin/creditstream" "$@"
