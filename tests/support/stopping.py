"""Stop a child process as a user or a job scheduler would."""

import ctypes
import signal
import sys

if sys.platform == "win32":
    TERMINATE, KILL, KILLED = signal.SIGBREAK, signal.SIGTERM, 1
    STOPPABLE = {}  # arguments for Popen
else:
    TERMINATE, KILL, KILLED = signal.SIGTERM, signal.SIGKILL, -9
    # A background job would ignore Ctrl-C.
    STOPPABLE = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}


def send(job, number):
    if sys.platform != "win32" or number == KILL:
        job.send_signal(number)
        return
    # A console delivers a key by starting this routine in each of its processes. Asking it to would stop the
    # tests too, and Wine's cannot send Ctrl-Break.
    key = signal.CTRL_C_EVENT if number == signal.SIGINT else signal.CTRL_BREAK_EVENT
    process, routine = ctypes.c_void_p(int(job._handle)), ctypes.windll.kernelbase.CtrlRoutine
    assert ctypes.windll.kernel32.CreateRemoteThread(
        process, None, None, routine, ctypes.c_void_p(key), 0, None
    )
