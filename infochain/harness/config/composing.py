"""Running a function under Hydra, with short errors and without writing a password."""

import argparse
import functools
import io
import logging
import os
import secrets
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

import hydra
from hydra._internal.hydra import Hydra
from hydra.core.hydra_config import HydraConfig
from hydra.errors import HydraException
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import MissingMandatoryValue, OmegaConfBaseException

from infochain.errors import InfochainError, InputError
from infochain.harness.commands.usage import config_folder
from infochain.harness.config.explaining import explained
from infochain.harness.config.overrides import CommandLine
from infochain.harness.passwords import concealed, shown
from infochain.report.writing import write_atomically

type Config = dict[str, Any]
STAMP = "INFOCHAIN_STAMP"

OmegaConf.register_new_resolver("successor", lambda value: value + 1, replace=True)
logging.getLogger("hydra.utils").addFilter(lambda _: False)  # `get_object` logs each error that it raises.


class Escaped(BaseException):
    """Carries an error out through Hydra, which turns an Exception into a warning or gives it a preamble."""


@contextmanager
def escaping(kind: type[Exception]) -> Iterator[None]:
    try:
        yield
    except kind as error:
        raise Escaped(error) from None


class LauncherError(InputError):
    """Hydra or one of its plugins failed, outside any job."""


def new_stamp() -> str:
    """A name for one command's folder that no other command has."""
    return time.strftime("%Y-%m-%d_%H-%M-%S_") + secrets.token_hex(2)


def under_hydra(
    name: str, function: Callable[[DictConfig], Any], arguments: list[str], environment: dict[str, str]
) -> None:
    """Compose the config `name` with the arguments, and call `function` once or for each job of a sweep."""

    @functools.wraps(function)
    def task(config: DictConfig) -> Any:
        with escaping(InfochainError):
            return function(config)

    line = CommandLine.of(arguments)
    settings = [f"++hydra.job.env_set.{key}='{value}'" for key, value in environment.items()]
    find_modules_in(Path.cwd())
    with ExitStack() as stack:
        stack.enter_context(_replaced(sys, "argv", ["infochain", *line.overrides, *settings, *line.flags]))
        stack.enter_context(_replaced(argparse.ArgumentParser, "add_argument", _add_argument))
        # Hydra would compose the whole config once more, only to see whether it sweeps.
        if line.sweeps or not line.may_sweep:
            stack.enter_context(_replaced(Hydra, "get_mode", lambda *_, **__: None))
        stack.enter_context(_short_errors())
        if line.only_shows:
            stack.enter_context(_masked_output())
        hydra.main(str(config_folder()), name, version_base="1.3")(task)()


def find_modules_in(folder: Path) -> None:
    """Let a `_target_` name a user's module there. The folder comes last, so that it hides no installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


@contextmanager
def _replaced(owner: object, name: str, value: object) -> Iterator[None]:
    original = getattr(owner, name)
    setattr(owner, name, value)
    try:
        yield
    finally:
        setattr(owner, name, original)


def _add_argument(*arguments: Any, _add: Any = argparse.ArgumentParser.add_argument, **options: Any) -> Any:
    """From Python 3.14, a flag's help must be a text. That of Hydra's completion flag is an object."""
    if "--shell-completion" in arguments:
        options["help"] = "Install or uninstall shell completion, as with -sc install=bash"
    return _add(*arguments, **options)


@contextmanager
def _short_errors() -> Iterator[None]:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # Hydra then raises its errors instead of printing them.
    try:
        try:
            yield
        except Escaped as escaped:
            raise escaped.args[0] from escaped.args[0].__cause__
    except InfochainError, BrokenPipeError:
        raise
    except (HydraException, OmegaConfBaseException) as error:
        raise LauncherError(explained(error)) from None
    except OSError as error:  # Hydra writes the config to the job's folder, and a full disk's error names no file.
        place = error.filename or (HydraConfig.get().runtime.output_dir if HydraConfig.initialized() else Path.cwd())
        raise LauncherError(f"{place}: {error.strerror or error}.") from None
    except Exception as error:  # Hydra checks few of its own settings, and each plugin fails in its own way.
        raise LauncherError(f"Hydra failed with {type(error).__name__}: {explained(error)}") from None


@contextmanager
def _masked_output() -> Iterator[None]:
    text = io.StringIO()
    try:
        with redirect_stdout(text):
            yield
    finally:
        print(shown(text.getvalue()), end="")


class PasswordMask(Callback):
    """Masks a password that comes from a config file, wherever Hydra saves the config."""

    def on_run_start(self, config: DictConfig, **_: Any) -> None:
        tracking = config.get("tracking")
        uri = OmegaConf.to_container(tracking).get("uri") if isinstance(tracking, DictConfig) else None  # type: ignore[union-attr]
        if concealed(uri) != uri:
            config.tracking.uri = concealed(uri)

    on_multirun_start = on_run_start

    def on_job_start(self, config: DictConfig, **_: Any) -> None:
        """A sweep's jobs are composed afresh, and saved before any callback sees them."""
        if config.hydra.output_subdir is not None:
            for file in (Path(config.hydra.runtime.output_dir) / config.hydra.output_subdir).glob("*.yaml"):
                text = file.read_text(encoding="utf-8")
                if concealed(text) != text:
                    write_atomically(file, concealed(text))


def chosen_options() -> dict[str, str]:
    """The option that the current job has in each config group."""
    choices = HydraConfig.get().runtime.choices
    return {group: option for group, option in choices.items() if option and not group.startswith("hydra")}


def as_typed(overrides: Any) -> list[str]:
    """One of Hydra's lists of overrides. Reading its items would resolve their interpolations."""
    return list(map(str, OmegaConf.to_container(overrides) or ()))


def resolved(config: DictConfig) -> Config:
    """The config as plain data, with passwords masked."""
    try:
        return concealed(OmegaConf.to_container(config, resolve=True, throw_on_missing=True))
    except MissingMandatoryValue as error:
        raise InputError(f"{error.full_key} has no value. Give it one: {error.full_key}=...") from None
    except OmegaConfBaseException as error:
        raise InputError(f"{error.full_key}: {str(error).splitlines()[0]}") from None
