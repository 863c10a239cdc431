"""Stands in for `models.runner` in a process that has this folder on its PYTHONPATH.

Everything around the mathematics stays real. A job does what its `do` label says, and leaves one line for each run in
`runs/NAME`, under the working folder, where NAME is its `name` label. A worker fails to start while that folder
has a file `cannot start`. With AS_ON_WINDOWS set, `terminate` kills, and a process keeps its dead parent's id.
"""

import ctypes
import os
import signal
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType


@dataclass
class Outcome:
    result: dict
    summary: dict


def run(document, progress):
    labels = document.get("labels", {})
    name = labels.get("name", "unnamed")
    Path("runs").mkdir(exist_ok=True)
    with Path("runs", name).open("a") as runs:
        print(os.getpid(), file=runs)
    is_first_run = len(Path("runs", name).read_text().split()) == 1
    match labels.get("do"):
        case "hold the second run" if is_first_run:
            pass
        case "hold" | "hold the second run":
            while not Path("runs", f"{name}.go").exists():
                progress(0.5)
                time.sleep(0.01)
        case "ignore progress":
            time.sleep(600)
        case "keep the interpreter lock":
            ctypes.PyDLL(None).sleep(600)
        case "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        case "raise":
            raise ZeroDivisionError("a detail for the log alone")
        case "take memory":
            hoard = []
            while len(hoard) < 100:
                hoard.append(b"x" * 2**22)
                time.sleep(0.01)
            time.sleep(600)
    return Outcome({"name": name, "pid": os.getpid()}, {"text": name})


def pool(places, progress):
    for name, document in list(places):
        if document.get("labels", {}).get("do") == "fail to pool":
            raise ZeroDivisionError
        yield {"loans": [{"origin": 0, "peers": [name]}]}


def warm_up(*_, **__):
    if (note := Path("cannot start")).exists():
        if (reason := note.read_text(encoding="utf-8")) == "crash":
            os.kill(os.getpid(), signal.SIGKILL)
        raise RuntimeError(reason)


if os.environ.get("AS_ON_WINDOWS"):
    subprocess.Popen.terminate = subprocess.Popen.kill
    os.getppid = lambda: 1
    sys.modules["uvloop"] = None

runner = sys.modules["models.runner"] = ModuleType("models.runner")
vars(runner).update(Outcome=Outcome, run=run, pool=pool, warm_up=warm_up, prepare=lambda _: None)

# A scripted result has no forecast to set a baseline against, and the real module would load Numba and SciPy.
baseline = sys.modules["models.forecasting.baseline"] = ModuleType("models.forecasting.baseline")
baseline.baseline_forecast = None
