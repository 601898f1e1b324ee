# Two instances on one PostgreSQL, behind Caddy. docs/operations.md says how to start it.
x-keyward: &keyward
  build:
    context: ..
    dockerfile: docker/Dockerfile
  restart: unless-stopped
  read_only: true
  cap_drop: [ALL]
  stop_grace_period: 15s
  depends_on:
    postgres:
      condition: service_healthy
  environment:
    KEYWARD_DATABASE_URL: postgres://keyward:${POSTGRES_PASSWORD:?set it in docker/.env}@postgres/keyward
    KEYWARD_SECRET: ${KEYWARD_SECRET:?set it in docker/.env}
    KEYWARD_PUBLIC_URL: ${KEYWARD_PUBLIC_URL:-http://localhost:8080}
    # Only the proxy is published, and it replaces the client's own X-Forwarded-For.
    KEYWARD_TRUST_PROXY: uniquelocal

services:
  keyward-1: *keyward
  keyward-2: *keyward

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: keyward
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in docker/.env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      # Over TCP: while the image sets up, a temporary server answers on the socket.
      test: [CMD, pg_isready, --host=127.0.0.1, --username=keyward]
      interval: 2s
      retries: 30

  proxy:
    image: caddy:2
    restart: unless-stopped
    depends_on: [keyward-1, keyward-2]
    ports:
      - 127.0.0.1:8080:8080
    volumes:
      - ./Caddyfile:/etc/caddy/Caddyfile:ro

volumes:
  postgres:
