"""An installed epikal runs the main job from outside the checkout.

Each way of installing gets a new environment, which borrows only the dependencies from the one that runs the tests.
So nothing is downloaded, and nothing of the checkout can be imported.
"""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import tomllib
import venv
from pathlib import Path

import httpx
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.support.servers.processes import Server, wait_for

ROOT = Path(__file__).parents[2]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def built_wheel(folder):
    run(sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_address(_):
    if not (shutil.which("git") and (ROOT / ".git").exists()):
        pytest.skip("This is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.timeout(900)
@pytest.mark.parametrize("source", [built_wheel, git_address])
def test_the_installed_command_runs_the_demo_and_keeps_serving(source, tmp_path):
    home = tmp_path / "environment"
    venv.create(home, symlinks=True)
    # A folder named in a .pth file has its own .pth files ignored, and with them the checkout's editable install.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    environment = {name: value for name, value in os.environ.items() if not re.match("PYTHON|EPIKAL_(?!CACHE)", name)}
    outside = {"cwd": tmp_path, "env": environment}
    install = ["install", "--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", source(tmp_path)]
    run(home / "bin/python", "-m", "pip", *install, **outside)
    assert run(home / "bin/python", "-c", "import models; print(models.__file__)", **outside).startswith(str(home))

    arguments = ["serve", "--demo", "--port", 0, "--workers", 1]
    server = Server([home / "bin/epikal", *arguments], tmp_path / "log", **outside).start()
    try:
        address = wait_for(lambda: server.require_running() or re.search(r"Open (\S+) to", server.log), 800)[1]
        with httpx.Client(base_url=address, trust_env=False, timeout=120) as client:
            [batch] = client.get("/v1/batches").json()["items"]
            assert "made-up province" in client.get(f"/v1/batches/{batch['id']}/report").text
            job = client.get("/v1/jobs").json()["items"][0]
            assert job["status"] == "succeeded", job
            assert " ".join(job["summary"]["text"].split()[:5]) in server.log
            assert len(client.get(f"/v1/jobs/{job['id']}/result").json()["forecast"]["cases"]["times"]) == 3
            for route in ("/", "/docs", f"/v1/jobs/{job['id']}/report", "/v1/examples/files/papua_malaria_2018.csv"):
                assert client.get(route).is_success, route
        assert server.stop() == 0
    finally:
        server.kill()


@pytest.mark.parametrize("lock", ["run", "test"])
@pytest.mark.parametrize(("system", "processor"), [("linux", "x86_64"), ("darwin", "x86_64"), ("win32", "AMD64")])
def test_the_lock_files_hold_every_dependency(lock, system, processor):
    """`make lock` mends them."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    wanted = map(Requirement, project["dependencies"] + project["optional-dependencies"].get(lock, []))
    lines = (ROOT / f"requirements/{lock}.txt").read_text().splitlines()
    locked = (Requirement(line) for line in lines if re.match(r"[\w.-]+==", line))
    machine = {"sys_platform": system, "platform_machine": processor}

    def applying(requirements):
        return (each for each in requirements if each.marker is None or each.marker.evaluate(machine))

    pins = {canonicalize_name(each.name): next(iter(each.specifier)).version for each in applying(locked)}
    pinned = {each: pins.get(canonicalize_name(each.name)) for each in applying(wanted)}
    assert [str(each) for each, version in pinned.items() if version is None or version not in each.specifier] == []
