"""Letting a question take its conditions and its result in either order."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, ParamSpec, TypeVar

from .conditions import plain_name

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")


def either_order(question: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """For a function whose second and third arguments are ``where`` and a result's name.

    No condition is a bare name, so they cannot be mistaken. Keywords are taken at their word.
    """
    places = list(signature(question).parameters)[1:3]

    @wraps(question)
    def ask(*given: Any, **options: Any) -> Answer:
        pair = list(zip(places, given[1:], strict=False))
        swapped = dict(zip(reversed(places), given[1:], strict=False))
        if (
            0 < len(pair) == len(given) - 1
            and all(_are_names(value) == (place == "where") for place, value in pair)
            and options.keys().isdisjoint(swapped)
        ):
            given, options = given[:1], options | swapped
        return question(*given, **options)

    return ask


def _are_names(given: object) -> bool:
    texts = given if isinstance(given, list | tuple) and given else [given]
    return all(isinstance(text, str) and plain_name(text).isidentifier() for text in texts)
