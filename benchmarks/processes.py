"""Runs a command of ours as a whole process, and measures it."""

import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple

COMMAND = (sys.executable, "-m", "homeround")


class Measured(NamedTuple):
    """A finished command: the JSON that it printed, its time, and its peak of memory."""

    result: dict[str, Any]
    seconds: float
    megabytes: float


def homeround(*arguments: str) -> Measured:
    began = time.perf_counter()
    with subprocess.Popen([*COMMAND, *arguments], stdout=subprocess.PIPE) as child:
        result = json.loads(child.stdout.read() if child.stdout else "")
        _, _, usage = os.wait4(child.pid, 0)
    seconds = time.perf_counter() - began
    return Measured(result, seconds, megabytes=usage.ru_maxrss * 1024 / 1e6)
