"""The `infochain` command."""

import atexit
import gc
import os
import signal
import sys
import time
from importlib import import_module

from infochain import __version__
from infochain.errors import InfochainError
from infochain.harness.commands.usage import usage
from infochain.harness.passwords import concealed
from infochain.harness.runs.interrupts import INTERRUPTED
from infochain.harness.runs.timetable import CommandClock

_COMMANDS = {"calibrate": "calibrate", "compare": "compare", "ui": "ui", "repeat": "later", "log": "later"}
"""The module in `commands` that has each one's `NAME_command`."""


def main() -> None:
    """Run the command line, and exit with its status."""
    CommandClock.started = time.monotonic()
    gc.set_threshold(50_000)  # At the default threshold, garbage collection slows the imports.
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a run is closed, as on Ctrl-C.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    atexit.register(gc.freeze)  # Spares the collections of the interpreter's shutdown.
    sys.exit(_with_short_errors(concealed(sys.argv[1:])))


def _with_short_errors(arguments: list[str]) -> int:
    try:
        return _dispatch(arguments)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (InfochainError, OSError) as error:
        from infochain.harness.terminal import cause_of, printable

        print(f"error: {printable(cause_of(error))}", file=sys.stderr)
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return INTERRUPTED
    return 1


def _dispatch(arguments: list[str]) -> int:
    command = arguments.pop(0) if arguments and arguments[0] in _COMMANDS else "run"
    module = _COMMANDS.get(command, "launch")
    if {"-h", "--help", "--version"} & set(arguments) or arguments == ["help"]:
        print(f"infochain {__version__}" if "--version" in arguments else usage(command), flush=True)
        return 0
    return int(getattr(import_module(f"infochain.harness.commands.{module}"), f"{command}_command")(arguments))
