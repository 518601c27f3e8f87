# A whole installation on one host; docs/operations.md has the steps. Ports are published on
# loopback only: neither Prefect nor MLflow asks for a login.
name: omegawatch

# Only `prefect` builds the image: several builds of one tag at once fail with "already exists".
x-service: &service
  image: omegawatch
  pull_policy: never
  init: true
  restart: unless-stopped

x-client: &client
  environment:
    PREFECT_API_URL: http://prefect:4200/api
    MLFLOW_TRACKING_URI: http://mlflow:5000
    OMEGAWATCH_HOME: /data/home
  # Feed keys and alert addresses.
  env_file:
    - path: product/.env
      required: false
  volumes:
    - worker:/data
    - ./product:/product:ro
  depends_on:
    prefect: {condition: service_healthy}
    mlflow: {condition: service_healthy}

services:
  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: omegawatch
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD to letters and digits}
      POSTGRES_DB: prefect
    configs:
      - source: databases
        target: /docker-entrypoint-initdb.d/databases.sql
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, omegawatch, --dbname, mlflow]
      interval: 5s
      retries: 30

  prefect:
    <<: *service
    build:
      context: ..
      dockerfile: deployments/Dockerfile
    pull_policy: build
    command: prefect server start --host 0.0.0.0 --port 4200
    environment:
      PREFECT_HOME: /data/prefect
      PREFECT_SERVER_DATABASE_CONNECTION_URL: postgresql+asyncpg://omegawatch:${POSTGRES_PASSWORD}@postgres:5432/prefect
      PREFECT_SERVER_UI_API_URL: /api
      PREFECT_SERVER_UI_STATIC_DIRECTORY: /data/prefect-ui
      # In memory, a restart would forget a running product's lease and never free its slot.
      PREFECT_SERVER_CONCURRENCY_LEASE_STORAGE: prefect.server.concurrency.lease_storage.filesystem
    ports:
      - 127.0.0.1:4200:4200
    volumes:
      - prefect:/data
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:4200/api/health').raise_for_status()"]
      interval: 10s
      retries: 30

  mlflow:
    <<: *service
    command: >-
      mlflow server --host 0.0.0.0 --port 5000 --workers 1
      --artifacts-destination /data/artifacts --allowed-hosts mlflow:5000,localhost:*,127.0.0.1:*
    environment:
      MLFLOW_BACKEND_STORE_URI: postgresql+psycopg2://omegawatch:${POSTGRES_PASSWORD}@postgres:5432/mlflow
      MLFLOW_ENABLE_AI_GATEWAY: "false"
      MLFLOW_SERVER_ENABLE_JOB_EXECUTION: "false"
    ports:
      - 127.0.0.1:5000:5000
    volumes:
      - mlflow:/data
    depends_on:
      postgres: {condition: service_healthy}
    healthcheck:
      test: [CMD, python, -c, "import httpx; httpx.get('http://127.0.0.1:5000/health').raise_for_status()"]
      interval: 10s
      retries: 30

  deploy:
    <<: [*client, *service]
    command: omegawatch deploy --config /product/omegawatch.toml
    restart: "no"

  worker:
    <<: [*client, *service]
    command: prefect worker start --pool omegawatch --type process

configs:
  databases:
    content: CREATE DATABASE mlflow;

volumes:
  postgres:
  prefect:
  mlflow:
  worker:
