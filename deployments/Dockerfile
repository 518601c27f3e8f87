# One image for the worker, the Prefect server and MLflow, so that their versions always match.
# Build from the repository's root: docker build -f deployments/Dockerfile -t omegawatch .
FROM python:3.11 AS wheel
# This stage has the C compiler that the inner loops of discovery need.
COPY . /source
RUN pip wheel --no-deps --wheel-dir /wheel /source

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

COPY --from=wheel /wheel /source/constraints.txt /wheel/
RUN pip install --no-cache-dir -c /wheel/constraints.txt "$(echo /wheel/*.whl)[dask,postgres]" \
    && useradd --create-home omegawatch \
    && install -d -o omegawatch /data

USER omegawatch
WORKDIR /data
CMD ["omegawatch", "--help"]
