"""These tests hold the product to what has been released. They use released names alone."""

import pytest

from scripts.release.server import serving


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("released")) as running:
        yield running
