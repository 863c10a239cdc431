"""Runs the commands in a page of the docs against a live service.

The page's `sh` and `python` blocks run in order, in one shell that stops at the first failure. An HTTP error fails
`curl`. The address `http://localhost:8000` stands for the service, and the working folder has `examples/` and `.venv`.

A comment on the line above a block changes what is done with it:

    <!-- not run -->    skip it: it installs, serves, or calls another system
    <!-- fails -->      it must end in an error
    <!-- prints -->     it is what the block before it prints; `...` stands for anything, and spacing is free
"""

import os
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]

_BLOCK = re.compile(r"^(?:<!-- (not run|fails|prints) -->\n+)?```(\w*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
_ADDRESS = re.compile(r"http://(?:localhost|127\.0\.0\.1):8000")
_NEXT_BLOCK = "\x1e"


@dataclass
class _Step:
    script: str
    prints: str = ""


def run_page(page, service, folder, **variables):
    """`page` is a path from the checkout's root, and `variables` join the environment. Gives each block's output."""
    steps = _steps(_ADDRESS.sub(service.url, (ROOT / page).read_text(encoding="utf-8")))
    assert steps, f"{page} has nothing to run"
    script = "set -euo pipefail\n" + "".join(f"printf '\\036'\n{step.script}" for step in steps)
    for program in ("bash", "curl", "jq"):
        if (program == "bash" or re.search(rf"\b{program}\b", script)) and not shutil.which(program):
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{program} is not installed")

    shutil.copytree(ROOT / "examples", folder / "examples", dirs_exist_ok=True)
    if not (folder / ".venv").exists():
        (folder / ".venv").symlink_to(sys.prefix)
    (folder / ".curlrc").write_text("fail-with-body\nsilent\nshow-error\n")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    own = {"PATH": path, "CURL_HOME": str(folder), "EPIKAL_URL": service.url, "no_proxy": "*", "NO_PROXY": "*"}
    done = subprocess.run(
        ["bash", "-c", script],
        cwd=folder,
        env=service.environment | own | variables,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )

    outputs = done.stdout.split(_NEXT_BLOCK)[1:]
    assert done.returncode == 0, f"{page} failed at:\n{steps[len(outputs) - 1].script}\n{done.stdout[-2000:]}"
    for step, output in zip(steps, outputs, strict=True):
        assert _shows(output, step.prints), f"{page} shows:\n{step.prints}\nbut it printed:\n{output[:3000]}"
    return outputs


def _steps(text):
    steps = []
    for note, language, code in _BLOCK.findall(text):
        if note == "prints":
            steps[-1].prints = code
        elif language in ("sh", "bash", "python") and note != "not run":
            script = f"python -c {shlex.quote(code)}\n" if language == "python" else code
            if note == "fails":
                script = f'set +e\n(\nset -e\n{script})\nexit_code=$?\nset -e\ntest "$exit_code" != 0\n'
            steps.append(_Step(script))
    return steps


def _shows(output, expected):
    rest = "".join(output.split())
    for fragment in "".join(expected.split()).split("..."):
        if fragment not in rest:
            return False
        rest = rest[rest.index(fragment) + len(fragment) :]
    return True
