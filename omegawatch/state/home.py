"""The folder that holds all local state."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from omegawatch.errors import InputError
from omegawatch.state.files import read_document, write_document

HOME_FORMAT = 1
REPORT_FILE = "report.html"


@dataclass(frozen=True)
class Home:
    root: Path

    @classmethod
    def at(cls, folder: str | Path | None = None) -> Self:
        """The home in `folder`, OMEGAWATCH_HOME or ./.omegawatch. Nothing is created."""
        chosen = folder or os.environ.get("OMEGAWATCH_HOME") or ".omegawatch"
        home = cls(Path(chosen).expanduser().absolute())
        if home.root.exists() and not home.root.is_dir():
            raise InputError(f"the home {home.root} is a file; give --home a folder")
        if home._marker.exists():
            read_document(home._marker, HOME_FORMAT)
        return home

    @property
    def exists(self) -> bool:
        return self._marker.exists()

    def create(self) -> Self:
        if not self._marker.exists():
            write_document(self._marker, HOME_FORMAT, {})
        return self

    @property
    def _marker(self) -> Path:
        return self.root / "home.json"

    @property
    def mlflow_database(self) -> Path:
        return self.root / "mlflow.db"

    @property
    def prefect_folder(self) -> Path:
        return self.root / "prefect"

    @property
    def prefect_database(self) -> Path:
        return self.prefect_folder / "prefect.db"

    def artifact_folder(self, product: str) -> Path:
        return self.root / "artifacts" / slug(product)

    def product_folder(self, product: str) -> Path:
        return self.root / "products" / slug(product)

    def product_folders(self) -> list[Path]:
        return sorted(self.root.glob("products/*/"))

    def report_file(self, product: str) -> Path:
        return self.product_folder(product) / REPORT_FILE

    def log_file(self, name: str) -> Path:
        (self.root / "logs").mkdir(parents=True, exist_ok=True)
        return self.root / "logs" / f"{name}.log"


def slug(name: str) -> str:
    """A name that is safe in paths and Prefect keys, and differs wherever the names do."""
    plain = re.sub(r"[^a-z0-9]+", "-", name.lower()).strip("-")[:60]
    if plain == name:
        return name
    return f"{plain or 'product'}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"
