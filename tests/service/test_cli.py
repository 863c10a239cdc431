"""What an operator can mend is a message with the fix, never a stack trace."""

import socket

import pytest
from click.testing import CliRunner

from service.cli import main
from tests.support.servers.processes import wait_for


@pytest.fixture
def epikal(tmp_path, monkeypatch):
    # The commands would otherwise take over the logging of the test run itself.
    monkeypatch.setattr("service.cli.startup.configure_logging", lambda _: None)

    def run(*arguments, **settings):
        settings = {"data_dir": tmp_path, "database_url": "", "broker_url": ""} | settings
        environment = {f"EPIKAL_{name.upper()}": str(value) for name, value in settings.items()}
        return CliRunner().invoke(main, arguments, env=environment, catch_exceptions=False)

    return run


@pytest.mark.parametrize(
    ("arguments", "settings", "words"),
    [
        (["serve", "--host", "0.0.0.0", "--port", "0"], {}, "epikal keys create"),
        (["serve", "--host", "", "--port", "0"], {}, "epikal keys create"),
        (["worker"], {}, "EPIKAL_BROKER_URL"),
        (["migrate"], {"max_states": "many"}, "EPIKAL_MAX_STATES"),
        (["migrate"], {"database_url": "mysql://me:hunter2@/x"}, "PostgreSQL"),
        (["migrate"], {"broker_url": "amqp://me:hunter2@"}, "EPIKAL_BROKER_URL"),
        (["keys", "create", "--organisation", "Dinas Kesehatan"], {}, "lower-case"),
        (["keys", "revoke", "0123"], {}, "keys list"),
        (["organisations", "quota", "dinkse", "100"], {}, "organisations list"),
        (["organisations", "quota", "default"], {}, "--default"),
    ],
)
def test_a_command_that_cannot_go_on_says_what_to_change(epikal, arguments, settings, words):
    done = epikal(*arguments, **settings)
    assert done.exit_code != 0
    assert words in done.stderr
    assert "hunter2" not in done.output


def test_a_port_that_is_taken_is_reported(epikal):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = epikal("serve", "--port", str(taken.getsockname()[1]))
    assert done.exit_code == 1
    assert "--port" in done.stderr


def test_celery_is_refused_where_processes_cannot_fork(epikal, monkeypatch):
    monkeypatch.delattr("os.fork")
    assert "Windows" in epikal("worker").stderr


def test_a_name_that_the_code_page_lacks_does_not_stop_the_output(launch):
    service = launch(start=False)
    service.environment["PYTHONIOENCODING"] = "cp1252"
    service.command("keys", "create", "--name", "Dinkes 保健")
    assert "Dinkes " in service.command("keys", "list").stdout


def test_a_misspelt_setting_is_pointed_out(epikal):
    done = epikal("migrate", databse_url="x")
    assert "Did you mean EPIKAL_DATABASE_URL?" in done.stderr


def test_a_key_is_all_that_goes_to_standard_output(epikal):
    [key] = epikal("keys", "create", "--organisation", "dinkes", "--read-only").stdout.split()
    listed = epikal("keys", "list").stdout
    assert listed.split()[6:9] == [key.split("_")[1], "dinkes", "read-only"]
    assert key not in listed


def test_the_demo_asks_for_a_key_when_keys_are_on_and_keeps_serving(launch):
    service = launch(scripted=True, start=False)
    service.command("keys", "create")
    service.gateway.command.append("--demo")
    service.start(ready=False)
    wait_for(lambda: f"Open {service.url}" in service.log)
    assert "EPIKAL_API_KEY" in service.log
    assert service.client.get("/healthz").is_success
