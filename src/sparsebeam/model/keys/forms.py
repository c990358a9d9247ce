"""The forms that a value may have. Each checks a value, and gives it back in its standard type."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from sparsebeam.model.basics.errors import InputError, choice, number, positive, whole

FileKind = Literal["sites", "element", "coupling", "calibration"]


def is_list(value: object) -> bool:
    return isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim > 0)


class Form(ABC):
    @abstractmethod
    def checked(self, name: str, value: Any) -> Any:
        """`name` is what an error calls the value."""

    def suits(self, value: object) -> bool:
        """Whether the value is of this form's type, be it right or wrong."""
        return not (is_list(value) or isinstance(value, str | Mapping))

    def meant_by(self, value: object) -> "Form":
        return self


@dataclass(frozen=True)
class Number(Form):
    """`hint` follows the remedy for a value that is out of range. One that `is_positive` has no other bound."""

    low: float = -math.inf
    high: float = math.inf
    unit: str = ""
    hint: str = ""
    is_positive: bool = False

    def checked(self, name: str, value: Any) -> float:
        return positive(name, value) if self.is_positive else number(name, value, self.low, self.high, self.hint)


@dataclass(frozen=True)
class Quantity(Number):
    """A number that a file may give as text with a unit, which its reader converts."""

    def suits(self, value: object) -> bool:
        return isinstance(value, str) or super().suits(value)


@dataclass(frozen=True)
class Length(Quantity):
    unit: str = "wavelengths"


@dataclass(frozen=True)
class Frequency(Quantity):
    """A bare number under `doubtful_below_hz` is more likely kilohertz or more, so the designer asks."""

    unit: str = "Hz"
    is_positive: bool = True
    doubtful_below_hz: float = 1e6


@dataclass(frozen=True)
class Whole(Form):
    low: int
    high: int

    def checked(self, name: str, value: Any) -> int:
        return whole(name, value, self.low, self.high)


@dataclass(frozen=True)
class Flag(Form):
    def checked(self, name: str, value: Any) -> bool:
        if not isinstance(value, bool):
            raise InputError(f"{name} = {value!r:.40} is not true or false; give one of them, without quotes")
        return value


@dataclass(frozen=True)
class Text(Form):
    def checked(self, name: str, value: Any) -> str:
        if not isinstance(value, str):
            raise InputError(f"{name} = {value!r:.40} is not text; put it in quotes")
        return value

    def suits(self, value: object) -> bool:
        return isinstance(value, str)


@dataclass(frozen=True)
class File(Text):
    """A name, relative to the specification."""

    holds: FileKind


@dataclass(frozen=True)
class Choice(Text):
    options: tuple[str, ...]

    def checked(self, name: str, value: Any) -> str:
        return choice(name, value, self.options)


@dataclass(frozen=True)
class ListOf(Form):
    """`wanted` tells the user what to give, such as "[x, y]"."""

    item: Form
    wanted: str
    least: int = 1
    most: int | None = None

    def checked(self, name: str, value: Any) -> tuple[Any, ...]:
        if not is_list(value) or not self.least <= len(value) <= (self.most or len(value)):
            raise InputError(f"{name} = {value!r:.60} has the wrong form; give {self.wanted}")
        return tuple(self.item.checked(name, item) for item in value)

    def suits(self, value: object) -> bool:
        return is_list(value)


@dataclass(frozen=True)
class Numbers(Form):
    """One number or several, such as a range [from, to]. A list of one is that number."""

    item: Number
    most: int | None = None

    def checked(self, name: str, value: Any) -> float | tuple[float, ...]:
        value = value.tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(value, list | tuple):
            return self.item.checked(name, value)
        if not value:
            raise InputError(f"{name} is an empty list; give a number or a range")
        values = tuple(self.item.checked(name, item) for item in value)
        if len(values) > (self.most or len(values)):
            raise InputError(f"{name} lists {len(values)} points; give a number or [from, to]")
        return values if len(values) > 1 else values[0]

    def suits(self, value: object) -> bool:
        return is_list(value) or self.item.suits(value)


@dataclass(frozen=True, init=False)
class Either(Form):
    """Forms of different types. The first is the usual one, and speaks for a value that suits none."""

    forms: tuple[Form, ...]

    def __init__(self, *forms: Form) -> None:
        object.__setattr__(self, "forms", forms)

    def checked(self, name: str, value: Any) -> Any:
        form = self.meant_by(value)
        if isinstance(form, Choice) and len(form.options) == 1 and value not in form.options:
            if isinstance(usual := self.forms[0], ListOf):
                return usual.checked(name, value)
            raise InputError(f'{name} = {value!r:.40} is not known; give a number or "{form.options[0]}"')
        return form.checked(name, value)

    def suits(self, value: object) -> bool:
        return any(form.suits(value) for form in self.forms)

    def meant_by(self, value: object) -> Form:
        return next((form for form in self.forms if form.suits(value)), self.forms[0])


def number_in(form: Form) -> Number | Whole | None:
    """The form of the numbers that a value may hold, alone or in lists."""
    if isinstance(form, Either):
        return next(filter(None, map(number_in, form.forms)), None)
    if isinstance(form, ListOf | Numbers):
        return number_in(form.item)
    return form if isinstance(form, Number | Whole) else None


def pair(item: Form, wanted: str = "[x, y]") -> ListOf:
    return ListOf(item, wanted, 2, 2)


def word(text: str) -> Choice:
    """One that may stand in for a number, such as "minimize"."""
    return Choice((text,))


def degrees(low: float, high: float, hint: str = "") -> Number:
    return Number(low, high, "°", hint)


def decibels(low: float, high: float, hint: str = "") -> Number:
    return Number(low, high, "dB", hint)
