"""Real databases and running services. `tests.support.servers.deployment.Deployment` lists what a service offers."""

import os
from contextlib import ExitStack, closing, contextmanager
from functools import cache

import pytest

from models import runner
from store import schema
from store.database import Database
from tests.support.servers.deployment import Deployment
from tests.support.servers.postgresql import PostgreSQL
from tests.support.servers.processes import MissingServer


@contextmanager
def _skipping_if_missing():
    try:
        yield
    except MissingServer as missing:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(missing))


@pytest.fixture(scope="session")
def postgresql():
    with _skipping_if_missing(), PostgreSQL() as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_database(request, tmp_path):
    on_sqlite = request.param == "sqlite"
    location = tmp_path / "epikal.sqlite3" if on_sqlite else request.getfixturevalue("postgresql").new_database()
    with closing(Database(location)) as database:
        yield database


@pytest.fixture
def database(empty_database):
    """A migrated database for this test alone, on each engine in turn."""
    schema.migrate(empty_database)
    return empty_database


@cache
def _compile_everything():
    """So that no test waits for a service to compile, whichever job it sends first."""
    runner.warm_up()
    runner.prepare({"kind": "stability"})


@contextmanager
def _launcher(request, tmp_path_factory):
    _compile_everything()
    with ExitStack() as stack:

        def launch(mode="embedded", *, start=True, ready=True, **options):
            postgresql = request.getfixturevalue("postgresql") if mode == "production" else None
            with _skipping_if_missing():
                deployment = Deployment(tmp_path_factory.mktemp(mode), postgresql, **options)
            stack.callback(deployment.close)
            return deployment.start(ready) if start else deployment

        yield launch


@pytest.fixture
def launch(request, tmp_path_factory):
    """`launch("embedded" or "production", **settings)` starts a service for this test alone."""
    with _launcher(request, tmp_path_factory) as launch:
        yield launch


@pytest.fixture(scope="module")
def launch_for_module(request, tmp_path_factory):
    with _launcher(request, tmp_path_factory) as launch:
        yield launch


@pytest.fixture(scope="session")
def embedded(request, tmp_path_factory):
    """Shared by all tests, so make no keys in it, and do not count on it being empty."""
    with _launcher(request, tmp_path_factory) as launch:
        yield launch("embedded")


@pytest.fixture(scope="session")
def production(request, tmp_path_factory, postgresql):
    """As `embedded`, on PostgreSQL, Redis and Celery."""
    with _launcher(request, tmp_path_factory) as launch:
        yield launch("production")


@pytest.fixture(params=["embedded", "production"])
def service(request):
    return request.getfixturevalue(request.param)
