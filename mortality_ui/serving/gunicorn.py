"""Settings for `gunicorn --config python:mortality_ui.serving.gunicorn app:server`."""

import sys
from pathlib import Path
from typing import Any

from mortality_core import DataError, SettingsError
from mortality_ui.app.config import Config
from mortality_ui.app.environment import GunicornEnvironment
from mortality_ui.library.store.secret import signing_secret
from mortality_ui.serving.guards import exposure_warning

workers = GunicornEnvironment().workers
threads = 4
graceful_timeout = 8
"""Docker kills a container ten seconds after SIGTERM."""
limit_request_line = 0
"""A link can carry a whole model, and the only bound above 8,190 bytes is none."""

# Nothing outside the volume need be writable.
worker_tmp_dir = "/dev/shm" if Path("/dev/shm").is_dir() else None
control_socket_disable = True


def on_starting(arbiter: Any) -> None:
    """Check the configuration once, and stop in one line where each worker would give a
    traceback."""
    try:
        configuration = Config.from_environment(is_shared=True)
        if configuration.password or configuration.redis_url:
            signing_secret(configuration.store_folder)
    except (DataError, SettingsError) as error:
        sys.exit(str(error))
    hosts = (each[0] for each in arbiter.cfg.address if isinstance(each, tuple))
    if warning := max((exposure_warning(host, configuration) for host in hosts), default=""):
        arbiter.log.warning(warning)
