"""The environment variables of a server, each with its check and what to say if that fails."""

import difflib
import os
import re
from ipaddress import IPv4Network, IPv6Network, ip_network
from pathlib import Path
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    SecretStr,
    ValidationError,
    model_validator,
)
from pydantic_settings import BaseSettings, SettingsConfigDict

from mortality_core import SettingsError
from mortality_core.wording import quoted

PREFIX = "MORTALITY_EXPLORER_"
DEFAULT_CACHE_MB, DEFAULT_STORE_MB = 512, 10_240
DEFAULT_JOB_WORKERS, DEFAULT_JOB_QUEUE, DEFAULT_JOB_SECONDS = 2, 24, 900
_MIN_PASSWORD = 12


def _whole_number(default: int, low: int, high: int) -> Any:
    return Field(default, ge=low, le=high, description=f"a whole number from {low:,} to {high:,}")


def _digits(text: str) -> str:
    """Refuse what pydantic would also take for an integer, such as "2.0" or "1_000"."""
    if not re.fullmatch("[0-9]{1,9}", text):
        raise ValueError
    return text


def _words(text: str) -> list[str]:
    return text.lower().replace(",", " ").split()


def _networks(text: str) -> list[IPv4Network | IPv6Network]:
    return [ip_network(word) for word in _words(text)]


def _folders(text: str) -> list[Path]:
    return [Path(folder) for folder in text.split(os.pathsep) if folder]


def _redis_url(secret: SecretStr) -> SecretStr:
    url = secret.get_secret_value()
    try:
        parts = urlsplit(url)
        is_valid = parts.hostname and parts.port != 0 and re.fullmatch(r"/?\d*", parts.path)
    except ValueError:
        is_valid = False
    if not (is_valid and url.startswith(("redis://", "rediss://"))):
        raise SettingsError(f"{PREFIX}REDIS_URL is not understood. Write redis://host:6379/0.")
    return secret


def _text_in_file(path: str) -> str:
    try:
        return Path(path).read_text(encoding="utf-8").rstrip("\r\n")
    except OSError:
        raise ValueError from None


_WholeNumber = Annotated[int, BeforeValidator(_digits)]
_Folder = Annotated[Path | None, BeforeValidator(lambda text: Path(text))]
_Host = Annotated[str, Field(pattern=r"^[a-z0-9_.-]+$")]


class Environment(BaseSettings):
    """One field for each variable, named without the prefix. An empty variable counts as unset.

    A field's `description` is what the user is told to give in place of a bad value.
    """

    model_config = SettingsConfigDict(
        alias_generator=lambda name: PREFIX + name.upper(),
        case_sensitive=True,
        env_ignore_empty=True,
        # Lists are not JSON.
        enable_decoding=False,
        validate_default=False,
        hide_input_in_errors=True,
    )

    data: Annotated[tuple[Path, ...], BeforeValidator(_folders)] = ()
    cache: _Folder = None
    cache_mb: _WholeNumber = _whole_number(DEFAULT_CACHE_MB, 128, 10**7)
    store: _Folder = None
    store_mb: _WholeNumber = _whole_number(DEFAULT_STORE_MB, 1, 10**8)
    redis_url: Annotated[SecretStr, AfterValidator(_redis_url)] = SecretStr("")
    log: Literal["info", "warning"] | None = Field(default=None, description="info or warning")
    prefix: str = Field(
        default="",
        pattern=r"^(/[A-Za-z0-9_][A-Za-z0-9_.-]*)*/?$",
        description="a path such as /mortality",
    )
    hosts: Annotated[tuple[_Host, ...], BeforeValidator(_words)] = Field(
        default=(), description="names with commas between, and no port, such as tools.example.org"
    )
    proxies: Annotated[tuple[IPv4Network | IPv6Network, ...], BeforeValidator(_networks)] = Field(
        default=(), description="addresses or networks, such as 10.0.0.5,172.18.0.0/16"
    )
    password: SecretStr | None = None
    password_file: Annotated[SecretStr | None, BeforeValidator(_text_in_file)] = Field(
        default=None, description="a text file that this user can read"
    )
    """The password that the named file holds."""
    user_header: str = Field(
        default="", pattern="^[A-Za-z0-9-]+$", description="a name such as X-User"
    )
    job_workers: _WholeNumber = _whole_number(DEFAULT_JOB_WORKERS, 1, 64)
    job_queue: _WholeNumber = _whole_number(DEFAULT_JOB_QUEUE, 2, 500)
    job_seconds: _WholeNumber = _whole_number(DEFAULT_JOB_SECONDS, 1, 86_400)

    @classmethod
    def read(cls) -> Self:
        """This process's variables. Raises SettingsError, with the cure, for the first fault."""
        _refuse_unknown_names()
        try:
            return cls()
        except ValidationError as error:
            fault = error.errors(include_input=False)[0]
        if isinstance(refusal := fault.get("ctx", {}).get("error"), SettingsError):
            raise refusal from None
        variable = str(fault["loc"][0])
        # A secret's field has no description, so that its value is never quoted.
        if not (wanted := cls.model_fields[variable.removeprefix(PREFIX).lower()].description):
            raise SettingsError(f"{variable} is not understood. Give plain text.")
        raise SettingsError(f"{variable} cannot be {quoted(os.environ[variable])}. Give {wanted}.")

    @property
    def shared_password(self) -> str:
        """The password from either variable. Empty if there is none."""
        secret = self.password or self.password_file
        return secret.get_secret_value() if secret else ""

    @model_validator(mode="after")
    def _check_sign_in(self) -> Self:
        passwords = [each for each in (self.password, self.password_file) if each is not None]
        if len(passwords) > 1:
            raise SettingsError(f"Set {PREFIX}PASSWORD or {PREFIX}PASSWORD_FILE, not both.")
        if passwords and len(self.shared_password) < _MIN_PASSWORD:
            variable = PREFIX + ("PASSWORD" if self.password else "PASSWORD_FILE")
            raise SettingsError(
                f"The password is too short, in {variable}. Give {_MIN_PASSWORD} characters or "
                "more."
            )
        if self.user_header and not self.proxies:
            raise SettingsError(
                f"{PREFIX}USER_HEADER could be sent by anyone. Set {PREFIX}PROXIES to the address "
                "of the proxy that may send it."
            )
        if self.user_header and passwords:
            raise SettingsError(f"Set {PREFIX}USER_HEADER or a password, not both.")
        return self


NAMES = tuple(name.upper() for name in Environment.model_fields)


class GunicornEnvironment(BaseSettings):
    """gunicorn's own variable, which it has already checked, with this project's default."""

    model_config = SettingsConfigDict(case_sensitive=True, env_ignore_empty=True)

    workers: int = Field(default=2, validation_alias="WEB_CONCURRENCY")


def _refuse_unknown_names() -> None:
    """Raise SettingsError for a variable with the prefix that is no setting. pydantic-settings
    ignores those, and a misspelt password would leave the server open."""
    for variable in sorted(os.environ):
        name = variable.removeprefix(PREFIX)
        # Kubernetes adds these for a service of this name.
        is_from_kubernetes = re.match(r"(\w+_)?(PORT|SERVICE)", name)
        if variable.startswith(PREFIX) and name not in NAMES and not is_from_kubernetes:
            (nearest,) = difflib.get_close_matches(name, NAMES, 1, 0)
            raise SettingsError(f"{variable} is no setting. Unset it, or use {PREFIX}{nearest}.")
