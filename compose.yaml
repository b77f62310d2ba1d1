# Not run by CI. docs/deploy.md has the set-up that is tested.
# POSTGRES_PASSWORD=... docker compose up; the web service's log has the first admin's link.
x-greenroom: &greenroom
  build: .
  restart: unless-stopped
  stop_grace_period: 45s
  volumes: ["data:/data"] # also holds the generated secret key
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_started }
  environment:
    DATABASE_URL: postgres://postgres:${POSTGRES_PASSWORD:?letters and digits}@postgres:5432/postgres
    CELERY_BROKER_URL: redis://redis:6379/0
    GREENROOM_PUBLIC_URL: ${GREENROOM_PUBLIC_URL:-}
    GREENROOM_TRUSTED_PROXIES: ${GREENROOM_TRUSTED_PROXIES:-}

services:
  web:
    <<: *greenroom
    command: serve --host 0.0.0.0 --workers 2
    ports: ["127.0.0.1:8000:8000"]
  worker:
    <<: *greenroom
    command: worker
  beat:
    <<: *greenroom
    command: beat
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck: { test: pg_isready -h 127.0.0.1, interval: 2s, retries: 30 }
  redis:
    image: redis:7
    restart: unless-stopped

volumes:
  data:
  postgres:
