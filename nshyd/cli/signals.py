"""Stop cleanly on the signals that end a job."""

import os
import signal
import sys
import threading
from typing import Any

TERMINATED = 128 + signal.SIGTERM


def unwind_on_signals() -> None:
    """Unwinding on SIGTERM, which job schedulers send, removes half-written results."""
    signal.signal(signal.SIGTERM, _terminate)
    if sys.platform == "win32":  # where a job is asked to end by Ctrl-Break
        signal.signal(signal.SIGBREAK, _terminate)
    sys.unraisablehook = _signal_again


def _terminate(*_: object) -> None:
    sys.exit(TERMINATED)


def _signal_again(lost: Any) -> None:
    """Python drops an exception that a signal raises inside a destructor, and the run would go on."""
    if not isinstance(lost.exc_value, KeyboardInterrupt | SystemExit):
        sys.__unraisablehook__(lost)
        return
    number = signal.SIGTERM if isinstance(lost.exc_value, SystemExit) else signal.SIGINT
    timer = threading.Timer(0.02, _signal_self, (number,))
    timer.daemon = True
    timer.start()


def _signal_self(number: int) -> None:
    if sys.platform == "win32":
        signal.raise_signal(number)  # os.kill would end the process at once, without calling the handler
    else:
        os.kill(os.getpid(), number)  # unlike raise_signal, this also wakes the main thread
