"""infochain's sweeper, and a config that Hydra needs in every process.

Hydra takes plugins only from the namespace package `hydra_plugins`. Every Hydra program imports this file, so it
imports infochain only when it is used.
"""

from itertools import batched
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.plugins.sweeper import Sweeper
from hydra.types import HydraContext, TaskFunction
from omegaconf import DictConfig, OmegaConf

# A group that starts from this takes new keys without a `+`. The command then checks them against the group's class.
_open_group = OmegaConf.create({})
OmegaConf.set_struct(_open_group, False)
ConfigStore.instance().store("infochain_open_group", _open_group)


class GridSweeper(Sweeper):
    """Launches the jobs that infochain has planned, which need not be a full grid.

    It has the settings of Hydra's basic sweeper. The planner has read `params` already.
    """

    def __init__(self, max_batch_size: int | None = None, params: Any = None) -> None:
        if max_batch_size is not None and not (isinstance(max_batch_size, int) and max_batch_size > 0):
            raise ValueError(f"hydra.sweeper.max_batch_size must be a positive whole number, not {max_batch_size!r}.")
        self._max_batch_size = max_batch_size

    def setup(self, *, hydra_context: HydraContext, task_function: TaskFunction, config: DictConfig) -> None:
        self.config = config
        self.hydra_context = hydra_context
        self.launcher = Plugins.instance().instantiate_launcher(hydra_context, task_function, config)

    def sweep(self, arguments: list[str]) -> None:
        from infochain.harness.sweeps.planner import SweepPlanner

        assert self.config is not None and self.launcher is not None and SweepPlanner.launch is not None
        OmegaConf.save(self.config, Path(self.config.hydra.sweep.dir) / "multirun.yaml")
        jobs = SweepPlanner.launch.sweep.sure_plan().jobs
        size = self._max_batch_size or len(jobs)
        for batch_index, batch in enumerate(batched(jobs, size)):
            for job in self.launcher.launch(batch, initial_job_idx=batch_index * size):
                _ = job.return_value  # Raises what the job raised.
