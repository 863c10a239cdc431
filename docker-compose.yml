# docs/operations.md says how to make the two passwords and the first API key.
name: epikal

x-epikal: &epikal
  build: .
  env_file:
    - path: .env
      required: false
  # These win over env_file, so they look in .env themselves.
  environment:
    EPIKAL_DATABASE_URL: ${EPIKAL_DATABASE_URL:-postgresql://epikal:${POSTGRES_PASSWORD:?put it in .env}@postgres/epikal}
    EPIKAL_BROKER_URL: ${EPIKAL_BROKER_URL:-redis://:${REDIS_PASSWORD:?put it in .env}@redis/0}
  networks: [private]
  init: true
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-long-running: &long-running
  restart: unless-stopped
  # Longer than EPIKAL_DRAIN_SECONDS, so that running jobs can finish.
  stop_grace_period: 40s
  depends_on:
    migrate: {condition: service_completed_successfully}
    redis: {condition: service_healthy}

services:
  api:
    <<: [*long-running, *epikal]
    command: [serve, --host, 0.0.0.0]
    networks: [public, private]
    ports: ["${LISTEN:-127.0.0.1:8000}:8000"]
    healthcheck:
      test: [CMD, python, -c, "import urllib.request; urllib.request.urlopen('http://127.0.0.1:8000/readyz', timeout=8)"]
      interval: 15s
      timeout: 10s
      start_period: 5m

  worker:
    <<: [*long-running, *epikal]
    command: [worker]
    volumes: ["compiled:/cache"]
    healthcheck:
      test: [CMD, python, -m, worker.distributed.health]
      interval: 30s
      timeout: 20s
      start_period: 5m

  migrate:
    <<: *epikal
    command: [migrate]
    depends_on:
      postgres: {condition: service_healthy}

  postgres:
    image: postgres:17
    environment:
      POSTGRES_USER: epikal
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in .env}
    networks: [private]
    volumes: ["database:/var/lib/postgresql/data"]
    restart: unless-stopped
    healthcheck:
      # Over TCP, because the server that sets up a new volume answers on its socket too early.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, epikal]
      interval: 5s
      start_period: 1m

  redis:
    image: redis:7
    # It holds nothing that is worth saving.
    command: [redis-server, --save, "", --requirepass, "${REDIS_PASSWORD:?put it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?put it in .env}
    networks: [private]
    restart: unless-stopped
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 5s

networks:
  public:
  private:
    # With ISOLATED=false in .env, the workers can reach a database or a broker elsewhere.
    internal: ${ISOLATED:-true}

volumes:
  database:
  compiled:
