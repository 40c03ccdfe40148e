"""Reading a job's problem, or taking it over from the job before.

`acquire` first makes a problem forget its earlier solves, so a job's numbers are those of a run on its own. Only
infochain's own problems are shared, as another class may keep more than it forgets.
"""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from infochain.errors import InputError
from infochain.harness.config.building import build
from infochain.harness.runs.record import Record
from infochain.inputs.files import read_bytes, recording_inputs
from infochain.problems.protocol import Problem
from infochain.runtime.notices import collecting, notice


@dataclass(frozen=True)
class _Reading:
    latest: ClassVar[_Reading | None] = None

    key: str
    problem: Problem
    inputs: dict[str, str]
    notices: list[str]

    def is_current(self) -> bool:
        with suppress(InputError), recording_inputs() as hashes:
            for path in self.inputs:
                read_bytes(path)
        return hashes == self.inputs


def read_problem(record: Record) -> Problem:
    """The record's problem. The files that it comes from are added to the record's inputs."""
    settings = record.config["problem"]
    # Under a time limit, a simulation may take fewer draws.
    key = json.dumps([settings, record.config.get("time_limit"), record.sweep, str(Path.cwd())], default=str)
    reading = _Reading.latest
    if reading is not None and reading.key == key and reading.is_current():
        record.inputs |= reading.inputs
        for text in reading.notices:
            notice(text)
    else:
        reading = _Reading.latest = None  # Two large problems need not be in memory at once.
        reading = _read(record, key)
    if record.sweep is not None and settings["_target_"].startswith("infochain."):
        _Reading.latest = reading
    return reading.problem


def _read(record: Record, key: str) -> _Reading:
    with collecting() as notices, recording_inputs() as inputs:
        try:
            return _Reading(key, build(record.config, "problem"), inputs, notices)
        finally:
            record.inputs |= inputs  # Also after a failure, whose run must not move these files aside.
