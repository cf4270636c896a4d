# From the top of the checkout: docker build -f deploy/Dockerfile -t creditstream .
FROM python:3.11-slim-bookworm AS base
# numba keys its cache on the processor. Naming one makes the kernels that the builder compiles
# valid on every host. x86-64-v3 lets them use AVX2, which every host must then have.
ARG CPU=generic
ENV NUMBA_CPU_NAME=$CPU \
    NUMBA_CPU_FEATURES=""

FROM base AS build
COPY . /src
RUN sh /src/deploy/install.sh /opt/creditstream

FROM base
RUN groupadd --gid 10001 creditstream \
    && useradd --uid 10001 --gid 10001 --no-create-home --home-dir /var/lib/creditstream \
        --shell /usr/sbin/nologin creditstream \
    && install -d -m 700 -o 10001 -g 10001 /var/lib/creditstream
# The same path as in the build, since the cache is keyed on that too.
COPY --from=build /opt/creditstream /opt/creditstream
COPY LICENSE /opt/creditstream/
ENV PATH=/opt/creditstream/bin:$PATH \
    NUMBA_CACHE_DIR=/tmp/kernels \
    XDG_DATA_HOME=/var/lib \
    PYTHONUNBUFFERED=1
USER 10001:10001
WORKDIR /var/lib/creditstream
# Holds the book when Redis is embedded.
VOLUME /var/lib/creditstream
EXPOSE 8350
HEALTHCHECK --interval=30s --timeout=10s --start-period=5m \
    CMD ["python", "-c", "import urllib.request as r; r.build_opener(r.ProxyHandler({})).open('http://127.0.0.1:8350/readyz', timeout=5)"]
ENTRYPOINT ["/opt/creditstream/bin/creditstream-start"]
# Refuses to start without CREDITSTREAM_HTTP_TOKEN.
CMD ["run", "--http", "0.0.0.0:8350"]
