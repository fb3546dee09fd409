"""Jobs on Celery workers. The shared state tracks them, so Celery only carries each to a worker."""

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
_HEARTBEAT_SECONDS, _SILENT_SECONDS = 1, 6


class CeleryBackend:
    """Sends jobs to workers through Redis, and is also what a worker runs."""

    def __init__(self, url: str, shared_state: SharedState) -> None:
        self._shared_state = shared_state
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
        if seconds_from_now(self._shared_state.read(_WORKERS).get("heard", 0)) > _SILENT_SECONDS:
            raise UnavailableError("No worker is running to compute this.")

    def submit(self, job: Job) -> None:
        try:
            arguments = job.key, job.ticket, job.message.decode()
            self._app.send_task(_TASK, arguments, argsrepr="", ignore_result=True)
        except (KombuError, RedisError, OSError):
            raise UnavailableError(DOWN) from None

    def serve(self, run: Callable[[Job], None], give_up: Callable[[], None], workers: int) -> None:
        """Be a worker until SIGTERM: `run` each job, and call `give_up` on the way out."""
        stopping = threading.Event()

        def task(key: str, ticket: str, message: str) -> None:
            run(Job(key, ticket, message.encode()))

        def heartbeat() -> None:
            while not stopping.is_set():
                with contextlib.suppress(UnavailableError):
                    self._shared_state.update(
                        _WORKERS, lambda workers: workers.update(heard=time.time())
                    )
                stopping.wait(_HEARTBEAT_SECONDS)

        def stop(**_: object) -> None:
            stopping.set()
            give_up()

        self._app.task(task, name=_TASK)
        # With a listener here, Celery leaves the log as it is.
        signals.setup_logging.connect(lambda **_: None, weak=False)
        signals.worker_shutting_down.connect(stop, weak=False)
        threading.Thread(target=heartbeat, name="beat", daemon=True).start()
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
