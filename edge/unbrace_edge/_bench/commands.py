"""Start-up time and memory, measured on whole commands."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

_ROUNDS = 5
# A child's own high-water mark: the one that the kernel tells its parent includes the parent's size.
_WITH_PEAK_MEMORY = """
import sys
from unbrace_edge._cli.main import main
main(sys.argv[1:])
print(open("/proc/self/status").read().partition("VmHWM:")[2].split()[0])
"""


def time_to_line_s(marker: str, *arguments: str) -> float:
    """From starting `unbrace` to its first line that holds `marker`: the median, on the clock."""
    times_s = []
    for _ in range(_ROUNDS):
        started_s = time.perf_counter()
        with subprocess.Popen([sys.executable, "-m", "unbrace_edge", *arguments], stdout=subprocess.PIPE) as process:
            assert process.stdout is not None
            if not any(marker.encode() in line for line in process.stdout):
                raise RuntimeError(f"`unbrace {' '.join(arguments)}` printed no {marker}")
            times_s.append(time.perf_counter() - started_s)
            process.kill()
    return statistics.median(times_s)


def peak_memory_mb(*arguments: str) -> float | None:
    """The most that the command held at once; None where the system is not Linux."""
    if not Path("/proc/self/status").exists():
        return None
    output = subprocess.check_output([sys.executable, "-c", _WITH_PEAK_MEMORY, *arguments])
    return int(output.split()[-1]) * 1024 / 1e6
