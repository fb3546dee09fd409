"""How pages stand to each other: the menu, and the order of the tour."""

from collections.abc import Iterable
from typing import Any, TypeVar

from mortality_ui.page import Link, Page, Screen

P = TypeVar("P", bound=Page[Any] | Screen)
TOUR, DATA = "/tour", "/data"


def is_scene(page: Page[Any] | Screen) -> bool:
    """Whether the page is part of the tour."""
    return isinstance(page, Page) and page.kind == "scene"


def scenes(pages: Iterable[P]) -> list[P]:
    """The pages of the tour, in order."""
    return [page for page in pages if is_scene(page)]


def in_menu(pages: Iterable[P]) -> list[P]:
    """The pages that the menu lists. The first scene stands for the whole tour."""
    all_pages = list(pages)
    return [page for page in all_pages if not is_scene(page) or page is scenes(all_pages)[0]]


def menu_path(page: Page[Any], pages: Iterable[Page[Any]]) -> str:
    """The path of the menu's entry that is marked while this page is open."""
    return scenes(pages)[0].path if is_scene(page) else page.path


def neighbours(
    page: Page[Any], pages: Iterable[Page[Any]]
) -> tuple[Page[Any] | None, Page[Any] | None]:
    """The pages before and after in the story, which runs from the start through the scenes."""
    story = [None, *(each for each in pages if each.kind != "analysis"), None]
    at = next((number for number, each in enumerate(story) if each is page), None)
    return (story[at - 1], story[at + 1]) if at else (None, None)


def link_class(link: Link[Any], settings: Any) -> str:
    """How a link beside a page looks. One that only leads to loading data does not stand out."""
    if not link.shown(settings):
        return "absent"
    return "quiet" if link.path == DATA else ""


def links_of(page: Page[Any], pages: Iterable[Page[Any]]) -> list[Link[Any]]:
    """The links beside a page: the way on through the story, if any, and then its own."""
    after = neighbours(page, pages)[1]
    if page.kind == "start" and after:
        about = f"{len(scenes(pages))} short scenes. No statistics needed."
        return [Link("Take the tour", after.path, about), *page.links]
    return [Link("Next", after.path, after.question), *page.links] if after else [*page.links]
