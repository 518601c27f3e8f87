"""Addresses that may need a credential, and how they are shown without it."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import quote, unquote, urlsplit

from omegawatch.errors import InputError

_VARIABLE = re.compile(r"\$\{([A-Za-z_]\w*)\}")
_USER = re.compile(r"(?<=://)([^/\s]+)@")
_SECRET_PARAMETER = re.compile(
    r"([?&;][\w.\-\[\]]*"
    r"(?:token|keys?|keyid|passw(?:or)?d|pass|pwd|secret|sig|signature|auth|authorization"
    r"|credentials?|jwt)=)([^&#\s'\"]+)",
    re.IGNORECASE,
)
_HIDDEN = "***"
# Shorter values, such as a port or a folder, would blot out parts of ordinary words.
_SHORTEST_SECRET = 4


@dataclass(frozen=True)
class Address:
    """Where to send a request (`actual`), and what to call that place (`shown`)."""

    shown: str
    actual: str = field(repr=False)
    secrets: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, url: str) -> "Address":
        """A literal address, as the environment or a server gave it."""
        found = [match[2] for match in _SECRET_PARAMETER.finditer(url)]
        found += [user.rpartition(":")[2] for user in _USER.findall(url)]
        return cls(redact(url), url, tuple(found))

    @classmethod
    def from_template(cls, template: str) -> "Address":
        """A configured address, with each ``${NAME}`` taken from the environment."""
        values = {name: os.environ.get(name, "").strip() for name in _VARIABLE.findall(template)}
        if unset := [name for name, value in values.items() if not value]:
            raise InputError(f"{template} needs the environment variable {unset[0]}; set it")
        actual = _VARIABLE.sub(lambda match: values[match[1]], template)
        _require_url(actual, template)
        return cls(template, actual, (*values.values(), *cls.of(actual).secrets))

    @classmethod
    def configured(cls, template: str, *, override: str) -> "Address":
        """The address in the environment variable `override` if that is set, else `template`."""
        if url := os.environ.get(override, "").strip():
            _require_url(url, override)
            return cls.of(url)
        return cls.from_template(template)

    @property
    def path(self) -> str:
        return unquote(urlsplit(self.actual).path)

    @property
    def identity(self) -> str:
        """What stays the same when a password or token is renewed. Only its digest is stored."""
        return redact(self.actual)

    def child(self, name: str) -> "Address":
        """The address of `name` inside this folder, keeping the query."""

        def joined(url: str) -> str:
            base, mark, query = url.partition("?")
            return f"{base.rstrip('/')}/{quote(name)}{mark}{query}"

        return Address(joined(self.shown), joined(self.actual), self.secrets)

    def parent(self) -> "Address":
        """The address of the folder that holds this file, keeping the query."""

        def shortened(url: str) -> str:
            base, mark, query = url.partition("?")
            # An address that is all one variable has no parts to show.
            return f"{base.rpartition('/')[0] or base}/{mark}{query}"

        return Address(shortened(self.shown), shortened(self.actual), self.secrets)

    def scrub(self, text: str) -> str:
        """Take this address's credentials out of what a library or a server said."""
        text = text.replace(self.actual, self.shown)
        for secret in sorted(self.secrets, key=len, reverse=True):
            if len(secret) >= _SHORTEST_SECRET:
                for spelling in (secret, quote(secret, safe=""), unquote(secret)):
                    text = text.replace(spelling, _HIDDEN)
        return redact(text)


def is_address(path: str) -> bool:
    return "://" in path or path.startswith("${")


def redact(text: str) -> str:
    """Hide the user, password and token of every address in `text`."""

    def hidden(value: str) -> str:
        # A reference to the environment is no secret, and tells the reader which one is meant.
        return value if _VARIABLE.fullmatch(value.rpartition(":")[2]) else _HIDDEN

    text = _USER.sub(lambda match: f"{hidden(match[1])}@", text)
    return _SECRET_PARAMETER.sub(lambda match: match[1] + hidden(match[2]), text)


def without_credentials(template: str) -> str:
    """Refuse a configured address that spells out a credential: configurations are logged."""
    if redact(template) != template:
        raise ValueError(
            f"{redact(template)} holds a credential; put that in an environment variable "
            "and write ${ITS_NAME} in its place"
        )
    return template


def _require_url(url: str, what: str) -> None:
    try:
        parts = urlsplit(url)
        valid = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        valid = False
    if not valid:
        raise InputError(
            f"{what} does not give an address such as https://host/path; "
            "in a password, write /, ? and # as %2F, %3F and %23"
        )
