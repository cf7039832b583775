"""Runs a command of ours as a whole process, and measures it."""

import json
import os
import subprocess
import sys
import time
from typing import Any, NamedTuple


class Measured(NamedTuple):
    """`result` is the JSON that it printed, and `megabytes` its peak."""

    result: dict[str, Any]
    seconds: float
    megabytes: float


def homeround(*arguments: str) -> Measured:
    began, command = time.perf_counter(), [sys.executable, "-m", "homeround", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as child:
        result = json.loads(child.stdout.read() if child.stdout else "")
        usage = os.wait4(child.pid, 0)[2]
    return Measured(result, time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6)
