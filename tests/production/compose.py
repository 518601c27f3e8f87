"""Runs the services of deployments/compose.yaml as plain processes on loopback."""

import os
import secrets
import shlex
import shutil
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import yaml

from omegawatch.runtime.processes import HOST, free_port, python_child, wait_until_serving
from tests.support.services import require

DEPLOYMENTS = Path(__file__).resolve().parents[2] / "deployments"
COMPOSE = yaml.safe_load((DEPLOYMENTS / "compose.yaml").read_text())


class NativeCompose(ExitStack):
    """Commands and environments come from the file; only hosts, ports and folders are swapped."""

    def __init__(self, folder):
        super().__init__()
        self.folder, self.password = folder, secrets.token_hex(8)
        self.ports = {name: free_port() for name in ("postgres", "prefect", "mlflow")}
        self.prefect = f"http://{HOST}:{self.ports['prefect']}/api"
        self.mlflow = f"http://{HOST}:{self.ports['mlflow']}"

    def start_servers(self):
        self.enter_context(_postgres(self.ports["postgres"], self.password))
        children = {name: self.start(name) for name in ("prefect", "mlflow")}
        for name, path in (("prefect", "/api/health"), ("mlflow", "/health")):
            wait_until_serving(
                children[name], self.ports[name], path, name=name, log=self.log(name)
            )

    def start(self, name):
        arguments = ["-m", *self.command(name)]
        child = python_child(arguments, environment=self.environment(name), log=self.log(name))
        return self.enter_context(child)

    def log(self, name):
        return self.folder / f"{name}.log"

    def command(self, name):
        return shlex.split(self._native(COMPOSE["services"][name]["command"]))

    def environment(self, name):
        own = {"PREFECT_API_URL": self.prefect, "PREFECT_HOME": str(self.folder / name)}
        given = COMPOSE["services"][name]["environment"]
        return own | {key: self._native(value) for key, value in given.items()}

    def _native(self, text):
        for name, port in {"postgres": 5432, "prefect": 4200, "mlflow": 5000}.items():
            text = text.replace(f"{name}:{port}", f"{HOST}:{self.ports[name]}")
            text = text.replace(f"--port {port}", f"--port {self.ports[name]}")
        text = text.replace("0.0.0.0", HOST).replace("${POSTGRES_PASSWORD}", self.password)
        return text.replace("/data/", f"{self.folder}/").replace("/product/", f"{self.folder}/")


@contextmanager
def _postgres(port, password):
    found = [*Path("/usr/lib/postgresql").glob("*/bin/initdb"), shutil.which("initdb")]
    programs = Path(require(found[0], "PostgreSQL")).parent
    settings = COMPOSE["services"]["postgres"]["environment"]
    user = "postgres" if os.geteuid() == 0 else None  # it refuses to run as root
    with tempfile.TemporaryDirectory() as folder:

        def call(program, *arguments):
            environment = os.environ | {"PGPASSWORD": password}
            command = [programs / program, *map(str, arguments)]
            subprocess.run(command, user=user, cwd=folder, env=environment, check=True)

        Path(folder, "password").write_text(password)
        if user:
            shutil.chown(folder, user)
        owner = ["--username", settings["POSTGRES_USER"]]
        call("initdb", "data", *owner, "--pwfile=password", "--auth=scram-sha-256", "-E", "UTF8")
        options = f"-h {HOST} -p {port} -k {folder}"
        call("pg_ctl", "start", "--wait", "-D", "data", "-l", "log", "-o", options)
        try:
            connection = ["--host", HOST, "--port", port, *owner]
            call("createdb", *connection, settings["POSTGRES_DB"])
            statement = COMPOSE["configs"]["databases"]["content"]
            call("psql", *connection, "-d", settings["POSTGRES_DB"], "-c", statement)
            yield
        finally:
            call("pg_ctl", "stop", "-D", "data", "-m", "immediate")
