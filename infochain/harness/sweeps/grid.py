"""The jobs of a sweep: every combination of its values, where a key applies to the options that have it.

An option has the keys that its class takes. Hydra lets any key into such a group, so the keys are checked here.
"""

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf

from infochain.errors import InputError
from infochain.harness.commands.usage import GROUPS
from infochain.harness.config.composing import as_typed
from infochain.harness.config.explaining import unknown_key
from infochain.harness.config.overrides import is_option_key, key_of, parsed
from infochain.runtime.signatures import get_parameters


@dataclass(frozen=True)
class SweepAxis:
    """One override, and the values that it takes."""

    text: str
    varies: bool
    values: list[str]
    """As overrides of a single job. An interval has none."""

    @property
    def key(self) -> str:
        return key_of(self.text)


def axes_of(config: DictConfig) -> list[SweepAxis]:
    """The config's swept parameters and the command line's overrides, which win."""
    configured = OmegaConf.select(config, "hydra.sweeper.params") if config.hydra.mode.name == "MULTIRUN" else None
    typed = as_typed(config.hydra.overrides.task)
    texts = [*(f"{key}={values}" for key, values in (configured or {}).items()), *typed]
    return list({text.partition("=")[0]: _axis(text) for text in texts}.values())


def _axis(text: str) -> SweepAxis:
    override = parsed(text, GlobalHydra.instance().config_loader())
    if not override.is_sweep_override():
        return SweepAxis(text, False, [text])
    values = override.sweep_string_iterator() if override.is_discrete_sweep() else ()
    return SweepAxis(text, True, [f"{override.get_key_element()}={value}" for value in values])


def grid_jobs(config: DictConfig, axes: Sequence[SweepAxis], *, merging: bool) -> list[list[str]]:
    """Each job's overrides. If `merging`, jobs that differ only in a key that does not apply to them are one job."""
    for axis in axes:
        if not axis.values:
            raise InputError(f"{axis.text} lists no values. For an interval, add hydra/sweeper=optuna.")
    configs = checked_options(config, axes)
    jobs = []
    for overrides in itertools.product(*(axis.values for axis in axes)):
        own = next(each for options, each in configs.items() if set(options) <= set(overrides))
        absent = absent_keys(own, overrides) if merging else []
        if all(text == axis.values[0] for axis, text in zip(axes, overrides) if axis.key in absent):
            jobs.append([text for text in overrides if key_of(text) not in absent])
    return jobs


def checked_options(config: DictConfig, axes: Sequence[SweepAxis]) -> dict[tuple[str, ...], DictConfig]:
    """The config of each combination of options. A key that all of them lack is an error."""
    names = {*GROUPS, *config.hydra.runtime.choices}
    groups = [axis for axis in axes if axis.key.removesuffix("._target_") in names]
    configs: dict[tuple[str, ...], DictConfig] = {(): config}
    if any(axis.varies for axis in groups):
        paths = [text for text in as_typed(config.hydra.overrides.hydra) if key_of(text) == "hydra.searchpath"]
        combinations = itertools.product(*(axis.values for axis in groups))
        configs = {each: hydra.compose(config.hydra.job.config_name, [*each, *paths]) for each in combinations}
    for axis in axes:
        if configs and all(absent_keys(each, [axis.text]) for each in configs.values()):
            beside = [name for each in configs.values() for name in _arguments(each, axis.key)]
            raise InputError(unknown_key(".".join(axis.key.split(".")[:2]), dict.fromkeys(beside)))
    return configs


def absent_keys(config: DictConfig, overrides: Iterable[str]) -> list[str]:
    """The keys among these that the config's classes do not take."""
    keys = [key_of(text) for text in overrides if is_option_key(text)]
    return [key for key in keys if key.split(".")[1] not in _arguments(config, key)]


def _arguments(config: DictConfig, key: str) -> list[str]:
    """Those of the class in the key's group. If it takes `**options`, the key is among them."""
    group, name, *_ = key.split(".")
    try:
        target = get_object(config[group]["_target_"])
        parameters = get_parameters(target).values()
    except ImportError, LookupError, ValueError, TypeError:
        return [name]  # The job will say what is wrong with its class.
    names = [name if each.kind is each.VAR_KEYWORD else each.name for each in parameters]
    inherited = [each for each in ("knows", "price") if hasattr(target, each)]
    return ["_target_", *names, *(["glossary"] if group == "problem" else inherited)]
