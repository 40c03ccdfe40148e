"""Keeping draws, so that a sweep simulates once and a run can be repeated even if its model is random.

A file of draws carries a digest of all that they came from, and is used only where that is the same.
"""

import io
import json
import logging
import math
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from contextvars import ContextVar
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from infochain.runtime.notices import collecting, notice

if TYPE_CHECKING:  # Every run imports this file, and only a simulation should wait for SciPy's statistics.
    from infochain.inputs.simulation.draws import Draws

DRAWS = "draws.npz"
"""The file in a run's folder."""


@dataclass(frozen=True)
class DrawStore:
    """Where the simulations in a `with store.in_use():` block look for their draws."""

    earlier: Sequence[Path] = ()
    """The folders of runs whose draws may be taken over."""
    shared: Path | None = None
    """A folder in which the first of several processes leaves its draws for the others."""
    seconds: float = math.inf
    """How long a simulation may go on adding draws."""

    @contextmanager
    def in_use(self) -> Iterator[None]:
        token = _store.set(self)
        try:
            yield
        finally:
            _store.reset(token)


_store: ContextVar[DrawStore | None] = ContextVar("store", default=None)


def stored(origin: object, simulate: Callable[[float], Draws]) -> tuple[Draws, bytes | None]:
    """The draws, from the store in use or else simulated, and the content of their file if there is a store."""
    from filelock import FileLock

    store = _store.get()
    if store is None:
        return simulate(math.inf), None
    digest = sha256(repr((origin, store.seconds)).encode()).hexdigest()
    for folder in store.earlier:
        if found := _load(folder / DRAWS, digest):
            # Not a notice, so that a repeated run's result equals the first one's.
            logging.getLogger("infochain").warning(f"The draws are those of the run in {folder}.")
            return found
    shared = store.shared and store.shared / f"{digest}.npz"
    with FileLock(f"{shared}.lock") if shared else nullcontext():
        if shared and (found := _load(shared, digest)):
            return found
        with collecting() as notices:
            draws = simulate(store.seconds)
        content = _packed(draws, digest, notices)
        if shared:
            shared.write_bytes(content)
    return draws, content


def _packed(draws: Draws, digest: str, notices: list[str]) -> bytes:
    about = {"digest": digest, "inputs": list(draws.inputs), "outputs": list(draws.outputs), "notices": notices}
    file = io.BytesIO()
    np.savez(file, about=json.dumps(about), inputs=[*draws.inputs.values()], outputs=[*draws.outputs.values()])
    return file.getvalue()


def _load(file: Path, digest: str) -> tuple[Draws, bytes] | None:
    """None if the file is absent, damaged or another simulation's."""
    from infochain.inputs.simulation.draws import Draws

    with suppress(OSError, EOFError, ValueError, KeyError, zipfile.BadZipFile), file.open("rb") as opened:
        arrays = np.load(opened)
        about = json.loads(str(arrays["about"]))
        if about["digest"] == digest:
            draws = Draws(*(dict(zip(about[part], arrays[part])) for part in ("inputs", "outputs")))
            for text in about["notices"]:
                notice(text)
            return draws, file.read_bytes()
    return None
