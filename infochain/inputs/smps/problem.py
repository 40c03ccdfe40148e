"""From the three SMPS files to a problem."""

from pathlib import Path

import numpy as np

from infochain.errors import InputError, check_count, listing
from infochain.inputs.files import PathLike, as_path
from infochain.inputs.programs import stages_to_keep
from infochain.inputs.smps.core import Core, bounds_of
from infochain.inputs.smps.distributions import Paths, enumerated, sampled
from infochain.inputs.smps.lp import read_lp_core
from infochain.inputs.smps.mps import read_core
from infochain.inputs.smps.paths import find_files
from infochain.inputs.smps.stoch import read_stoch
from infochain.inputs.smps.time import Periods, read_time
from infochain.problems.linear import LinearProblem
from infochain.problems.multistage import MultistageProblem
from infochain.problems.protocol import keeping_notices
from infochain.runtime.notices import notice
from infochain.theory.scenarios import Scenarios


@keeping_notices
def read_smps(
    path: PathLike, *, samples: int | None = None, seed: int = 0, collapse_stages: bool = False, method: str = "auto"
) -> LinearProblem | MultistageProblem:
    """A problem of two or more stages from SMPS files.

    Args:
        path: the files' folder, their common stem, or one of them.
        samples: draw this many scenarios, with `seed`, instead of listing them all. With more than two
            stages, draw a tree of at most this many paths.
        collapse_stages: solve another problem, in which everything is revealed after the first stage.
        method: as for `LinearProblem`.
    """
    core_file, time_file, stoch_file = find_files(as_path(path))
    core = read_lp_core(core_file) or read_core(core_file)
    periods = read_time(time_file, core)
    stages = stages_to_keep(len(periods.names), collapse_stages, str(time_file))
    elements, chances = read_stoch(stoch_file, core, periods)
    if samples is None:
        paths = enumerated(elements, stages)
    else:
        paths = sampled(elements, stages, check_count("problem.samples", samples), check_count("seed", seed, 0))

    names = [core.parameter_name(place) for place in paths.places]
    for index in np.flatnonzero(~np.isfinite(paths.values).all(axis=0)):
        raise InputError(
            f"{stoch_file}: {names[index]} is random, but some scenarios leave it infinite or open. "
            "Give it a finite value in every scenario, or in the core file."
        )
    _check_objective_signs(stoch_file, core, paths)
    _note_late_entries(stoch_file, periods, paths, names)
    for place, values in zip(paths.places, paths.values.T):
        core.numbers |= dict.fromkeys(bounds_of(place.column) if place.kind == "fixed" else [place], values)
    column_stages = {column: periods.columns[column] for column in core.columns}
    for column in core.semicontinuous:
        if switch := core.add_switch(column):
            column_stages[switch] = column_stages[column]
    program = core.program()
    program.chances = chances
    return program.problem(Scenarios(paths.values, names, paths.probabilities), column_stages, method, paths.tree)


def _check_objective_signs(path: Path, core: Core, paths: Paths) -> None:
    """Refuse a random entry of a negated objective row unless its sign shows that it is negated too."""
    if core.objective_sign > 0:
        return
    for place, mean in zip(paths.places, np.average(paths.values, axis=0, weights=paths.probabilities)):
        if place.row == core.objective and mean * core.value(place) <= 0:
            raise InputError(
                f"{path}: {core.parameter_name(place)} has the mean {mean:g}, but is {core.value(place):g} in the core "
                "file, whose objective row PuLP 4 has negated. The sign of its random values is ambiguous. Write the "
                "core with writeMPS(..., with_objsense=True), and give the values the sign that they have in the model."
            )


def _note_late_entries(path: Path, periods: Periods, paths: Paths, names: list[str]) -> None:
    """Say which entries are still unknown in their own period, as a random one of the first period always is."""
    revealed = paths.tree.revealed(paths.values)
    late = [
        f"{name} in {periods.names[periods.of(place)]}"
        for name, place, stage in zip(names, paths.places, revealed)
        if stage > periods.of(place)
    ]
    if late:
        notice(
            f"{path}: an entry is still random in its own period ({listing(late, 3)}). That period's decision does not "
            "know it: a row or a bound must hold for every value that it may take, and a cost counts with its mean."
        )
