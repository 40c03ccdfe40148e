"""From a config to the library's objects."""

import os
import typing
from collections.abc import Callable, Collection
from typing import Any

from hydra.utils import get_object

from infochain.errors import InputError, listing
from infochain.harness.config.composing import Config
from infochain.harness.config.explaining import unknown_key
from infochain.harness.config.types import check_type
from infochain.inputs.glossary import with_glossary
from infochain.problems.risk.settings import Risk
from infochain.report.names import check_formats
from infochain.runtime.signatures import get_parameters
from infochain.search.shortcuts import Shortcuts
from infochain.theory.sources import AnySource

_SHARED = ("problem", "source", "pseudotemperature", "tracking", "figures", "seed")
_SOURCE_KEYS = ("knows", "price")
_PASSED_KEYS = ("holdout", "ranking", "seed", "time_limit", "gap", "bound")
"""Arguments of `acquire` under their own names."""
_OPTIONAL_KEYS = ("time_limit", "gap", "bound", "risk", "optimize")
"""The records of release 0.1.0 lack these, and get the library's defaults."""
RUN_KEYS = (*_SHARED, "heuristic", "reduction", "cost", "holdout", "ranking", "resume", "shortcuts", *_OPTIONAL_KEYS)
CALIBRATE_KEYS = (*_SHARED, "record", "answer", "truth", "event", "exponents")

_PLAIN_GROUPS: dict[str, dict[str, Any]] = {
    "tracking": {"enabled": bool, "uri": str | None, "experiment": str | float},
    "figures": {"formats": list[str] | None},
    "reduction": {"method": str},
    "risk": dict.fromkeys(("tolerance", "cvar", "weight", "chance", "worse_than"), float | None)
    | {"threshold": str | None, "constraints": list[str] | str | None},
    "shortcuts": {"before_search": int | None, "within_cells": int | None},
    "optimize": {"metric": list[str] | str, "require": str | None, "at_least": float | None},
}
"""The groups without a `_target_`, and the types of their keys."""
_PLAIN_KEYS: dict[str, Any] = {"resume": bool, "seed": int, "record": os.PathLike, "exponents": list[str] | None}
_PLAIN_KEYS |= dict.fromkeys(("answer", "truth", "event"), str | float | bool | None)
_PLAIN_KEYS["answer"] |= list[str]


def check_keys(config: Config, allowed: Collection[str]) -> None:
    """Refuse a key that nothing reads, as Hydra lets `+key=value` add any, and a value of the wrong type."""
    _check_names("", config, allowed, required=set(allowed) - set(_OPTIONAL_KEYS))
    for key in _PLAIN_KEYS.keys() & config.keys():
        check_type(key, config[key], _PLAIN_KEYS[key])
    for group, annotations in _PLAIN_GROUPS.items():
        if group in config:
            # The records of release 0.2.0 have only the tolerance in `risk`.
            _check_names(group, config[group], annotations, required=["tolerance"] if group == "risk" else annotations)
            for key, value in config[group].items():
                check_type(f"{group}.{key}", value, annotations[key])
    check_formats(config["figures"]["formats"] or ())


def _check_names(group: str, values: Any, allowed: Collection[str], required: Collection[str]) -> None:
    if not isinstance(values, dict):
        raise InputError(f"{group} is a group of settings, but is set to {values!r}. It has: {listing(allowed)}.")
    prefix = f"{group}." if group else ""
    for key in values.keys() - set(allowed):
        raise InputError(unknown_key(prefix + key, allowed))
    for key in sorted(set(required) - values.keys()):
        raise InputError(f"The setting '{prefix}{key}' is missing.")


def build(config: Config, group: str) -> Any:
    """Call the group's `_target_` with its other keys. Unlike Hydra's `instantiate`, this keeps errors plain."""
    if not isinstance(config[group], dict):
        raise InputError(f"{group} is a group of settings, but is set to {config[group]!r}.")
    settings = dict(config[group])
    glossary = settings.pop("glossary", None) if group == "problem" else None
    target = _target(group, settings.pop("_target_", None))
    parameters = get_parameters(target)
    # A user's source with a constructor of its own takes the keys of all sources too.
    is_source = isinstance(target, type) and issubclass(target, AnySource)
    shared = {key: settings.pop(key) for key in _SOURCE_KEYS if is_source and key in settings.keys() - parameters}
    if all(each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL) for each in parameters.values()):
        allowed = [key for key in parameters if not key.startswith("_")]
        required = [key for key, each in parameters.items() if each.default is each.empty]
        _check_names(group, settings, allowed, required)
    for key, annotation in _annotations(target).items():
        if key in settings:
            check_type(f"{group}.{key}", settings[key], annotation)
    built = target(**settings)
    for key, value in shared.items():
        object.__setattr__(built, key, value)
    if shared:
        AnySource.__post_init__(built)
    return built if glossary is None else with_glossary(built, glossary)


def _target(group: str, name: Any) -> Callable[..., Any]:
    try:
        target = get_object(name)
        get_parameters(target)
    except (ImportError, ValueError, TypeError, AttributeError) as error:
        cause = error.__cause__ or error
        raise InputError(
            f"{group}._target_ must name a class or a function that can be imported, not {name!r} "
            f"({type(cause).__name__}: {cause})."
        ) from None
    return target


def _annotations(target: Any) -> dict[str, Any]:
    """Those of infochain's own classes and functions. Another's may not be meant so strictly."""
    return typing.get_type_hints(target) if target.__module__.startswith("infochain.") else {}


def study_options(config: Config) -> dict[str, Any]:
    """The arguments of `acquire`, but for the problem."""
    check_keys(config, RUN_KEYS)
    options = {key: config[key] for key in _PASSED_KEYS if key in config}
    if "risk" in config:
        options["risk_tolerance"] = config["risk"]["tolerance"]
        options["risk"] = Risk(**{key: value for key, value in config["risk"].items() if key != "tolerance"})
    options["reduction"] = config["reduction"]["method"]
    options["shortcuts"] = Shortcuts(**config["shortcuts"])
    return options | {group: build(config, group) for group in ("source", "pseudotemperature", "heuristic", "cost")}
