#!/bin/sh
# Starts Redis on the Compose network. The password goes in by standard input, out of sight of ps.
set -eu
case ${REDIS_PASSWORD:-} in
    "" | *[!A-Za-z0-9_-]*)
        echo "REDIS_PASSWORD must be letters, digits, '_' or '-', since it goes into a URL" >&2
        exit 1
        ;;
esac

exec redis-server /config/redis.conf - <<END
bind 0.0.0.0
dir /data
requirepass $REDIS_PASSWORD
END
