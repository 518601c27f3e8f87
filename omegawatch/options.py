"""The base of every group of options: frozen, no unknown keys, errors that name the key."""

import difflib
import re
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from omegawatch.errors import InputError

_UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks"}


class Options(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, hide_input_in_errors=True
    )

    @classmethod
    def parse(cls, values: Mapping[str, Any], *, context: Mapping[str, Any] | None = None) -> Self:
        """Validate `values`, reporting every bad key in one `InputError`."""
        try:
            return cls.model_validate(values, context=context)
        except ValidationError as error:
            problems = [_describe(problem) for problem in error.errors()]
            raise InputError("\n".join(dict.fromkeys(problems))) from None


def read_age(given: object) -> timedelta:
    """Such as "12h", "35d" or "8w". A bare number counts days."""
    if not (match := re.fullmatch(r"(\d{1,5}(?:\.\d+)?) ?([smhdw]?)", str(given).strip())):
        raise InputError(f"{given!r} is not an age; write it as 12h, 35d or 8w")
    return timedelta(**{_UNITS[match[2] or "d"]: float(match[1])})


def _describe(problem: Mapping[str, Any]) -> str:
    key = "".join(
        f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in problem["loc"]
    ).lstrip(".")
    if problem["type"] == "extra_forbidden":
        # The value is left out: a misspelt key may hold a credential.
        close = difflib.get_close_matches(str(problem["loc"][-1]), _known_keys(Options), n=1)
        misspelt = close and close[0] != problem["loc"][-1]
        return f"{key}: unknown key" + (f"; did you mean {close[0]!r}?" if misspelt else "")
    if problem["type"] == "missing":
        return f"{key}: this key is required"
    if problem["type"] == "value_error":
        reason = str(problem["ctx"]["error"])
    else:
        reason = problem["msg"][0].lower() + problem["msg"][1:]
        given = problem["input"]
        if isinstance(given, int | float) or (isinstance(given, str) and "://" not in given):
            reason += f", not {given!r}"
    return f"{key}: {reason}" if key else reason


def _known_keys(model: type[Options]) -> set[str]:
    own = {str(field.validation_alias or key) for key, field in model.model_fields.items()}
    return own.union(*map(_known_keys, model.__subclasses__()))
