# UNTRIED: this image has never been built. See docs/operations.md for what was checked.
# From the project's root: docker build -f deploy/Dockerfile -t seisledger .

# The full image has a compiler, for any dependency without a wheel for the platform.
FROM python:3.11 AS build
WORKDIR /source
COPY pyproject.toml constraints.txt README.md LICENSE ./
COPY seisledger seisledger
RUN python -m venv /opt/seisledger \
    && /opt/seisledger/bin/pip install --no-cache-dir --constraint constraints.txt '.[postgres,s3]'

FROM python:3.11-slim
COPY --from=build /opt/seisledger /opt/seisledger
RUN useradd --uid 8480 --home-dir /var/lib/seisledger --create-home seisledger
ENV PATH=/opt/seisledger/bin:$PATH \
    SEISLEDGER_STORE=/var/lib/seisledger/store \
    SEISLEDGER_LOG_FORMAT=json \
    NUMBA_CACHE_DIR=/var/lib/seisledger/.cache/numba
USER seisledger
WORKDIR /var/lib/seisledger
RUN mkdir archive
VOLUME /var/lib/seisledger
EXPOSE 8480
HEALTHCHECK --interval=15s --timeout=10s --start-period=120s \
    CMD ["python", "-c", "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8480/ready')"]
ENTRYPOINT ["seisledger"]
# Publish the port on loopback only, or behind a proxy that adds TLS.
CMD ["serve", "--host", "0.0.0.0", "--plain-http"]
