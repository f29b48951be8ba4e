"""Stop cleanly on the signals that end a job."""

import os
import signal
import sys
import threading
from typing import Any


def unwind_on_signals() -> None:
    """Unwinding on SIGTERM, which job schedulers send, removes half-written results."""
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    sys.unraisablehook = _signal_again


def _signal_again(lost: Any) -> None:
    """Python drops an exception that a signal raises inside a destructor, and the run would go on."""
    if not isinstance(lost.exc_value, KeyboardInterrupt | SystemExit):
        sys.__unraisablehook__(lost)
        return
    number = signal.SIGTERM if isinstance(lost.exc_value, SystemExit) else signal.SIGINT
    timer = threading.Timer(0.02, os.kill, (os.getpid(), number))
    timer.daemon = True
    timer.start()
