"""The wall time and peak memory of one `sae` command, start-up included. Linux only."""

import subprocess
import sys
import time

# VmHWM starts afresh in the new program, while ru_maxrss would inherit the parent's peak.
_RUN = """
import sys
from sae_core.cli import main
status = main(sys.argv[1:])
print(next(line for line in open("/proc/self/status") if "VmHWM" in line).split()[1])
sys.exit(status)
"""


def measure_sae(*arguments: str) -> tuple[float, float]:
    """Seconds and megabytes."""
    start = time.perf_counter()
    done = subprocess.run([sys.executable, "-c", _RUN, *arguments], capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - start, int(done.stdout.split()[-1]) / 1024
