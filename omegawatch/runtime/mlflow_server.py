"""MLflow's UI on loopback, over the store that we log to."""

from collections.abc import Iterator
from contextlib import contextmanager

from omegawatch.runtime.processes import HOST, free_port, python_child, wait_until_serving
from omegawatch.state.home import Home
from omegawatch.tracking.location import tracking_uri


@contextmanager
def mlflow_server(home: Home, preferred_port: int) -> Iterator[str]:
    port, log = free_port(preferred_port), home.log_file("mlflow")
    arguments = ["-m", "mlflow", "server", "--host", HOST, "--port", str(port), "--workers", "1"]
    artifacts = ["--no-serve-artifacts", "--default-artifact-root", str(home.root / "artifacts")]
    environment = {
        # Not an argument: other users of the machine can read those, and it may hold a password.
        "MLFLOW_BACKEND_STORE_URI": tracking_uri(home),
        "MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false",
        "MLFLOW_ENABLE_AI_GATEWAY": "false",
    }
    with python_child(arguments + artifacts, environment=environment, log=log) as child:
        wait_until_serving(child, port, "/health", name="The MLflow server", log=log)
        yield f"http://{HOST}:{port}"
