#!/bin/sh
# Starts Mosquitto with the three users of mosquitto.acl, their passwords taken from variables.
set -eu
umask 077

user() {
    case $2 in
        "" | *[!A-Za-z0-9_-]*)
            echo "the $1's password must be letters, digits, '_' or '-', since it goes into a URL" >&2
            exit 1
            ;;
    esac
    echo "$1:$2"
}

{
    user engine "${MQTT_ENGINE_PASSWORD:-}"
    user feeder "${MQTT_FEEDER_PASSWORD:-}"
    user reader "${MQTT_READER_PASSWORD:-}"
} >/secrets/passwords
mosquitto_passwd -U /secrets/passwords
# Mosquitto wants this file to be its own, and private.
cat /config/mosquitto.acl >/secrets/acl

exec mosquitto -c /config/mosquitto.conf
