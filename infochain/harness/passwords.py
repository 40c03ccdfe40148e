"""Keeping the passwords in URIs out of every file and message.

A password is replaced by `***` as soon as it is seen, on the command line or in a config. It is kept in an
environment variable, which workers inherit, and is put back only to connect.
"""

import json
import os
import re
from typing import Any
from urllib.parse import unquote

MASK = "***"
_KEPT = "INFOCHAIN_PASSWORDS"
_PLACES = (
    # scheme://user:PASSWORD@host. People leave an @ in a password unescaped, so the last one counts.
    re.compile(r"(?P<before>://[^:/@\s]*:)(?P<password>(?:(?!://)\S)+)(?P<after>@[^/@,'\"\s]*)"),
    re.compile(r"(?P<before>[?&;](?:password|passwd|pwd|token)=)(?P<password>[^&;'\"\s]+)(?P<after>)", re.IGNORECASE),
)


def concealed(value: Any) -> Any:
    """A text, or a config of them, with each password masked and kept for `revealed`."""
    if isinstance(value, dict):
        return {key: concealed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [concealed(item) for item in value]
    if isinstance(value, str):
        for place in _PLACES:
            value = place.sub(_keep, value)
    return value


def _keep(found: re.Match[str]) -> str:
    password = found["password"]
    if password == MASK or "${" in password:  # An interpolation only says where the password is.
        return found[0]
    masked = found["before"] + MASK + found["after"]
    os.environ[_KEPT] = json.dumps(_kept() | {masked: password})
    return masked


def _kept() -> dict[str, str]:
    """Each password, by the masked piece of its URI."""
    return json.loads(os.environ.get(_KEPT, "{}"))


def revealed(uri: str) -> str:
    """The URI to connect to. An unknown password is left out, for the driver to find in its own way."""
    for masked, password in _kept().items():
        uri = uri.replace(masked, masked.replace(MASK, password))
    usual = os.environ.get("MLFLOW_TRACKING_URI", "")
    if MASK in uri and uri == shown(usual):
        return usual
    return uri.replace(f":{MASK}@", "@")


def shown(text: str) -> str:
    """A message without the passwords of the URIs in it."""
    for place in _PLACES:
        text = place.sub(rf"\g<before>{MASK}\g<after>", text)
    return text


def scrubbed(text: str, uri: str) -> str:
    """Another program's message about `uri`. It may quote the password, or a piece of it, on its own."""
    text = shown(text)
    for place in _PLACES:
        for found in place.finditer(uri):
            password = found["password"]
            for piece in filter(None, (password, unquote(password), *re.split(r"[@/:?#]", password))):
                text = re.sub(rf"(?<![^\W_]){re.escape(piece)}(?![^\W_])", MASK, text)
    return text
