"""Jobs on Celery workers. The ledger tracks them, so Celery only carries each to a worker."""

import contextlib
import threading
import time
from collections.abc import Callable

from celery import Celery, signals
from kombu.exceptions import KombuError
from redis import RedisError

from mortality_ui.app.clock import seconds_from_now
from mortality_ui.execution.jobs import Job
from mortality_ui.execution.redis_stores import DOWN, NAMESPACE, with_certificate_check
from mortality_ui.execution.shared_state import SharedState, UnavailableError

_TASK, _WORKERS = "run", "workers"
_BEAT_SECONDS, _SILENT_SECONDS = 1, 6


class CeleryBackend:
    def __init__(self, url: str, ledger: SharedState) -> None:
        self._ledger = ledger
        self._app = Celery(NAMESPACE, broker=with_certificate_check(url), set_as_current=False)
        self._app.conf.update(
            task_default_queue=NAMESPACE,
            task_ignore_result=True,
            task_publish_retry_policy={"max_retries": 1},
            broker_transport_options={"socket_connect_timeout": 1, "max_retries": 1},
            broker_connection_max_retries=None,
            broker_connection_retry_on_startup=True,
            worker_enable_remote_control=False,
            # A worker takes a job only when it has a free thread. A count of acknowledgements
            # would do that too, but one lost while Redis is down would stop it for good.
            worker_disable_prefetch=True,
            worker_prefetch_multiplier=0,
            worker_cancel_long_running_tasks_on_connection_loss=False,
        )

    def check(self) -> None:
        if seconds_from_now(self._ledger.read(_WORKERS).get("heard", 0)) > _SILENT_SECONDS:
            raise UnavailableError("No worker is running to compute this.")

    def submit(self, job: Job) -> None:
        try:
            given = job.key, job.ticket, job.message.decode()
            self._app.send_task(_TASK, given, argsrepr="", ignore_result=True)
        except (KombuError, RedisError, OSError):
            raise UnavailableError(DOWN) from None

    def serve(self, run: Callable[[Job], None], give_up: Callable[[], None], workers: int) -> None:
        """Until SIGTERM."""
        stopping = threading.Event()

        def task(key: str, ticket: str, message: str) -> None:
            run(Job(key, ticket, message.encode()))

        def beat() -> None:
            while not stopping.is_set():
                with contextlib.suppress(UnavailableError):
                    self._ledger.update(_WORKERS, lambda seen: seen.update(heard=time.time()))
                stopping.wait(_BEAT_SECONDS)

        def stop(**_: object) -> None:
            stopping.set()
            give_up()

        self._app.task(task, name=_TASK)
        # With a listener here, Celery leaves the log as it is.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_shutting_down.connect(stop, weak=False)
        threading.Thread(target=beat, name="beat", daemon=True).start()
        self._app.Worker(
            pool="threads",
            concurrency=workers,
            quiet=True,
            without_gossip=True,
            without_mingle=True,
            without_heartbeat=True,
            # Kombu 5.6's event loop can stop polling after Redis restarts (celery/kombu#2492).
            use_eventloop=False,
        ).start()
