"""Reads the Dockerfile and the compose file, and runs their commands outside a container. No image is built."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import yaml

from service.cli import main
from tests.support.servers.processes import wait_for
from worker.settings import WorkerSettings

ROOT = Path(__file__).parents[2]
COMPOSE_TEXT = (ROOT / "docker-compose.yml").read_text()
COMPOSE = yaml.safe_load(COMPOSE_TEXT)
SERVICES = COMPOSE["services"]


def test_only_the_api_can_be_reached_and_by_default_only_from_this_machine():
    assert {name: each["ports"] for name, each in SERVICES.items() if "ports" in each} == {
        "api": ["${LISTEN:-127.0.0.1:8000}:8000"]
    }
    assert COMPOSE["networks"]["private"]["internal"] == "${ISOLATED:-true}"
    assert all(each["networks"] == ["private"] for name, each in SERVICES.items() if name != "api")


def test_no_secret_has_a_default():
    environment, command = SERVICES["api"]["environment"], SERVICES["redis"]["command"]
    in_urls = [re.search(r"://\w*:(.*)@", environment[f"EPIKAL_{name}_URL"])[1] for name in ("DATABASE", "BROKER")]
    at_servers = [SERVICES["postgres"]["environment"]["POSTGRES_PASSWORD"], command[command.index("--requirepass") + 1]]
    assert in_urls == at_servers
    assert all(re.fullmatch(r"\$\{\w+:\?[^}]+\}", secret) for secret in in_urls)


@pytest.mark.parametrize("name", ["EPIKAL_DATABASE_URL", "EPIKAL_BROKER_URL"])
def test_a_url_in_the_env_file_wins_over_the_bundled_server(name):
    def expanded(**variables):
        """By the shell, whose forms of substitution Compose takes over."""
        script = f'printf %s "{SERVICES["worker"]["environment"][name]}"'
        passwords = {"POSTGRES_PASSWORD": "made-up", "REDIS_PASSWORD": "made-up"}
        return subprocess.check_output(["/bin/sh", "-c", script], env=passwords | variables, text=True)

    assert expanded(**{name: "elsewhere"}) == "elsewhere"
    assert re.fullmatch(r"\w+://\w*:made-up@(postgres/epikal|redis/0)", expanded())


def test_services_wait_for_the_migration_and_have_time_to_drain():
    for name in ("api", "worker"):
        assert SERVICES[name]["depends_on"]["migrate"]["condition"] == "service_completed_successfully"
        grace = int(SERVICES[name]["stop_grace_period"].removesuffix("s"))
        assert grace > WorkerSettings.model_fields["drain_seconds"].default
    assert {name for name, each in SERVICES.items() if "healthcheck" not in each} == {"migrate"}
    assert SERVICES["postgres"]["volumes"][0].split(":")[0] in COMPOSE["volumes"]


@pytest.mark.parametrize("name", ["api", "worker", "migrate"])
def test_the_commands_are_ones_that_epikal_takes(name):
    command, *options = SERVICES[name]["command"]
    assert main.get_command(None, command).make_context(command, options).args == []


def test_the_health_checks_pass_and_fail_with_the_service(launch):
    service = launch("production", scripted=True, lease_seconds=8)

    def passes(name):
        _, _, *arguments = (
            part.replace("http://127.0.0.1:8000", service.url) for part in SERVICES[name]["healthcheck"]["test"]
        )
        environment = service.environment | {"no_proxy": "*"}
        return subprocess.run([sys.executable, *arguments], env=environment, capture_output=True).returncode == 0

    wait_for(lambda: passes("api") and passes("worker"))
    service.nodes[0].stop()
    assert not passes("api")
    assert not passes("worker")


def test_the_image_does_not_run_as_root():
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("FROM ")[2]
    assert int(re.findall(r"^USER (\d+)$", last_stage, re.MULTILINE)[-1]) > 0


def test_the_build_context_holds_all_that_the_wheel_needs_and_nothing_else():
    lines = (ROOT / ".dockerignore").read_text().splitlines()
    wheel = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["hatch"]["build"]["targets"]["wheel"]
    needed = {*wheel["packages"], *(path.split("/")[0] for path in wheel["force-include"])}
    assert "*" in lines
    assert {line[1:] for line in lines if line.startswith("!")} == needed | {
        "LICENSE",
        "README.md",
        "pyproject.toml",
        "requirements/run.txt",
    }
