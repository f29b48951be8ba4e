"""The clocks that time nshyd's own work. Only the difference between two readings means anything."""

import sys
import time

if sys.platform == "win32":
    # Windows adds up CPU time in ticks of 16 ms, which is longer than most solves, and its count of cycles
    # has no stated rate. Elapsed time is the same as CPU time while the work has a core to itself.
    thread_seconds = process_seconds = time.perf_counter
else:
    thread_seconds, process_seconds = time.thread_time, time.process_time
