"""Frozen dataclasses that are cheap to define.

`dataclass(frozen=True)` writes and compiles up to six methods for each class, which takes over 1 ms at every
start. These classes share one set of methods, and are dataclasses to `fields`, `replace` and `asdict`.
"""

from dataclasses import MISSING, Field, FrozenInstanceError, dataclass, field, fields
from functools import cache
from typing import Any, TypeVar, dataclass_transform

T = TypeVar("T", bound="Frozen")


class Frozen:
    """The base of a class that is marked `@frozen`. An instance is equal only to itself."""

    def __init__(self, *in_order: Any, **given: Any) -> None:
        taken = _arguments(self)
        if len(in_order) > len(taken):
            raise TypeError(f"{type(self).__name__} takes {len(taken)} values, not {len(in_order)}")
        values = dict(zip(taken, in_order, strict=False))
        for name in list(taken)[len(in_order) :]:
            values[name] = given.pop(name) if name in given else _default(taken[name])
        if given:
            raise TypeError(f"{type(self).__name__} got an unknown or repeated value: {', '.join(given)}")
        vars(self).update(values)
        self.__post_init__()

    def __post_init__(self) -> None:
        pass

    def __setattr__(self, name: str, value: Any) -> None:
        raise FrozenInstanceError(f"cannot assign to field {name!r}")

    def __delattr__(self, name: str) -> None:
        raise FrozenInstanceError(f"cannot delete field {name!r}")

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={getattr(self, name)!r}" for name in _arguments(self))
        return f"{type(self).__qualname__}({shown})"


class Value(Frozen):
    """A `Frozen` that equals any other of its class with equal fields."""

    def __eq__(self, other: object) -> bool:
        return _values(self) == _values(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(_values(self))


@dataclass_transform(frozen_default=True, field_specifiers=(field,))
def frozen(kind: type[T]) -> type[T]:
    """Give a subclass of `Frozen` its fields. It should have a docstring, since making one is slow."""
    return dataclass(init=False, repr=False, eq=False)(kind)


def _arguments(instance: Any) -> dict[str, Field[Any]]:
    return _arguments_of(instance.__class__)


@cache
def _arguments_of(kind: Any) -> dict[str, Field[Any]]:
    return {each.name: each for each in fields(kind) if each.init}


def _default(of: Field[Any]) -> Any:
    if of.default_factory is not MISSING:
        return of.default_factory()
    if of.default is MISSING:
        raise TypeError(f"no value is given for {of.name}")
    return of.default


def _values(instance: object) -> tuple[Any, ...]:
    return tuple(getattr(instance, name) for name in _arguments(instance))
