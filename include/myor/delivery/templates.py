"""Runs a consumer's Jinja template in a sandbox, in which no digit is lost unless the template asks for it."""

import traceback
from collections.abc import Callable, Mapping
from datetime import date, datetime
from decimal import Decimal
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError, meta
from jinja2.runtime import Context
from jinja2.sandbox import ImmutableSandboxedEnvironment

from myor.errors import InputError
from myor.formatting import as_text
from myor.rates.exact import round_ratio
from myor.rates.kuala_lumpur import ZONE

_USE_OUR_FILTERS = "use the filters `decimals`, `round`, `left` and `right`, which lose no digit unseen"


def _text(value: object) -> str:
    if isinstance(value, float):
        raise ValueError(f"{value} is a float, which is not exact. Write a decimal as '{value}'|decimal")
    return as_text(value)


def _decimal(value: object) -> Decimal:
    try:
        return Decimal(_text(value))
    except ArithmeticError:
        raise ValueError(f"{value!r} is not a number") from None


def _shifted(value: object, places: int) -> Decimal:
    sign, digits, exponent = _decimal(value).as_tuple()
    return Decimal((sign, digits, int(exponent) + places))


def _round(value: object, places: int = 0) -> Decimal:
    """Half away from zero, like every figure. Jinja's own filter rounds a half to even."""
    return round_ratio(*_decimal(value).as_integer_ratio(), places)


def _decimals(value: object, places: int) -> Decimal:
    if (padded := _round(value, places)) != _decimal(value):
        raise ValueError(f"{_text(value)} has more than {places} decimals. Allow more, or use `round` first")
    return padded


def _fitted(value: object, width: int) -> str:
    if len(text := _text(value)) > width:
        raise ValueError(f"{text!r} does not fit in a width of {width}")
    return text


def _right(value: object, width: int, fill: str = " ") -> str:
    return _fitted(value, width).zfill(width) if fill == "0" else _fitted(value, width).rjust(width, fill)


def _date(value: object, pattern: str = "%Y-%m-%d") -> str:
    if not isinstance(value, date):
        raise ValueError(f"{_text(value)!r} is not a date")
    return (value.astimezone(ZONE) if isinstance(value, datetime) else value).strftime(pattern)


_FILTERS: dict[str, Callable[..., object]] = {
    "date": _date,
    "decimal": _decimal,
    "fraction": lambda percent: _shifted(percent, -2),
    "round": _round,
    "decimals": _decimals,
    "implied": lambda value, places: int(_shifted(_decimals(value, places), places)),
    "left": lambda value, width, fill=" ": _fitted(value, width).ljust(width, fill),
    "right": _right,
}


class _Sandbox(ImmutableSandboxedEnvironment):
    """Python's own formatting passes a decimal through a float, rounds a half to even and overruns a width."""

    intercepted_binops = frozenset("%")

    def call_binop(self, context: Context, operator: str, left: Any, right: Any) -> Any:
        if isinstance(left, str):
            raise ValueError(f"in place of %, {_USE_OUR_FILTERS}")
        return super().call_binop(context, operator, left, right)

    def getattr(self, obj: Any, attribute: str) -> Any:
        if isinstance(obj, str) and attribute in ("format", "format_map"):
            raise ValueError(f"in place of format, {_USE_OUR_FILTERS}")
        return super().getattr(obj, attribute)


class Template:
    """`place` names a line of the source, for a message. The output has the line endings of the source."""

    def __init__(self, source: str, place: Callable[[int], str]) -> None:
        self._place = place
        sandbox = _Sandbox(
            undefined=StrictUndefined,
            finalize=_text,
            trim_blocks=True,
            lstrip_blocks=True,
            keep_trailing_newline=True,
            newline_sequence="\r\n" if "\r\n" in source else "\n",
        )
        for name in ("float", "format", "truncate", "random"):
            del sandbox.filters[name]
        del sandbox.globals["lipsum"]
        sandbox.filters.update(_FILTERS)
        try:
            self._template = sandbox.from_string(source)
            self.variables = meta.find_undeclared_variables(sandbox.parse(source))
        except TemplateSyntaxError as error:
            raise self._fault(error.lineno, error.message) from None

    def render(self, variables: Mapping[str, object]) -> str:
        try:
            return self._template.render(variables)
        except Exception as error:  # A user's template can fail in any way.
            lines = [
                each.lineno
                for each in traceback.extract_tb(error.__traceback__)
                if each.filename == "<template>"
            ]
            raise self._fault((lines and lines[-1]) or 1, error) from None

    def _fault(self, line: int, cause: object) -> InputError:
        return InputError(f"{self._place(line)}: {str(cause).rstrip('.')}. Correct the template.")
