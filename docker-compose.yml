# PostgreSQL, the API and any number of workers. docs/deployment.md has the three commands that start it.
x-yardhold: &yardhold
  build:
    context: .
    dockerfile: docker/Dockerfile
  environment:
    YARDHOLD_DATABASE_URL: postgresql://yardhold@database/yardhold
    PGPASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
    # Each is passed on from .env or the shell. One that is empty keeps its default.
    YARDHOLD_DATABASE_CONNECTIONS: ${YARDHOLD_DATABASE_CONNECTIONS:-}
    YARDHOLD_MAX_UPLOAD_MB: ${YARDHOLD_MAX_UPLOAD_MB:-}
    YARDHOLD_MAX_BODY_MB: ${YARDHOLD_MAX_BODY_MB:-}
    YARDHOLD_MAX_TIME_LIMIT_S: ${YARDHOLD_MAX_TIME_LIMIT_S:-}
    YARDHOLD_MAX_QUEUED_JOBS: ${YARDHOLD_MAX_QUEUED_JOBS:-}
    YARDHOLD_RATE_PER_S: ${YARDHOLD_RATE_PER_S:-}
    YARDHOLD_RATE_BURST: ${YARDHOLD_RATE_BURST:-}
    YARDHOLD_WORKER_TIMEOUT_S: ${YARDHOLD_WORKER_TIMEOUT_S:-}
    YARDHOLD_MAX_FAILURES: ${YARDHOLD_MAX_FAILURES:-}
    YARDHOLD_SOLVER_MEMORY_MB: ${YARDHOLD_SOLVER_MEMORY_MB:-}
    YARDHOLD_RETENTION_DAYS: ${YARDHOLD_RETENTION_DAYS:-}
    YARDHOLD_WEBHOOK_HOSTS: ${YARDHOLD_WEBHOOK_HOSTS:-}
    YARDHOLD_WEBHOOK_SECRET: ${YARDHOLD_WEBHOOK_SECRET:-}
    YARDHOLD_WEBHOOK_OLD_SECRET: ${YARDHOLD_WEBHOOK_OLD_SECRET:-}
    YARDHOLD_WEBHOOK_RETRY_S: ${YARDHOLD_WEBHOOK_RETRY_S:-}
    YARDHOLD_LOG_LEVEL: ${YARDHOLD_LOG_LEVEL:-}
    YARDHOLD_LOG_FORMAT: ${YARDHOLD_LOG_FORMAT:-}
  depends_on:
    database:
      condition: service_healthy
  init: true
  restart: unless-stopped
  stop_grace_period: 20s
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

services:
  database:
    image: postgres:18
    environment:
      POSTGRES_USER: yardhold
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?Set POSTGRES_PASSWORD, for example in .env}
    volumes:
      - database:/var/lib/postgresql
    healthcheck:
      test: [CMD, pg_isready, --host=127.0.0.1, --username=yardhold]
      interval: 2s
      retries: 30
    restart: unless-stopped

  api:
    <<: *yardhold
    command: [serve, --host, 0.0.0.0, --workers, "0"]
    ports:
      - 127.0.0.1:8000:8000
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as web; web.urlopen('http://127.0.0.1:8000/readyz')"]
      interval: 10s
      start_period: 30s

  worker:
    <<: *yardhold
    command: [worker]

volumes:
  database:
