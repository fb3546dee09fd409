"""Earlier names of options and attributes, which programs written against a release still use."""

import functools
import inspect
from collections.abc import Callable
from operator import attrgetter
from typing import Any, ParamSpec, TypeVar

from mortality_core.errors import SettingsError

P = ParamSpec("P")
T = TypeVar("T")


class EarlierName(property):
    """An attribute that reads another, as in `runs = EarlierName("simulations")`."""

    def __init__(self, current: str) -> None:
        super().__init__(attrgetter(current))
        self.current = current
        self.__doc__ = f"An earlier name of `{current}`."


def earlier_keywords(**current_names: str) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """Let a function take earlier keywords too, as in `@earlier_keywords(runs="simulations")`.

    They show in its signature, and are listed in its attribute `earlier_keywords`.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @functools.wraps(function)
        def with_earlier_keywords(*arguments: P.args, **options: P.kwargs) -> T:
            used = {now: earlier for earlier, now in current_names.items() if earlier in options}
            for now, earlier in used.items():
                if now in options:
                    raise SettingsError(f"{earlier} is another name for {now}. Give only {now}.")
                options[now] = options.pop(earlier)
            try:
                return function(*arguments, **options)
            except SettingsError as error:
                # A refusal starts with the option's name, which should be the one that was typed.
                name, _, rest = str(error).partition(" ")
                if name not in used:
                    raise
                raise SettingsError(f"{used[name]} {rest}") from None

        described: Any = with_earlier_keywords
        described.earlier_keywords = current_names
        described.__signature__ = _widened(inspect.signature(function), current_names)
        return with_earlier_keywords

    return decorate


def _widened(signature: inspect.Signature, current_names: dict[str, str]) -> inspect.Signature:
    earlier = [
        signature.parameters[now].replace(name=name, kind=inspect.Parameter.KEYWORD_ONLY)
        for name, now in current_names.items()
    ]
    every = [*signature.parameters.values(), *earlier]
    return signature.replace(parameters=sorted(every, key=attrgetter("kind")))
