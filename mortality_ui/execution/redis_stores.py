"""The cache and the shared state in Redis, for processes on several machines. Redis may be down."""

import contextlib
import hmac
import json
import pickle
import time
from collections.abc import Callable, Iterator
from typing import Any, TypeVar
from urllib.parse import parse_qsl, quote, urlencode, urlsplit

import redis
from redis.backoff import NoBackoff
from redis.retry import Retry

from mortality_ui.app.logs import logger
from mortality_ui.execution.shared_state import Entries, UnavailableError, entries_in

T = TypeVar("T")
NAMESPACE = "mortality-explorer"
DOWN = "The server cannot reach its job queue."
_UNTRUSTED = (
    "CertificateRefused It must be valid for the host in the URL. Name a private authority there, "
    "as in ?ssl_ca_certs=/path/ca.pem"
)
_RETRY_SECONDS = 1
_RESULT_SECONDS = 7 * 24 * 3600
"""Only results expire, so that under `volatile-lru` nothing else is evicted."""


def with_certificate_check(url: str) -> str:
    """The URL, asking for the server's certificate and name to be checked if it uses TLS.

    Celery checks neither unless it is told to. Options that the URL already has are kept.
    """
    parts = urlsplit(url)
    if parts.scheme != "rediss":
        return url
    checks = {"ssl_cert_reqs": "required", "ssl_check_hostname": "true"}
    query = urlencode(checks | dict(parse_qsl(parts.query)), quote_via=quote)
    return parts._replace(query=query).geturl()


class Connection:
    """A Redis client whose failures become UnavailableError."""

    def __init__(self, url: str) -> None:
        # One retry, for a connection that was opened before Redis last restarted.
        self._client = redis.Redis.from_url(
            with_certificate_check(url),
            socket_connect_timeout=1,
            socket_timeout=2,
            retry=Retry(NoBackoff(), 1),
        )
        self._retry_at = 0.0

    @contextlib.contextmanager
    def using(self) -> Iterator[Any]:
        """Yield the client. For a second after a failure it refuses at once, so that a page does
        not wait on each of its calls."""
        if time.monotonic() < self._retry_at:
            raise UnavailableError(DOWN)
        try:
            yield self._client
        except redis.RedisError as error:
            is_untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
            logger.warning("redis=%s", _UNTRUSTED if is_untrusted else type(error).__name__)
            if not isinstance(error, redis.ResponseError):
                self._retry_at = time.monotonic() + _RETRY_SECONDS
            raise UnavailableError(DOWN) from None


class RedisResults:
    """The cache of results in Redis.

    Entries are pickles, so each is signed: being able to write to Redis must not run code.
    """

    def __init__(self, connection: Connection, secret: bytes) -> None:
        self._connection, self._secret = connection, secret

    def _signature(self, key: str, body: bytes) -> bytes:
        signed = hmac.new(self._secret, f"result {key} ".encode(), "sha256")
        signed.update(body)
        return signed.digest()

    def get(self, key: str) -> Any:
        with contextlib.suppress(UnavailableError), self._connection.using() as client:
            if found := client.get(f"{NAMESPACE}:result:{key}"):
                if hmac.compare_digest(found[:32], self._signature(key, body := found[32:])):
                    return pickle.loads(body)
                logger.warning("A cache entry was damaged, and will be computed again.")
        return None

    def set(self, key: str, value: Any) -> bool:
        with contextlib.suppress(UnavailableError), self._connection.using() as client:
            body = pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
            signed = self._signature(key, body) + body
            return bool(client.set(f"{NAMESPACE}:result:{key}", signed, ex=_RESULT_SECONDS))
        return False

    def has(self, key: str) -> bool:
        with contextlib.suppress(UnavailableError), self._connection.using() as client:
            return bool(client.exists(f"{NAMESPACE}:result:{key}"))
        return False


class RedisSharedState:
    """The shared state in Redis, changed by optimistic transactions."""

    def __init__(self, connection: Connection) -> None:
        self._connection = connection

    def read(self, name: str) -> Entries:
        with self._connection.using() as client:
            return entries_in(client.get(f"{NAMESPACE}:ledger:{name}"))

    def update(self, name: str, change: Callable[[Entries], T]) -> T:
        key = f"{NAMESPACE}:ledger:{name}"

        def attempt(pipeline: Any) -> T:
            answer = change(entries := entries_in(pipeline.get(key)))
            pipeline.multi()
            pipeline.set(key, json.dumps(entries))
            return answer

        with self._connection.using() as client:
            found: T = client.transaction(attempt, key, value_from_callable=True)
            return found
