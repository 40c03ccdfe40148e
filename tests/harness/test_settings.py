"""A mistyped setting ends in a short message, on every command."""

import copy
import math
import shlex

import pytest
from support.configs import OPTIONS

from infochain import InfochainError, acquire
from infochain.harness.config.building import build, study_options
from infochain.harness.sweeps.optimizing import SweepObjective

WRONG = [3, -1, 1.5, math.inf, math.nan, True, None, "abc", "", [], [1, 2], ["a"], [[1]], [None], {"wheat": "x"}]
GROUPS = ("problem", "source", "pseudotemperature", "heuristic")


class Accepted(Exception):
    """The settings got as far as the first solve."""


def escapes(config, problem, path, value):
    """The exception, unless it is one with a message for the user."""
    config = copy.deepcopy(config)
    (config[path[0]] if len(path) > 1 else config)[path[-1]] = value
    try:
        options = study_options(config)
        SweepObjective.of(config)
        acquire(problem or build(config, "problem"), **options)
    except InfochainError, Accepted:
        return None
    except Exception as error:
        return error


@pytest.mark.parametrize("option", ["seed=0", *(option for option in OPTIONS if option.startswith(GROUPS))])
def test_no_value_of_any_key_escapes_the_checks(option, config_with, monkeypatch):
    def accept(_):
        raise Accepted

    monkeypatch.setattr("infochain.study.acquisition.value", accept)
    monkeypatch.setattr("infochain.study.steps.plan.value", accept)
    config = config_with(option)
    if "model" in config["problem"]:  # Loading a model for each value would take long.
        config["problem"]["model"] = "absent.py:build"
    groups = [option.partition("=")[0]] if option != "seed=0" else config.keys() - set(GROUPS)
    paths = [(group, key) for group in groups if isinstance(config[group], dict) for key in config[group]]
    paths += [(group,) for group in groups]
    problem = None if "problem" in groups else build(config, "problem")
    errors = [(path, value, escapes(config, problem, path, value)) for path in paths for value in WRONG]
    assert [each for each in errors if each[-1]] == []


MISTAKES = {
    "cost=10": "There is no cost named '10'",
    "cost=[1]": "cost takes the names of its options",
    "-m cost=1,2": "cost takes the names of its options",
    "hydra/launcher=3": "The choices are: basic,",
    "a.=3": "'a.' is not the name of a setting",
    "shortcuts=3": "shortcuts is a group of settings",
    "seed=${nope}": "seed: Interpolation key 'nope' not found",
    "time_limit=soon": "time_limit must be a number",
    "problem=smps problem.path=[a,b]": "problem.path must be a path",
    "problem=table problem.payoffs=3": "problem.payoffs must be a path",
    "figures.formats=3": "figures.formats must be a list",
    "optimize.metric=los": "Did you mean loss?",
    "experiment=paper_constant source.capacty=1": "Did you mean source.capacity?",
    "source.table=test.csv": "It goes with source=likelihood",
    "source=accuracy source.accuracy=80": "Write 80% as 0.8",
    "source.knows=wheat,corn": "source.knows=[wheat,corn]",
    "-m seed=interval(0,1)": "add hydra/sweeper=optuna",
    "-m heuristic=paper,refine heuristic.leaves=2": "It goes with heuristic=threshold",
    "-m seed=0,1 hydra.sweeper.params=3": "Hydra failed",
    "calibrate record=3": "record must be a path",
    "calibrate record=a.csv exponents=3": "exponents must be a list",
}


@pytest.mark.parametrize("arguments", MISTAKES)
def test_a_mistake_on_the_command_line_gets_one_line(cli, arguments):
    done = cli(*shlex.split(arguments), "tracking=none")
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
    assert MISTAKES[arguments] in done.stderr


@pytest.mark.parametrize("command", ["ui", "log", "repeat", "compare"])
@pytest.mark.parametrize("arguments", ["cost=10", "port=x", "tracking.uri=", "nowhere", "--port", "a b"])
def test_the_other_commands_refuse_in_one_line_too(cli, command, arguments):
    done = cli(command, *arguments.split())
    assert (done.returncode, done.stdout, len(done.stderr.splitlines())) == (1, "", 1)
