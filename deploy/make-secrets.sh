#!/bin/sh
# Writes random secrets for compose.yaml to .env beside it. Never replaces that file.
set -euC
umask 077
for name in REDIS_PASSWORD MQTT_ENGINE_PASSWORD MQTT_FEEDER_PASSWORD MQTT_READER_PASSWORD HTTP_TOKEN
do
    secret=$(od -An -N24 -tx1 /dev/urandom)
    echo "$name=$(echo "$secret" | tr -d ' \n')"
done >"$(dirname "$0")/.env"
