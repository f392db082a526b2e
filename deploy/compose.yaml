# UNTRIED: these containers have never been started. See docs/operations.md for what was checked.
# One host: PostgreSQL, three NATS nodes, a server and two workers. Their traffic stays on the private
# network, without TLS. Passwords become parts of URLs, so keep to letters and digits:
#
#   export COMPOSE_PROJECT_NAME=seisledger
#   printf '%s=%s\n' DATABASE_PASSWORD $(openssl rand -hex 16) NATS_PASSWORD $(openssl rand -hex 16) > .env
#   docker compose up --build --detach
#   docker compose exec serve seisledger user add NAME --role maintainer
#   docker compose exec serve seisledger token NAME

x-seisledger: &seisledger
  build: {context: .., dockerfile: deploy/Dockerfile}
  init: true
  restart: unless-stopped
  stop_grace_period: 45s
  # The archive, and the key that signs bulletins, are the same for all.
  volumes: ["files:/var/lib/seisledger"]
  environment:
    SEISLEDGER_DATABASE: postgresql://seisledger:${DATABASE_PASSWORD:?}@postgres/seisledger
    SEISLEDGER_NATS: nats://seisledger:${NATS_PASSWORD:?}@nats1:4222,nats://seisledger:${NATS_PASSWORD:?}@nats2:4222,nats://seisledger:${NATS_PASSWORD:?}@nats3:4222
    SEISLEDGER_ARCHIVE: /var/lib/seisledger/archive

x-nats: &nats
  image: nats:2.11-alpine
  restart: unless-stopped
  command:
    - sh
    - -c
    - >-
      exec nats-server --jetstream --name $$HOSTNAME --user seisledger --pass $$PASSWORD
      --cluster_name seisledger --cluster nats://route:$$PASSWORD@0.0.0.0:6222
      --routes nats://route:$$PASSWORD@nats1:6222,nats://route:$$PASSWORD@nats2:6222,nats://route:$$PASSWORD@nats3:6222
  environment:
    PASSWORD: ${NATS_PASSWORD:?}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    command: [postgres, -c, max_connections=200]
    shm_size: 256mb
    volumes: ["database:/var/lib/postgresql/data"]
    environment:
      POSTGRES_USER: seisledger
      POSTGRES_PASSWORD: ${DATABASE_PASSWORD:?}
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, seisledger]
      interval: 3s
      retries: 20

  # The stream needs no volume: it is refilled from the log.
  nats1: {<<: *nats, hostname: nats1}
  nats2: {<<: *nats, hostname: nats2}
  nats3: {<<: *nats, hostname: nats3}

  serve:
    <<: *seisledger
    command: [serve, --host, 0.0.0.0, --plain-http, --no-operator-token]
    # For CD-1.1 stations, also publish the port that the acquisition configuration names.
    ports: ["127.0.0.1:8480:8480"]
    depends_on:
      postgres: {condition: service_healthy}
      nats1: {condition: service_started}
      nats2: {condition: service_started}
      nats3: {condition: service_started}

  worker:
    <<: *seisledger
    command: [worker, --metrics, "0.0.0.0:8480"]
    deploy: {replicas: 2}
    # The server makes and migrates the store.
    depends_on:
      serve: {condition: service_healthy}

volumes:
  database:
  files:
