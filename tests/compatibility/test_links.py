"""A link that was copied from a release gives the same tables under the same names.

An export refuses a link with a key or a value that it does not know, and a panel's table is named
by the panel's id. So these tests also hold the keys and the ids.
"""

from urllib.parse import urlsplit

import pytest

from scripts.release.links import link_differences
from scripts.release.record import read_record

LINKS = read_record("links")


@pytest.mark.slow
@pytest.mark.parametrize("page", dict.fromkeys(urlsplit(link).path for link in LINKS))
def test_released_links_give_their_tables(server, page):
    for link in (each for each in LINKS if urlsplit(each).path == page):
        changes = list(link_differences(server, link, LINKS[link]))
        assert not changes, "\n".join([link, *changes])


def test_a_link_with_an_unknown_key_is_refused(server):
    with pytest.raises(ValueError, match="no_such_key"):
        server.export("table", "/surface?v=1&no_such_key=1", subject="m")
