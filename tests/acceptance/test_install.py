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
from importlib.metadata import distributions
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


def outside(folder):
    environment = {name: value for name, value in os.environ.items() if not re.match("PYTHON|EPIKAL_(?!CACHE)", name)}
    return {"cwd": folder, "env": environment}


def install(source, folder):
    """Gives the command, and the hash of each file that came with it."""
    home = folder / "environment"
    venv.create(home, symlinks=True)
    # A folder named in a .pth file has its own .pth files ignored, and with them the checkout's editable install.
    packages = Path(sysconfig.get_path("purelib", "venv", {"base": str(home)}))
    (packages / "dependencies.pth").write_text(sysconfig.get_path("purelib"))
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--ignore-installed", "--no-compile"]
    run(home / "bin/python", "-m", "pip", "install", *options, source, **outside(folder))
    where = run(home / "bin/python", "-c", "import models; print(models.__file__)", **outside(folder))
    assert where.startswith(str(home))
    assert run(home / "bin/epikal", "--version", **outside(folder)).startswith("epikal")
    [installed] = distributions(name="epikal", path=[str(packages)])
    hashes = {str(file): file.hash.value for file in installed.files if not re.match(r"\.\.|epikal-", str(file))}
    assert "models/runner.py" in hashes
    return home / "bin/epikal", hashes


@pytest.fixture(scope="module")
def from_a_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    return install(built_wheel(folder), folder)


@pytest.mark.timeout(900)
def test_installed_from_a_wheel_it_runs_the_demo_and_keeps_serving(from_a_wheel, tmp_path):
    assert_runs_the_demo(from_a_wheel[0], tmp_path)


@pytest.mark.timeout(900)
@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="This is not a git checkout")
def test_installed_from_git_it_has_the_wheels_very_files_or_else_runs_the_demo_too(from_a_wheel, tmp_path):
    command, hashes = install(f"git+{ROOT.as_uri()}", tmp_path)
    if hashes != from_a_wheel[1]:
        assert_runs_the_demo(command, tmp_path)


def assert_runs_the_demo(command, folder):
    arguments = ["serve", "--demo", "--port", 0, "--workers", 1]
    server = Server([command, *arguments], folder / "log", **outside(folder)).start()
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
