"""Record what a release promises, for `test_compatibility.py`.

    PYTHONPATH=CHECKOUT python tests/project/record_release.py tests/project/release/VERSION

It writes the signatures of the names that the release's manual shows, its configs, the output of six commands, and
their MLflow store. Run it with the oldest MLflow that the release allows, so that the tests migrate that store.
"""

import dataclasses
import inspect
import json
import pkgutil
import re
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from annotationlib import Format
from contextlib import closing
from pathlib import Path

from omegaconf import OmegaConf

import infochain

CHECKOUT = Path(infochain.__file__).parents[1]
QUICK = "heuristic=paper ranking=false bound=false figures=none"
LAUNCH = "problem=table problem.payoffs=launch.xlsx:Profit problem.sense=max problem.parameters=launch.xlsx:Inputs"
STUDY = "source=study source.outcome=normal source.measures=[beets] source.sd=8 source.price=300 source.unit_price=40"
PANEL = "source=panel source.file=panel.yaml source.budget=800"
INPUT_FILES = ("farmer/yields.csv", "launch.xlsx", "record.csv", "panel.yaml")
COMMANDS = [
    f"{QUICK} problem.scenarios=yields.csv hydra.run.dir=outputs/runs/single",
    f"{STUDY} figures=none hydra.run.dir=outputs/runs/study",
    f"{PANEL} figures=none hydra.run.dir=outputs/runs/panel",
    f"{QUICK} risk.cvar=0.8 risk.weight=0.5 hydra.run.dir=outputs/runs/cvar",
    f"-m source.capacity=0.2,0.5 {QUICK} hydra.sweep.dir=outputs/sweeps/capacities",
    f"calibrate record=record.csv {LAUNCH} figures=none hydra.run.dir=outputs/calibrations/fit",
]
EXCLUDED_FILES = (".hydra", "*.html", "*.log", "multirun.yaml", "mlflow.db*", "artifacts", "lock")
STORE_TABLES = ("experiments", "experiment_tags", "runs", "params", "tags", "metrics", "latest_metrics")

DOCUMENTED_MEMBERS = {
    "AnySource": "likelihood knows price traits",
    "Source": "depth",
    "Problem": "solve evaluate describe all_decisions convex",
    "Question": "labels size",
    "Scenarios": "column",
    "Result": """
        ask best best_leads bound bound_curve break_even capacity_curve curve cut_short decision evpi evpi_error evppi
        files floor floor_curve frontier gap gaps held_out heuristic interview ladder maximize notices objective options
        population problem ranking reading risk risk_tolerance scenarios seconds source stronger study table
        unrestricted_loss vss wait_and_see weaker willingness""",
    "theory.Answer": "quasi_perfect",
    "search.protocol.Candidate": "",
    "search.protocol.Heuristic": "run traits",
    "search.protocol.Search": "submit scenarios rng budget expired",
}
"""Listed explicitly, because a search of the manual cannot tell `Study.cost` from the config group `cost`."""
UNDOCUMENTED_CONSTRUCTORS = ("Result", "search.protocol.Search")


def read_manual_identifiers():
    """Return every identifier in the code spans and code blocks of the README and `docs/`."""
    pages = [CHECKOUT / "README.md", *(CHECKOUT / "docs").glob("*.md")]
    text = "\n".join(page.read_text(encoding="utf-8") for page in pages)
    return set(re.findall(r"\w+", " ".join(re.findall(r"(?ms)^```.*?^```|`[^`]+`", text))))


def resolve_name(name):
    """Return the object at this dotted name under `infochain`, or None for a dataclass field."""
    owner_name, _, attribute = name.rpartition(".")
    owner = pkgutil.resolve_name(f"infochain.{owner_name}") if owner_name else infochain
    if dataclasses.is_dataclass(owner) and attribute in {field.name for field in dataclasses.fields(owner)}:
        return None
    return getattr(owner, attribute)


def describe_parameters(target):
    """Return each parameter's name, kind and default. A default that is an object is recorded as "..."."""
    is_exception = inspect.isclass(target) and issubclass(target, Exception)
    if is_exception or not (inspect.isroutine(target) or inspect.isclass(target)):
        return []
    descriptions = []
    for parameter in inspect.signature(target, annotation_format=Format.FORWARDREF).parameters.values():
        is_literal = isinstance(parameter.default, str | int | float | tuple | None)
        default = [] if parameter.default is parameter.empty else [repr(parameter.default) if is_literal else "..."]
        if parameter.name != "self":
            descriptions.append([parameter.name, parameter.kind.name, *default])
    return descriptions


def describe_api():
    """Yield each documented name with its parameters."""
    identifiers = read_manual_identifiers()
    names = [*infochain.__all__, *DOCUMENTED_MEMBERS]
    for module in ("theory", "loss", "reduction"):
        names += [f"{module}.{name}" for name in getattr(infochain, module).__all__]
    names += [f"{owner}.{member}" for owner, members in DOCUMENTED_MEMBERS.items() for member in members.split()]
    for name in sorted(set(names)):
        assert name.rpartition(".")[2] in identifiers, f"The manual does not show {name}."
        yield name, [] if name in UNDOCUMENTED_CONSTRUCTORS else describe_parameters(resolve_name(name))


def read_configs():
    for file in sorted((CHECKOUT / "conf").rglob("*.yaml")):
        content = OmegaConf.to_container(OmegaConf.load(file))
        settings = {key: value for key, value in content.items() if key not in ("defaults", "hydra")}
        yield file.relative_to(CHECKOUT / "conf").with_suffix("").as_posix(), settings


def read_store_rows(database):
    for table in STORE_TABLES:
        rows = database.execute(f"SELECT * FROM {table}" + " WHERE experiment_id > 0" * (table == "experiments"))
        yield table, {"columns": [column[0] for column in rows.description], "rows": rows.fetchall()}


def dump_empty_store(database):
    """Return the SQL that creates this store without its runs, a statement to a line."""
    inserts = tuple(f'INSERT INTO "{table}"' for table in STORE_TABLES)
    return "".join(" ".join(line.split()) + "\n" for line in database.iterdump() if not line.startswith(inserts))


def write_json(file, pairs):
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in pairs]
    file.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def record_release(release_directory):
    with tempfile.TemporaryDirectory() as working_directory:
        for file in INPUT_FILES:
            shutil.copy(CHECKOUT / "examples" / file, working_directory)
        for command in COMMANDS:
            subprocess.run([sys.executable, "-m", "infochain", *command.split()], cwd=working_directory, check=True)
        outputs = Path(working_directory, "outputs")
        shutil.copytree(outputs, release_directory, ignore=shutil.ignore_patterns(*EXCLUDED_FILES))
        with closing(sqlite3.connect(outputs / "mlflow.db")) as database:
            write_json(release_directory / "store.json", read_store_rows(database))
            (release_directory / "schema.sql").write_text(dump_empty_store(database))
    for file in [*release_directory.rglob("*.json"), *release_directory.rglob("summary.csv")]:
        text = file.read_text().replace(working_directory, "/release")
        file.write_text(re.sub(r'("process"[:,] ")\S+ \d+', r"\1elsewhere 1", text))
    write_json(release_directory / "api.json", describe_api())
    write_json(release_directory / "configs.json", read_configs())


if __name__ == "__main__":
    record_release(Path(sys.argv[1]))
