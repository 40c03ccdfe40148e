"""Hydra's errors, cut down to what the user needs."""

import difflib
import re
from collections.abc import Collection

from hydra.errors import MissingConfigException
from omegaconf import DictConfig, OmegaConf

from infochain.errors import listing
from infochain.harness.commands.usage import config_folder

_EXTRAS = {"submitit_local": "slurm", "submitit_slurm": "slurm", "optuna": "optuna"}
"""The extra that brings each of Hydra's plugins."""


def explained(error: BaseException) -> str:
    """A few lines on why Hydra could not compose a config or start a job."""
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        return _unknown_option(error)
    if unknown := re.match(r"Could not override '([^']+)'\.\s+To append", text):
        parent = getattr(error.__cause__, "parent_node", None)
        known = list(map(str, parent)) if isinstance(parent, DictConfig) else []
        return unknown_key(unknown[1], known)
    if listed := re.match(r"Ambiguous value for argument '([^=]+)=(.*)'", text):
        key, values = listed.groups()
        return (
            f"{key}={values} has a comma. For a list, write '{key}=[{values}]'. For a run with each value, add -m. "
            "A number takes a decimal point, and no commas."
        )
    lines = [line for line in text.splitlines() if line.strip() and not line.startswith("See https")]
    if error.__cause__ is not None and len(lines) <= 1:
        lines += str(error.__cause__).splitlines()[:1]
    return "\n".join(lines[:4]) or type(error).__name__


def _unknown_option(error: MissingConfigException) -> str:
    group, _, option = str(error.missing_cfg_file).rpartition("/")
    text = f"There is no {group or 'config'} named {option!r}."
    if error.options:
        text += f" The choices are: {listing(error.options, 20)}."
    if option in _EXTRAS:
        return f"{text} For this one, install infochain[{_EXTRAS[option]}]."
    if option == "calibrated":
        return f"{text} --config-dir must name the calibration's conf folder."
    return text


def unknown_key(key: str, beside: Collection[str]) -> str:
    """That there is no such key, and what may have been meant among the keys `beside` it."""
    group, dot, name = key.rpartition(".")
    options = sorted((config_folder() / group).glob("*.yaml")) if group else []
    if owners := [f"{group}={file.stem}" for file in options if name in list(OmegaConf.load(file))]:
        return f"There is no setting {key!r} here. It goes with {' or '.join(owners)}."
    known = [each for each in beside if each not in ("_target_", "hydra")]
    text = f"There is no setting {key!r}."
    for close in difflib.get_close_matches(name, known, 1):
        text += f" Did you mean {group}{dot}{close}?"
    if known:
        text += f" {f'This {group} has' if group else 'There are'}: {listing(known, 20)}."
    return text
