"""The command line's arguments, as Hydra needs them."""

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import ChoiceSweep, Override, QuotedString
from hydra.errors import HydraException

from infochain.errors import InputError
from infochain.harness.commands.usage import GROUPS

_SHOWING_FLAGS = ("-c", "--cfg", "-i", "--info")
_CONFIG_FLAGS = ("-cp", "--config-path", "-cn", "--config-name", "-cd", "--config-dir")
_OPEN_GROUPS = ("problem", "source", "pseudotemperature", "heuristic", "cost")
"""The groups that name a class. Hydra takes any key in them: see `infochain_open_group` in the configs."""


@dataclass(frozen=True)
class CommandLine:
    """Hydra's flags with their values, and the overrides. Hydra itself cannot take them interleaved."""

    flags: list[str]
    overrides: list[str]
    sweeps: bool

    @classmethod
    def of(cls, arguments: list[str]) -> CommandLine:
        line = cls([], [], sweeps=bool({"-m", "--multirun"} & set(arguments)))
        for before, argument in zip(["", *arguments], arguments):
            if argument.startswith("-") or before in (*_SHOWING_FLAGS, *_CONFIG_FLAGS, "-p", "--package"):
                line.flags.append(argument)
            elif argument != "experiment=null":  # That is the default, which Hydra does not take back.
                line.overrides.append(quoted(argument, sweeping=line.sweeps or "hydra.mode=MULTIRUN" in arguments))
        return line

    @property
    def only_shows(self) -> bool:
        return self._has_flag(_SHOWING_FLAGS)

    @property
    def may_sweep(self) -> bool:
        """A config of the user's, or an experiment, can ask for a sweep too."""
        keys = set(map(key_of, self.overrides)) & {"experiment", "hydra.mode", "hydra.searchpath"}
        return not self.only_shows and (self.sweeps or bool(keys) or self._has_flag(_CONFIG_FLAGS))

    def _has_flag(self, names: Iterable[str]) -> bool:
        return any(flag.partition("=")[0] in names for flag in self.flags)


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


def is_option_key(override: str) -> bool:
    """Whether it plainly sets a key inside a group, which only some of the group's options may have."""
    group, dot, _ = override.partition("=")[0].partition(".")
    return group in _OPEN_GROUPS and bool(dot)


def settings_of(overrides: Iterable[str]) -> dict[str, str]:
    """Each override's value by its key, as text for people."""
    return {key_of(override): override.partition("=")[2].strip("'\"") for override in overrides}


def parsed(override: str, loader: ConfigLoader | None = None) -> Override:
    """The loader lists a group's options, for `glob`."""
    return OverridesParser.create(loader).parse_overrides([override])[0]


def quoted(override: str, *, sweeping: bool = False) -> str:
    r"""The override, with quotes around each value that Hydra's grammar would refuse or change.

    The shell has removed the user's own, as from heuristic.question="beets <= 18".

    >>> print(quoted(r"problem.payoffs=größe.csv,b.csv,\\server\share\c.csv", sweeping=True))
    problem.payoffs='größe.csv',b.csv,'\\server\share\c.csv'
    """
    key, equals, value = override.partition("=")
    if not equals and not override.startswith("~"):
        raise InputError(
            f"{override!r} is neither a command nor a setting of the form key=value. See infochain --help."
        )
    items = list(_items(value))
    if key.endswith(".dir") and len(items) > 1:
        value = _quote(value)
    elif sweeping or len(items) == 1 or all(map(_is_file, items)):
        value = ",".join(map(_literal, items))
    elif re.fullmatch(r".*, .*\.[A-Za-z]+(:.+)?", value):
        value = _quote(value)  # One path, which the reader will say is missing.
    elif not _parses(value):
        value = _quote(value)
    try:
        found = parsed(key + equals + value)
    except HydraException:
        raise InputError(f"{key!r} is not the name of a setting, in {override!r}. See infochain --help.") from None
    return _as_option(found) if key in GROUPS or key.startswith("hydra/") else key + equals + value


def _items(value: str) -> Iterator[str]:
    """The text between commas, except those in a file's name, in brackets or quotes, or after a backslash."""
    parts = value.split(",")
    while parts:
        heads = itertools.accumulate(parts, "{},{}".format)
        files = [head for head in itertools.accumulate(parts[:8], "{},{}".format) if _is_file(head)]
        item = files[-1] if files else next(filter(_is_complete, heads), ",".join(parts))
        del parts[: item.count(",") + 1]
        yield item


def _is_complete(text: str) -> bool:
    if (mark := text.lstrip()[:1]) in ("'", '"'):
        return text.count(mark) % 2 == 0
    is_closed = sum(map(text.count, "([{")) == sum(map(text.count, ")]}")) and text.count("`") % 2 == 0
    return is_closed and not text.endswith("\\")


def _is_file(text: str) -> bool:
    """A sheet or a function may follow the file's name, after a colon."""
    with suppress(OSError, RuntimeError):
        return any(Path(name).expanduser().exists() for name in (text.strip(), text.rpartition(":")[0]) if name)
    return False


def _literal(text: str) -> str:
    """A backslash is a Windows path's, unless it escapes a comma, a space or an equals sign in Hydra's way."""
    if text.startswith("[") and text.endswith("]"):
        return f"[{','.join(map(_literal, _items(text[1:-1])))}]"
    is_path = _is_file(text) if "," in text or "\\" in text else False
    is_windows_path = text.lstrip()[:1] not in "'\"{" and "\\" in text and not re.search(r"\\[, =]", text)
    return _quote(text) if is_path or is_windows_path or not _parses(text) else text


def _parses(value: str) -> bool:
    with suppress(HydraException):
        return bool(parsed(f"key={value}"))
    return False


def _as_option(override: Override) -> str:
    """A group takes names. A number becomes one, for which Hydra then lists the choices."""
    key, _, text = str(override.input_line).partition("=")
    value = override.value()
    names = value.list if isinstance(value, ChoiceSweep) else value if isinstance(value, list) else []
    if not all(isinstance(name, str | QuotedString) for name in names):
        raise InputError(f"{key} takes the names of its options, but is set to {text}.")
    is_name = override.is_sweep_override() or isinstance(value, str | list)
    return f"{key}={text if is_name else _quote(text)}"


def _quote(text: str) -> str:
    """In single quotes. A quote is escaped, and so are the backslashes before a quote."""
    return "'" + re.sub(r"(\\*)('|$)", lambda found: found[1] * 2 + (found[2] and "\\'"), text.strip()) + "'"
