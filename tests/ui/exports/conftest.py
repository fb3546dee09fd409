import pytest

from tests.ui.exports.reading import NAMES, table_named


@pytest.fixture
def workspace(warm_workspace):
    return warm_workspace


@pytest.fixture(params=NAMES)
def awkward(request, ann):
    """The name of an upload, and a link to it."""
    id = ann.keep(table_named("Atlantis"), name=request.param)
    return " ".join(request.param.split()), f"/smoothing?population={id}"
