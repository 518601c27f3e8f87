"""Which product to run: a configuration file, a preset or data files, plus overriding options."""

import re
import tomllib
from importlib import resources
from pathlib import Path
from typing import Any

from omegawatch.config.product import AlertOptions, Product
from omegawatch.errors import InputError
from omegawatch.options import Options

DEFAULT_PRESET = "sample"
_DEPLOYMENTS = "omegawatch.deployments"


class Request(Options):
    """The flows' parameter. It names the configuration and never holds it, so that no
    credential reaches Prefect and an edit takes effect without a new deployment."""

    config: str | None = None
    preset: str | None = None
    # Configuration keys that replace those of the file or preset; sections are merged.
    overrides: dict[str, Any] = {}  # noqa: RUF012 - pydantic copies defaults

    def load(self) -> Product:
        if self.config and self.preset:
            raise InputError("give --config or --preset, not both")
        folder, values = Path.cwd(), {}
        if self.config:
            folder, values = Path(self.config).absolute().parent, _read_toml(Path(self.config))
            values.setdefault("name", Path(self.config).stem)
        elif self.preset or "source" not in self.overrides:
            values = tomllib.loads(preset_text(self.preset or DEFAULT_PRESET))
        try:
            return Product.parse(_merged(values, self.overrides), context={"folder": folder})
        except InputError as error:
            if not self.config:
                raise
            problems = "".join(f"\n  - {line}" for line in str(error).splitlines())
            raise InputError(f"{self.config} is not a valid configuration:{problems}") from None

    def legible_alerts(self) -> AlertOptions:
        """The alert addresses, as far as a broken configuration still gives them."""
        section = re.search(r"(?ms)^\s*\[alerts\].*?(?=^\s*\[+\w|\Z)", self._text())
        try:
            return AlertOptions.parse(tomllib.loads(section[0] if section else "")["alerts"])
        except (KeyError, ValueError):
            return AlertOptions()

    def legible_name(self) -> str | None:
        """The product's name, if a broken configuration still gives it."""
        top = re.split(r"(?m)^\s*\[", self._text())[0]
        line = re.search(r"(?m)^\s*name\s*=.*", top)
        try:
            name = self.overrides.get("name") or tomllib.loads(line[0] if line else "").get("name")
        except ValueError:
            return None
        name = name or (self._text() and Path(self.config or "").stem)
        return name if isinstance(name, str) and name.isprintable() and name else None

    def _text(self) -> str:
        try:
            return Path(self.config or "").read_text("utf-8-sig", errors="replace")
        except OSError:
            return ""


def preset_names() -> list[str]:
    files = resources.files(_DEPLOYMENTS).joinpath("presets").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def preset_text(name: str) -> str:
    if name not in preset_names():
        raise InputError(f"there is no preset {name!r}; choose from {', '.join(preset_names())}")
    return resources.files(_DEPLOYMENTS).joinpath("presets", f"{name}.toml").read_text("utf-8")


def starter_text(preset: str) -> str:
    """What `omegawatch init` writes: the preset inside a commented list of every other key."""
    template = resources.files(_DEPLOYMENTS).joinpath("starter.toml").read_text("utf-8")
    return template.replace("# PRESET\n", preset_text(preset))


def _read_toml(path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(path.read_text("utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read the configuration {path}: {error.strerror}") from None
    except UnicodeDecodeError:
        raise InputError(f"{path} is not UTF-8 text; save it as UTF-8") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None


def _merged(values: dict[str, Any], overrides: dict[str, Any]) -> dict[str, Any]:
    merged = dict(values)
    for key, value in overrides.items():
        both_sections = isinstance(value, dict) and isinstance(values.get(key), dict)
        merged[key] = values[key] | value if both_sections else value
    return merged
