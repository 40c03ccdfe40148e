"""Sources that go wrong in the middle of a run, at a capacity of 0.5 and while the file `armed` exists."""

import hashlib
import os
import signal
from pathlib import Path

from infochain import LinearSource
from infochain.harness.runs.session import Session
from infochain.runtime.limits import current_limits


class Troubled(LinearSource):
    def depth(self, difficulty):
        if self.capacity == 0.5 and Path("armed").exists():
            self.trouble()
        return super().depth(difficulty)


class Dying(Troubled):
    def trouble(self):
        os.kill(os.getpid(), signal.SIGKILL)


class DyingWhileLogged(Troubled):
    def trouble(self):
        Session._log = lambda *_: os.kill(os.getpid(), signal.SIGKILL)


class Hanging(Troubled):
    def trouble(self):
        Path("hanging").touch()
        current_limits().stop.wait(600)


class Stuck(Troubled):
    def trouble(self):
        """In compiled code, where Python handles no signal."""
        Path("hanging").touch()
        hashlib.pbkdf2_hmac("sha256", b"", b"", 10**9)


class Buggy(Troubled):
    def trouble(self):
        raise ZeroDivisionError("a bug")
