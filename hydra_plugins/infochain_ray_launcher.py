"""`hydra/launcher=ray`, on Ray's own API.

The package hydra-ray-launcher requires cloudpickle 2, which crashes on Python 3.14 and so breaks submitit.
Every Hydra program imports this file, so it imports Ray and infochain only when it is used.
"""

import logging
import os
from collections.abc import Sequence
from importlib.util import find_spec
from typing import Any

from hydra.core.singleton import Singleton
from hydra.core.utils import JobReturn, configure_log, run_job, setup_globals
from hydra.plugins.launcher import Launcher
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf, open_dict

_log = logging.getLogger(__name__)


class RayLauncher(Launcher):
    """Runs each job as a Ray task. `ray.init` and `ray.remote` hold the arguments of the functions of those names."""

    def __init__(self, ray: DictConfig) -> None:
        self._options: Any = OmegaConf.to_container(ray, resolve=True)

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        from infochain.errors import InputError

        if find_spec("ray") is None:
            raise InputError("hydra/launcher=ray needs Ray. Install infochain[ray].")
        self._context = hydra_context
        self._task_function = task_function
        self._config = config

    def launch(self, job_overrides: Sequence[Sequence[str]], initial_job_idx: int) -> Sequence[JobReturn]:
        _connect_to_ray(self._options["init"])
        import ray

        configure_log(self._config.hydra.hydra_logging, self._config.hydra.verbose)
        _log.info("Launching %d jobs on Ray", len(job_overrides))
        remote_job = ray.remote(_run_job).options(**self._options["remote"])
        shared_state = ray.put((Singleton.get_state(), self._context, self._task_function))
        futures = [
            remote_job.remote(shared_state, self._compose_job(overrides, job_number))
            for job_number, overrides in enumerate(job_overrides, initial_job_idx)
        ]
        ray.wait(futures, num_returns=len(futures))  # `get` raises at the first dead worker, with jobs still queued.
        return ray.get(futures)

    def _compose_job(self, overrides: Sequence[str], job_number: int) -> DictConfig:
        config = self._context.config_loader.load_sweep_config(self._config, list(overrides))
        with open_dict(config):
            config.hydra.job.num = job_number
            config.hydra.job.id = str(job_number)
        return config


def _connect_to_ray(init_options: dict[str, Any]) -> None:
    """Join the cluster at `address` or RAY_ADDRESS. Without either, start a local instance on loopback."""
    address = init_options.get("address") or os.environ.get("RAY_ADDRESS") or "local"
    if address == "local":
        # Ray reads this on import, on every platform. Otherwise it replaces 127.0.0.1 with the machine's address.
        os.environ.setdefault("RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER", "0")
    import ray

    if not ray.is_initialized():
        ray.init(**init_options | {"address": address})


def _run_job(shared_state: tuple[Any, HydraContext, TaskFunction], config: DictConfig) -> JobReturn:
    singleton_state, context, task_function = shared_state
    setup_globals()
    Singleton.set_state(singleton_state)
    return run_job(task_function, config, "hydra.sweep.dir", "hydra.sweep.subdir", context)
