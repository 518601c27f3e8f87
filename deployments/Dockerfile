# One image for the worker, the Prefect server and MLflow, so that their versions always match.
# Build from the repository's root: docker build -f deployments/Dockerfile -t omegawatch .
FROM python:3.11-slim

# The servers import Prefect and MLflow before omegawatch can switch their telemetry off.
ENV DO_NOT_TRACK=true \
    GX_ANALYTICS_ENABLED=false \
    MLFLOW_DISABLE_AGENT_HINT=true \
    MLFLOW_DISABLE_TELEMETRY=true \
    MLFLOW_MODEL_CATALOG_URI= \
    PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY=false \
    PREFECT_SERVER_ANALYTICS_ENABLED=false \
    PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT=false \
    PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS=false

COPY . /source
RUN pip install --no-cache-dir -c /source/constraints.txt '/source[dask,postgres]' \
    && useradd --create-home omegawatch \
    && install -d -o omegawatch /data

USER omegawatch
WORKDIR /data
CMD ["omegawatch", "--help"]
