"""The key that signs sign-ins and shared results. The first process to need it makes it."""

import contextlib
import os
import secrets
from pathlib import Path

from mortality_core import SettingsError
from mortality_ui.library.store.open_files import retry_while_open

_BYTES = 32


def signing_secret(store: Path) -> bytes:
    """The store's secret, which is made if it is missing or damaged."""
    path = store / "secret"
    try:
        if path.exists() and len(path.read_bytes()) != _BYTES:
            # Losing it costs only a new sign-in and an empty cache.
            retry_while_open(lambda: path.unlink(missing_ok=True))
        if not path.exists():
            _make(path)
        return path.read_bytes()
    except OSError as error:
        raise SettingsError(
            f"The signing secret cannot be kept in {store} ({error.strerror}). Set "
            "MORTALITY_EXPLORER_STORE to a folder that this user can write to."
        ) from None


def _make(path: Path) -> None:
    path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
    draft = path.with_name(f"secret-{secrets.token_hex(8)}")
    try:
        with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(secrets.token_bytes(_BYTES))
        # A link is refused if the name is taken, so workers that start together agree.
        with contextlib.suppress(FileExistsError):
            os.link(draft, path)
    finally:
        retry_while_open(lambda: draft.unlink(missing_ok=True))
