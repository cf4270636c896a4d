# creditstream with its own Redis and Mosquitto. No secret has a default:
#   sh deploy/make-secrets.sh
#   docker compose -f deploy/compose.yaml up --build --detach --wait
name: creditstream

x-confined: &confined
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  creditstream:
    <<: *confined
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command: [run, --http, "0.0.0.0:8350", --config, /config/creditstream.toml]
    environment:
      CREDITSTREAM_REDIS: redis://:${REDIS_PASSWORD:?run deploy/make-secrets.sh}@redis:6379
      CREDITSTREAM_MQTT: mqtt://engine:${MQTT_ENGINE_PASSWORD:?run deploy/make-secrets.sh}@mosquitto:1883
      CREDITSTREAM_HTTP_TOKEN: ${HTTP_TOKEN:?run deploy/make-secrets.sh}
      CREDITSTREAM_LOG_FORMAT: json
    volumes:
      - ./creditstream.toml:/config/creditstream.toml:ro
    tmpfs: ["/tmp:mode=1777"]
    # Loopback only, because nothing here speaks TLS.
    ports: ["127.0.0.1:8350:8350"]
    networks: [default, storage]
    depends_on:
      redis:
        condition: service_healthy
      mosquitto:
        condition: service_started
    init: true
    # Each stage of a clean stop gets 20 seconds.
    stop_grace_period: 90s

  redis:
    <<: *confined
    image: redis:7.2-alpine
    user: redis
    entrypoint: [sh, /config/redis.sh]
    environment:
      REDIS_PASSWORD: ${REDIS_PASSWORD:?run deploy/make-secrets.sh}
    volumes:
      - ./redis.conf:/config/redis.conf:ro
      - ./compose/redis.sh:/config/redis.sh:ro
      - redis:/data
    networks: [storage]
    healthcheck:
      # redis-cli also exits with 0 while the data are still loading.
      test: [CMD-SHELL, "REDISCLI_AUTH=$$REDIS_PASSWORD redis-cli -p 6379 ping | grep -q PONG"]
      interval: 5s
      start_period: 5m
    stop_grace_period: 60s

  mosquitto:
    <<: *confined
    image: eclipse-mosquitto:2.0
    user: mosquitto
    entrypoint: [sh, /config/mosquitto.sh]
    environment:
      MQTT_ENGINE_PASSWORD: ${MQTT_ENGINE_PASSWORD:?run deploy/make-secrets.sh}
      MQTT_FEEDER_PASSWORD: ${MQTT_FEEDER_PASSWORD:?run deploy/make-secrets.sh}
      MQTT_READER_PASSWORD: ${MQTT_READER_PASSWORD:?run deploy/make-secrets.sh}
    volumes:
      - ./compose/mosquitto.conf:/config/mosquitto.conf:ro
      - ./compose/mosquitto.acl:/config/mosquitto.acl:ro
      - ./compose/mosquitto.sh:/config/mosquitto.sh:ro
      - mosquitto:/mosquitto/data
    # mosquitto_passwd works in /tmp.
    tmpfs: ["/secrets:mode=1777", "/tmp:mode=1777"]
    ports: ["127.0.0.1:1883:1883"]
    stop_grace_period: 60s

networks:
  storage:
    internal: true

volumes:
  redis:
  mosquitto:
