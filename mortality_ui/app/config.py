"""The settings of a server, from environment variables that are checked at the start."""

import difflib
import logging
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import NoReturn
from urllib.parse import urlsplit

from platformdirs import user_cache_path, user_data_path

from mortality_core import SettingsError
from mortality_core.wording import quoted

PREFIX = "MORTALITY_EXPLORER_"
NAMES = (
    *("DATA", "CACHE", "CACHE_MB", "STORE", "STORE_MB", "REDIS_URL", "LOG"),
    *("PREFIX", "HOSTS", "PROXIES", "PASSWORD", "PASSWORD_FILE", "USER_HEADER"),
    *("JOB_WORKERS", "JOB_QUEUE", "JOB_SECONDS"),
)
_LEVELS = {"info": logging.INFO, "warning": logging.WARNING}
_MIN_PASSWORD = 12


@dataclass(frozen=True)
class Config:
    data_folders: tuple[Path, ...]
    cache_folder: Path
    store_folder: Path
    cache_bytes: int = 512 * 2**20
    store_bytes: int = 10_240 * 2**20
    single_user: bool = False
    redis_url: str = field(default="", repr=False)
    prefix: str = ""
    hosts: tuple[str, ...] = ()
    proxies: tuple[IPv4Network | IPv6Network, ...] = ()
    password: str = field(default="", repr=False)
    user_header: str = ""
    job_workers: int = 2
    job_queue: int = 24
    job_seconds: int = 900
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
        given = _Variables(os.environ)
        cache = given.text("CACHE") or user_cache_path("mortality-explorer", appauthor=False)
        store = (
            given.text("STORE") or user_data_path("mortality-explorer", appauthor=False) / "store"
        )
        level = given.matching("LOG", "info|warning", "info or warning")
        config = cls(
            tuple(Path(folder) for folder in given.text("DATA").split(os.pathsep) if folder),
            Path(cache),
            Path(store),
            given.whole("CACHE_MB", cls.cache_bytes >> 20, 128, 10**7) << 20,
            given.whole("STORE_MB", cls.store_bytes >> 20, 1, 10**8) << 20,
            redis_url=given.redis_url(),
            prefix=given.matching("PREFIX", r"(/\w[\w.-]*)*/?", "a path such as /mortality").rstrip(
                "/"
            ),
            hosts=given.hosts(),
            proxies=given.proxies(),
            password=given.password(),
            user_header=given.matching("USER_HEADER", "[A-Za-z0-9-]+", "a name such as X-User"),
            job_workers=given.whole("JOB_WORKERS", cls.job_workers, 1, 64),
            job_queue=given.whole("JOB_QUEUE", cls.job_queue, 2, 500),
            job_seconds=given.whole("JOB_SECONDS", cls.job_seconds, 1, 86_400),
            log_level=_LEVELS[level or ("info" if is_shared else "warning")],
            is_shared=is_shared,
        )
        if absent := [folder for folder in config.data_folders if not folder.exists()]:
            raise SettingsError(f"{absent[0]}, in {PREFIX}DATA, does not exist. Check the path.")
        if config.user_header and not config.proxies:
            raise SettingsError(
                f"{PREFIX}USER_HEADER could be sent by anyone. Set {PREFIX}PROXIES to the address "
                "of the proxy that may send it."
            )
        if config.user_header and config.password:
            raise SettingsError(f"Set {PREFIX}USER_HEADER or a password, not both.")
        return config


class _Variables:
    def __init__(self, environment: Mapping[str, str]) -> None:
        self._given = {
            name.removeprefix(PREFIX): value
            for name, value in environment.items()
            # Kubernetes adds the latter for a service of this name.
            if name.startswith(PREFIX) and not re.match(f"{PREFIX}(\\w+_)?(PORT|SERVICE)", name)
        }
        # A misspelt password would otherwise leave the server open.
        for name in sorted(self._given.keys() - {*NAMES}):
            (nearest,) = difflib.get_close_matches(name, NAMES, 1, 0)
            raise SettingsError(
                f"{PREFIX}{name} is no setting. Unset it, or use {PREFIX}{nearest}."
            )

    def text(self, name: str) -> str:
        return self._given.get(name, "")

    def _refuse(self, name: str, wanted: str) -> NoReturn:
        raise SettingsError(f"{PREFIX}{name} cannot be {quoted(self.text(name))}. Give {wanted}.")

    def _list(self, name: str) -> list[str]:
        return self.text(name).lower().replace(",", " ").split()

    def matching(self, name: str, pattern: str, wanted: str) -> str:
        if self.text(name) and not re.fullmatch(pattern, self.text(name), re.ASCII):
            self._refuse(name, wanted)
        return self.text(name)

    def whole(self, name: str, default: int, least: int, most: int) -> int:
        wanted = f"a whole number from {least:,} to {most:,}"
        number = int(self.matching(name, r"\d{1,9}", wanted) or default)
        return number if least <= number <= most else self._refuse(name, wanted)

    def hosts(self) -> tuple[str, ...]:
        if not all(re.fullmatch(r"[\w.-]+", host, re.ASCII) for host in self._list("HOSTS")):
            self._refuse(
                "HOSTS", "names with commas between, and no port, such as tools.example.org"
            )
        return tuple(self._list("HOSTS"))

    def proxies(self) -> tuple[IPv4Network | IPv6Network, ...]:
        try:
            return tuple(map(ip_network, self._list("PROXIES")))
        except ValueError:
            self._refuse("PROXIES", "addresses or networks, such as 10.0.0.5,172.18.0.0/16")

    def redis_url(self) -> str:
        """Never quoted back, since it may hold a password."""
        url = self.text("REDIS_URL")
        try:
            parts = urlsplit(url)
            is_sound = parts.hostname and parts.port != 0 and re.fullmatch(r"/?\d*", parts.path)
        except ValueError:
            is_sound = False
        if url and not (is_sound and url.startswith(("redis://", "rediss://"))):
            raise SettingsError(f"{PREFIX}REDIS_URL is not understood. Write redis://host:6379/0.")
        return url

    def password(self) -> str:
        password, file = self.text("PASSWORD"), self.text("PASSWORD_FILE")
        if password and file:
            raise SettingsError(f"Set {PREFIX}PASSWORD or {PREFIX}PASSWORD_FILE, not both.")
        try:
            password = Path(file).read_text(encoding="utf-8").rstrip("\r\n") if file else password
        except (OSError, ValueError):
            self._refuse("PASSWORD_FILE", "a text file that this user can read")
        if (password or file) and len(password) < _MIN_PASSWORD:
            raise SettingsError(
                f"The password is too short. Give {_MIN_PASSWORD} characters or more."
            )
        return password
