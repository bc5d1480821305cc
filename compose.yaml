# Untested: this file has never been started. docs/operations.md says how to use it.
name: counterfoil

services:
  counterfoil:
    build: .
    init: true
    restart: unless-stopped
    stop_grace_period: 15s
    env_file: .env
    environment:
      DATABASE_URL: postgresql://counterfoil:${POSTGRES_PASSWORD:?set it in .env}@postgres/${POSTGRES_DATABASE:-counterfoil}
      REDIS_URL: redis://redis:6379/0
      COUNTERFOIL_URL: ${COUNTERFOIL_URL:?set it in .env}
      COUNTERFOIL_DATA_DIR: /data
    # Loopback only: a proxy on the host ends TLS.
    ports: ["127.0.0.1:8000:8000"]
    volumes: ["data:/data", "backups:/backups"]
    depends_on:
      postgres: {condition: service_healthy}
      redis: {condition: service_started}
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/readyz', timeout=10)"]
      timeout: 15s
      start_period: 2m

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: counterfoil
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "counterfoil"]
      interval: 5s
      retries: 12

  redis:
    image: redis:7
    restart: unless-stopped
    # Nothing in Redis needs to outlive it.
    command: ["redis-server", "--save", ""]

volumes:
  backups:
  data:
  postgres:
