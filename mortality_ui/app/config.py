"""A server's configuration: what the environment says, and what the command line adds."""

import logging
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network
from pathlib import Path

from platformdirs import user_cache_path, user_data_path

from mortality_core import SettingsError
from mortality_core.readers.parsing.limits import MEGABYTE
from mortality_ui.app import environment

_LEVELS = {"info": logging.INFO, "warning": logging.WARNING}


@dataclass(frozen=True)
class Config:
    """All that a server is started with. docs/deployment.md explains the variables behind it."""

    data_folders: tuple[Path, ...]
    cache_folder: Path
    store_folder: Path
    cache_bytes: int = environment.DEFAULT_CACHE_MB * MEGABYTE
    store_bytes: int = environment.DEFAULT_STORE_MB * MEGABYTE
    single_user: bool = False
    redis_url: str = field(default="", repr=False)
    prefix: str = ""
    hosts: tuple[str, ...] = ()
    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    password: str = field(default="", repr=False)
    user_header: str = ""
    job_workers: int = environment.DEFAULT_JOB_WORKERS
    job_queue: int = environment.DEFAULT_JOB_QUEUE
    job_seconds: int = environment.DEFAULT_JOB_SECONDS
    log_level: int = logging.WARNING
    is_shared: bool = False
    """Others use it over a network: answers are compressed, and jobs get processes of their own."""
    personal_token: str = field(default="", repr=False)
    """On one's own computer: a browser that has given it sees the whole store."""
    opening_token: str = field(default="", repr=False)
    """The same, but good only once, for the browser that the command opens."""

    @property
    def has_sign_in(self) -> bool:
        return bool(self.password or self.user_header)

    @classmethod
    def from_environment(cls, *, is_shared: bool = False) -> "Config":
        """The configuration that the variables give. Raises SettingsError if one is wrong."""
        given = environment.Environment.read()
        if absent := [folder for folder in given.data if not folder.exists()]:
            raise SettingsError(
                f"{absent[0]}, in {environment.PREFIX}DATA, does not exist. Check the path."
            )
        return cls(
            given.data,
            given.cache or user_cache_path("mortality-explorer", appauthor=False),
            given.store or user_data_path("mortality-explorer", appauthor=False) / "store",
            cache_bytes=given.cache_mb * MEGABYTE,
            store_bytes=given.store_mb * MEGABYTE,
            redis_url=given.redis_url.get_secret_value(),
            prefix=given.prefix.rstrip("/"),
            hosts=given.hosts,
            proxies=given.proxies,
            password=given.shared_password,
            user_header=given.user_header,
            job_workers=given.job_workers,
            job_queue=given.job_queue,
            job_seconds=given.job_seconds,
            log_level=_LEVELS[given.log or ("info" if is_shared else "warning")],
            is_shared=is_shared,
        )
