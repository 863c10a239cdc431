"""Real databases and running services. `tests.support.servers.deployment.Deployment` lists what a service offers."""

import gc
import os
import shutil
from contextlib import ExitStack, closing, contextmanager
from functools import cache
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from models import runner
from store import schema
from store.database import Database
from tests.support.order import turn
from tests.support.servers.deployment import Deployment
from tests.support.servers.postgresql import PostgreSQL
from tests.support.servers.processes import MissingServer


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    items.sort(key=turn)


def pytest_collection_finish():
    # As in a worker, threads would only compete. And the collector need not search the libraries again and again.
    threadpool_limits(1)
    gc.freeze()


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


def _migrated(location):
    with closing(Database(location)) as database:
        schema.migrate(database)
    return location


@pytest.fixture(scope="session")
def copy_of_migrated_sqlite(tmp_path_factory):
    original = _migrated(tmp_path_factory.mktemp("migrated") / "epikal.sqlite3")
    return lambda folder: Path(shutil.copy(original, folder))


@pytest.fixture(scope="session")
def copy_of_migrated_postgresql(postgresql):
    original = _migrated(postgresql.new_database())
    return lambda _: postgresql.new_database(original)


@pytest.fixture(params=["sqlite", "postgresql"])
def empty_database(request, tmp_path):
    """Where it serves as `database`, it begins as a copy of a migrated one, which is far quicker than migrating."""
    if "database" in request.fixturenames:
        location = request.getfixturevalue(f"copy_of_migrated_{request.param}")(tmp_path)
    elif request.param == "sqlite":
        location = tmp_path / "epikal.sqlite3"
    else:
        location = request.getfixturevalue("postgresql").new_database()
    with closing(Database(location)) as database:
        yield database


@pytest.fixture
def database(empty_database):
    """A migrated database for this test alone, on each engine in turn."""
    return empty_database


@cache
def _compile_everything():
    """So that no test waits for a service to compile, whichever job it sends first."""
    runner.warm_up()
    runner.prepare({"kind": "stability"})


@contextmanager
def _launcher(request, tmp_path_factory):
    with ExitStack() as stack:

        def launch(mode="embedded", *, start=True, ready=True, forked=True, **options):
            if not options.get("scripted"):
                _compile_everything()
            postgresql = request.getfixturevalue("postgresql") if mode == "production" else None
            with _skipping_if_missing():
                deployment = Deployment(tmp_path_factory.mktemp(mode), postgresql, forked=forked, **options)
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
        yield launch("embedded", forked=False)


@pytest.fixture(scope="session")
def production(request, tmp_path_factory, postgresql):
    """As `embedded`, on PostgreSQL, Redis and Celery."""
    with _launcher(request, tmp_path_factory) as launch:
        yield launch("production", forked=False)


@pytest.fixture(params=["embedded", "production"])
def service(request):
    return request.getfixturevalue(request.param)
