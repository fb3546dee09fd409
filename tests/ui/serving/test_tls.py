"""Both clients of Redis, against a real one on loopback that speaks TLS."""

import contextlib
import datetime
import socket
import time

import pytest
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from mortality_ui.execution.celery_jobs import CeleryBackend
from mortality_ui.execution.jobs import Job
from mortality_ui.execution.redis_stores import Connection, RedisSharedState
from mortality_ui.execution.shared_state import DiskSharedState, UnavailableError
from scripts.processes import free_port, program, running, until

pytestmark = pytest.mark.slow


def write_certificate(path):
    """Self-signed, for the name localhost, and with its key."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    name, day = x509.Name.from_rfc4514_string("CN=localhost"), datetime.timedelta(days=1)
    certificate = (
        x509.CertificateBuilder(name, name, key.public_key(), 1, now - day, now + day)
        .add_extension(x509.SubjectAlternativeName([x509.DNSName("localhost")]), critical=False)
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    path.write_bytes(certificate.public_bytes(pem) + private)


def listens(port):
    with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True
    return False


@pytest.fixture(scope="module")
def secure_redis(tmp_path_factory):
    if not program("redis-server"):
        pytest.skip("Needs redis-server")
    folder, port = tmp_path_factory.mktemp("tls"), free_port()
    write_certificate(pem := folder / "localhost.pem")
    command = [program("redis-server"), "--bind", "127.0.0.1", "--port", 0, "--tls-port", port]
    command += ["--tls-cert-file", pem, "--tls-key-file", pem, "--tls-auth-clients", "no"]
    with running([*command, "--save", "", "--dir", folder], folder / "log") as server:
        until(lambda: listens(port) or server.poll() is not None)
        if server.poll() is not None:
            pytest.skip("Needs a redis-server that was built with TLS")
        yield {"port": port, "pem": pem}


def works(use):
    try:
        use()
    except UnavailableError:
        return False
    return True


# Each on a database of its own, or Celery would use the connection of the one before.
@pytest.mark.parametrize(
    ("url", "is_trusted"),
    [
        ("rediss://localhost:{port}/0?ssl_ca_certs={pem}", True),
        ("rediss://localhost:{port}/1", False),
        ("rediss://127.0.0.1:{port}/2?ssl_ca_certs={pem}", False),
    ],
)
def test_the_certificate_and_its_name_are_checked(secure_redis, caplog, url, is_trusted):
    url = url.format(**secure_redis)
    ledger = RedisSharedState(Connection(url))
    assert works(lambda: ledger.read("jobs")) == is_trusted
    assert works(lambda: CeleryBackend(url, ledger).submit(Job("a", "b", b""))) == is_trusted
    assert ("CertificateRefused" in caplog.text) != is_trusted


def test_a_workers_heartbeat_from_the_future_is_not_believed(secure_redis, tmp_path):
    ledger = DiskSharedState(tmp_path / "ledger")
    backend = CeleryBackend("rediss://localhost:{port}/0".format(**secure_redis), ledger)
    for ahead, is_alive in ((0, True), (3600, False)):
        ledger.update("workers", lambda seen, ahead=ahead: seen.update(heard=time.time() + ahead))
        assert works(backend.check) == is_alive
