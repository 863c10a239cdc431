"""`rediss://`, against a Redis of our own on loopback, with certificates that are made here."""

import shutil
import subprocess
from contextlib import closing

import pytest
from pydantic import ValidationError

from tests.support.faults import request
from tests.support.servers.processes import free_port, wait_for
from tests.support.servers.redis import Redis
from worker.distributed.broker import Broker
from worker.settings import WorkerSettings

pytestmark = pytest.mark.skipif(
    not (shutil.which("openssl") and shutil.which("redis-server")), reason="It needs openssl and redis-server"
)


def certify(folder, name, *options):
    key = ["-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes", "-keyout", f"{name}.key"]
    command = ["openssl", "req", "-x509", *key, "-subj", f"/CN={name}", "-out", f"{name}.pem", *options]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)


@pytest.fixture(scope="module")
def redis(tmp_path_factory):
    """Its certificate is from `authority.pem`, and is for 127.0.0.1 but not for localhost."""
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    for authority in ("authority", "stranger"):
        certify(folder, authority, "-addext", "keyUsage=critical,keyCertSign")
    signed = ["-CA", "authority.pem", "-CAkey", "authority.key"]
    certify(folder, "redis", *signed, "-addext", "subjectAltName=IP:127.0.0.1")
    server = Redis(folder)
    server.command += ["--tls-port", str(port), "--tls-auth-clients", "no"]
    server.command += ["--tls-cert-file", "redis.pem", "--tls-key-file", "redis.key"]
    server.folder, server.tls_url = folder, server.url.replace("redis:", "rediss:").rpartition(":")[0] + f":{port}/0"
    try:
        yield server.start()
    finally:
        server.kill()


@pytest.mark.parametrize(
    ("host", "query", "is_accepted"),
    [
        ("127.0.0.1", "", False),
        ("127.0.0.1", "?ssl_ca_certs={}/stranger.pem", False),
        ("localhost", "?ssl_ca_certs={}/authority.pem", False),
        ("127.0.0.1", "?ssl_ca_certs={}/authority.pem", True),
        ("127.0.0.1", "?ssl_cert_reqs=none", True),
    ],
)
def test_a_certificate_is_verified_unless_the_url_says_otherwise(redis, host, query, is_accepted):
    url = redis.tls_url.replace("127.0.0.1", host) + query.format(redis.folder)
    with closing(Broker(WorkerSettings(broker_url=url).broker_url)) as broker:
        check = broker.check()
    assert check.passed == is_accepted
    assert is_accepted or "ssl_ca_certs" in check.failure


def test_a_wrong_password_is_named_as_the_cause(redis):
    with closing(Broker(redis.url.replace("//:", "//:wrong"))) as broker:
        assert "password" in broker.check().failure


@pytest.mark.parametrize("query", ["ssl_cert_reqs=REQUIRED", "ssl_ca_certs=missing.pem"])
def test_an_option_that_would_not_do_what_it_says_is_refused_at_start(query):
    with pytest.raises(ValidationError, match=query.partition("=")[0]):
        WorkerSettings(broker_url=f"rediss://127.0.0.1/0?{query}")


def test_a_worker_without_the_authority_says_so_and_one_with_it_runs_jobs(launch, redis):
    trusting = f"{redis.tls_url}?ssl_ca_certs={redis.folder}/authority.pem"
    service = launch("production", scripted=True, start=False, broker_url=trusting)
    service.command("migrate")
    service.gateway.start()
    service.environment["EPIKAL_BROKER_URL"] = redis.tls_url
    doubter = service.add_node()
    service.wait_until("/healthz")
    wait_for(lambda: "certificate is not trusted" in service.client.get("/readyz").text)
    doubter.kill()
    service.environment["EPIKAL_BROKER_URL"] = trusting
    service.add_node()
    assert service.run(request("over TLS"))[1]["name"] == "over TLS"
