"""The kinds of value that a job's keys take, as people type them."""

import math
import re
from collections.abc import Callable, Iterable, Sized
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainValidator
from pydantic_core import PydanticCustomError

from geoidcore.errors import GeoidError, choose
from geoidcore.reference.angles import parse_angle
from geoidcore.reference.limits import Range
from geoidcore.reference.tides import TIDE_SYSTEMS


def refusal(message: str, key: object = "") -> PydanticCustomError:
    return PydanticCustomError("refusal", "{message}", {"message": message, "key": key})


def checked(function: Callable[[Any], Any], *words: str) -> PlainValidator:
    """A value that is one of the words, or else what `function` makes of it."""

    def check(value: Any) -> Any:
        if isinstance(value, str) and value.strip().lower() in words:
            return value.strip().lower()
        try:
            return function(value)
        except GeoidError as error:
            others = f" It may also be {' or '.join(words)}." if words else ""
            raise refusal(f"{error}{others}") from None

    return PlainValidator(check)


def within(low: float, high: float, unit: str = "", read: Callable[[Any], float] = float) -> Callable[[Any], float]:
    def check(value: Any) -> float:
        try:
            number = math.nan if isinstance(value, bool) else read(value)
        except (TypeError, ValueError):
            number = math.nan
        if not low <= number <= high:
            raise GeoidError(f"'{value}' is not a number from {low:.10g} to {high:.10g}{unit}.")
        return number

    return check


def quantity(allowed: Range) -> Callable[[Any], float]:
    return within(allowed.low, allowed.high, f" {allowed.unit}")


def whole(low: int, high: int) -> Callable[[Any], int]:
    def check(value: Any) -> int:
        if (number := within(low, high)(value)) % 1:
            raise GeoidError(f"'{value}' is not a whole number.")
        return int(number)

    return check


def option(known: Iterable[str], what: str) -> PlainValidator:
    return checked(lambda value: choose(value, known, what))


def as_text(value: Any) -> str:
    if not isinstance(value, str | dict | list) and isinstance(value, Sized):
        raise GeoidError(
            f"That {type(value).__name__} is not a name. In place of a file a job takes a pandas.DataFrame, an "
            "xarray.DataArray or a model from load_model."
        )
    if isinstance(value, dict | list | bool) or not str(value).strip() or "\0" in str(value):
        raise GeoidError(f"'{value}' is not a name. Write one, in quotes if it holds a colon or brackets.")
    return str(value)


def as_path(value: Any) -> str:
    return as_text(value).replace("\\", "/")


def as_columns(value: Any) -> Any:
    if not isinstance(value, str | list | tuple | dict):
        raise GeoidError("Give a list such as [lat, lon, value], or a mapping of names to the file's headers.")
    return list(value) if isinstance(value, tuple) else value


def as_texts(value: Any) -> dict[str, str]:
    if not isinstance(value, dict):
        raise GeoidError("Give a mapping, such as {institution: Survey Office}.")
    return {str(key): as_text(text) for key, text in value.items()}


def as_switch(value: Any) -> Any:
    """True or false where the value spells one."""
    words = dict.fromkeys(("true", "yes", "on"), True) | dict.fromkeys(("false", "no", "off", "none"), False)
    return words.get(str(value).strip().lower(), value)


def as_switch_or_path(value: Any) -> bool | str:
    return as_switch(value) if isinstance(as_switch(value), bool) else as_path(value)


class Kilometres(float):
    """A step that becomes an angle once the latitude is known."""


def as_step(value: Any) -> float:
    if length := re.fullmatch(r"(?i)(.*\d\.?)\s*km", str(value).strip()):
        return Kilometres(within(0.002, 500, " km")(length[1]))
    return within(1e-5, 5, " degrees (1m is a minute, 30s are seconds, 1km is a kilometre)", parse_angle)(value)


def as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


Text = Annotated[str, checked(as_text)]
FileName = Annotated[str, checked(as_path)]
Flag = Annotated[bool, BeforeValidator(as_switch)]
Tide = Annotated[str, option(TIDE_SYSTEMS, "tide system")]
Latitude = Annotated[float, checked(within(-90, 90, " degrees", parse_angle))]
Longitude = Annotated[float, checked(within(-360, 540, " degrees", parse_angle))]
Step = Annotated[float, checked(as_step)]
Sigma = Annotated[float, checked(within(1e-3, 100, " mGal"))]
