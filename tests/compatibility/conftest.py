"""These tests hold the product to what has been released. They use released names alone."""

import pytest

from scripts.release.server import running_app


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("released")) as running:
        yield running
