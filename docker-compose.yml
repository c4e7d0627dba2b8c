# docs/fleet.md explains this file. Passwords go into URLs, so make them with `openssl rand -hex 24`.
x-lexifleet: &lexifleet
  image: lexifleet
  build:
    context: .
    dockerfile: worker/Dockerfile
  init: true
  environment:
    LEXIFLEET_DB: postgresql://lexifleet:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/lexifleet
    LEXIFLEET_BROKER: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  redis:
    image: redis:7
    user: redis
    command: [redis-server, --requirepass, "${REDIS_PASSWORD:?set REDIS_PASSWORD}", --maxmemory-policy, noeviction, --save, ""]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set REDIS_PASSWORD}
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
    ports: ["${LEXIFLEET_BIND:-127.0.0.1}:6379:6379"]
    restart: unless-stopped

  postgres:
    image: postgres:16
    command: [postgres, -c, max_connections=300]
    environment:
      POSTGRES_USER: lexifleet
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}
    healthcheck:
      test: [CMD, pg_isready, -h, 127.0.0.1, -U, lexifleet]
      interval: 5s
    ports: ["${LEXIFLEET_BIND:-127.0.0.1}:5432:5432"]
    volumes: ["results:/var/lib/postgresql/data"]
    restart: unless-stopped

  worker:
    <<: *lexifleet
    command: [worker, --concurrency, "${LEXIFLEET_CONCURRENCY:-1}", --events]
    healthcheck:  # Healthy while the database lists a live process on this host.
      test: [CMD-SHELL, "lexifleet status --format json | grep -qF \"$$(hostname):\""]
      interval: 60s
      start_period: 30s
    restart: unless-stopped

  cli:
    <<: *lexifleet
    profiles: [cli]
    command: [status]
    volumes: ["${LEXIFLEET_DATA:-.}:/data:ro"]
    working_dir: /data

  dashboard:
    <<: *lexifleet
    profiles: [dashboard]
    command: [dashboard, --host, 0.0.0.0, --allow-host, dashboard]
    environment:  # It refuses to start without its password.
      LEXIFLEET_DB: postgresql://lexifleet:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/lexifleet
      LEXIFLEET_DASHBOARD_PASSWORD:
    ports: ["${LEXIFLEET_BIND:-127.0.0.1}:8750:8750"]
    restart: unless-stopped

  flower:
    <<: *lexifleet
    profiles: [flower]
    # Compose checks variables even for profiles that are off, so this password is checked when Flower starts.
    entrypoint: [sh, -c, 'FLOWER_BASIC_AUTH="admin:$${FLOWER_PASSWORD:?set FLOWER_PASSWORD}" exec celery flower']
    environment:
      CELERY_BROKER_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis:6379/0
      FLOWER_PASSWORD:
    ports: ["${LEXIFLEET_BIND:-127.0.0.1}:5555:5555"]

volumes:
  results:
