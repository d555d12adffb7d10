"""The proxy and the certificates to trust. They keep their usual names, because the libraries read those."""

import os
from collections.abc import Mapping
from pathlib import Path

from myor.host.local import LOOPBACK

_FILES = ("REQUESTS_CA_BUNDLE", "SSL_CERT_FILE")
NETWORK_VARIABLES = ("HTTPS_PROXY", "NO_PROXY", *_FILES)

# What the variables held before `settings.env` was applied to them.
_replaced: dict[str, str | None] = {}


def apply_network_settings(from_file: Mapping[str, str | None], home: Path) -> None:
    """Puts what `settings.env` says into this process's environment.

    The file outranks the environment here, because only the file is the same for every service and command.
    """
    given = {name.upper(): value for name, value in from_file.items() if value}
    wanted = {name: str(home / Path(given[name]).expanduser()) for name in _FILES if name in given}
    # The libraries prefer the names in lower case.
    if "HTTPS_PROXY" in given:
        wanted["https_proxy"] = given["HTTPS_PROXY"]
    if "NO_PROXY" in given:
        wanted["no_proxy"] = _exempting(given["NO_PROXY"], _original_environment())
    for name in _replaced.keys() - wanted.keys():
        if (original := _replaced.pop(name, None)) is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = original
    for name, value in wanted.items():
        _replaced.setdefault(name, os.environ.get(name))
        os.environ[name] = value


def inheritable_environment() -> dict[str, str]:
    """The environment for a service. It starts in another folder, uses loopback, and reads `settings.env` itself."""
    found = _original_environment()
    files = {name: str(Path(found[name]).absolute()) for name in _FILES if found.get(name)}
    return found | files | {"no_proxy": _exempting(LOOPBACK, found)}


def differing_variables(theirs: Mapping[str, str]) -> list[str]:
    """The variables that differ between this command and a service, and that `settings.env` does not settle."""
    ours, settled = inheritable_environment(), {name.upper() for name in _replaced} - {"NO_PROXY"}
    return [
        name
        for name in NETWORK_VARIABLES
        if name not in settled and _value(ours, name) != _value(theirs, name)
    ]


def _original_environment() -> dict[str, str]:
    return {name: value for name, value in {**os.environ, **_replaced}.items() if value is not None}


def _exempting(hosts: str, environment: Mapping[str, str]) -> str:
    return ",".join(filter(None, [hosts, _value(environment, "NO_PROXY")]))


def _value(environment: Mapping[str, str], name: str) -> str:
    return environment.get(name.lower()) or environment.get(name, "")
