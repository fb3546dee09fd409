"""Find the pages and their assets, in a checkout or in an installed wheel."""

import importlib
import pkgutil
from pathlib import Path
from typing import Any

from mortality_ui.page import Page, Screen

_PACKAGE = Path(__file__).parents[1]
# A wheel holds pages and assets inside this package; a checkout holds them beside it.
_INSTALLED = (_PACKAGE / "pages").is_dir()
ASSETS = (_PACKAGE if _INSTALLED else _PACKAGE.parent) / "assets"


def find_pages() -> dict[str, Page[Any] | Screen]:
    """Every page and screen, by path, in the menu's order."""
    package = importlib.import_module("mortality_ui.pages" if _INSTALLED else "pages")
    modules = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    # A large page is a package, of whose modules one declares it.
    found = (getattr(importlib.import_module(each.name), "PAGE", None) for each in modules)
    pages = [page for page in found if page]
    return {page.path: page for page in sorted(pages, key=lambda page: page.order)}


def pages_with_figures() -> dict[str, Page[Any]]:
    """The pages that have settings and panels, by path. The Data page is not among them."""
    return {path: page for path, page in find_pages().items() if isinstance(page, Page)}
