"""Benchmarks and methodologies as data, validated into frozen dataclasses."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, time
from decimal import Decimal
from functools import cache
from importlib.resources import files
from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, TypeAdapter, ValidationError, with_config

from myor.errors import InputError, UsageError

StartRule = Literal["implied", "stub", "preceding", "modified_preceding"]
Tenor = Annotated[str, Field(pattern=r"^[1-9][0-9]{0,2}[DWM]$")]
Places = Annotated[int, Field(ge=0, le=18)]

# The SQL function serving.benchmark_key knows the same names.
_OTHER_NAMES = {
    **dict.fromkeys(["myr-myor", "myr-myor-ois compound", "myr-myor-ois-compound"], "MYOR"),
    "myr-myori": "MYOR-i",
}

MAX_LOOKBACK = 60
MAX_RATE_DECIMALS = 10

_no_unknown_keys = with_config(ConfigDict(extra="forbid"))


@_no_unknown_keys
@dataclass(frozen=True)
class Methodology:
    name: str
    base_date: date
    base_value: Annotated[Decimal, Field(gt=0)]
    index_decimals: Places
    rate_decimals: Places = 5
    tenors: Mapping[Tenor, StartRule] = field(default_factory=dict)
    lookbacks: tuple[Annotated[int, Field(ge=1, le=MAX_LOOKBACK)], ...] = ()


@_no_unknown_keys
@dataclass(frozen=True)
class Feed:
    """Where BNM publishes a benchmark, and when, in Kuala Lumpur time."""

    first_date: date
    api_path: str
    portal_path: str
    release_time: time
    due_time: time
    revision_checks: tuple[time, ...]


@_no_unknown_keys
@dataclass(frozen=True)
class Benchmark:
    name: str
    title: str
    currency: str
    basis: Literal[360, 365]
    calendar: Literal["kuala_lumpur", "from_file"]
    rate_range: tuple[Decimal, Decimal]
    default_methodology: str
    methodologies: Mapping[str, Methodology]
    earnings: Literal["interest", "profit"] = "interest"
    feed: Feed | None = None
    holidays: tuple[date, ...] = ()

    @property
    def required_feed(self) -> Feed:
        if self.feed is None:
            raise self.not_published()
        return self.feed

    def not_published(self) -> UsageError:
        return UsageError(
            f"{self.name} is not published here, so it is not in the store. "
            "Give its rates as a file to `myor compute` or `myor interest --rates`."
        )

    def methodology(self, name: str | None = None) -> Methodology:
        found = self.methodologies.get((name or self.default_methodology).lower())
        if found is None:
            raise UsageError(
                f"{self.name} has no methodology {name or self.default_methodology!r}. "
                f"Choose from: {', '.join(self.methodologies)}."
            )
        return found

    def rate_fault(self, rate: Decimal) -> str | None:
        """Why `rate` cannot be a fixing of this benchmark, or None if it can."""
        if not isinstance(rate, Decimal):
            return f"{rate!r} is not a Decimal; a float has already lost digits"
        lowest, highest = self.rate_range
        if not rate.is_finite() or not lowest <= rate <= highest:
            return f"{rate} is not a possible {self.name} rate ({lowest} to {highest} percent)"
        if -int(rate.as_tuple().exponent) > MAX_RATE_DECIMALS:
            return f"{rate} has more than {MAX_RATE_DECIMALS} decimals"
        return None


BENCHMARK_SCHEMA = TypeAdapter(Benchmark)


def _merged(base: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(merged.get(key), dict)
        merged[key] = _merged(merged[key], value) if both_tables else value
    return merged


def _benchmark(name: str, table: Any) -> Benchmark:
    try:
        named = {key.lower(): {**keys, "name": key.lower()} for key, keys in table["methodologies"].items()}
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"The definition of {name} needs a [{name}.methodologies.NAME] table.") from None
    if table.get("holidays") and table.get("calendar") == "kuala_lumpur":
        raise InputError(
            f"{name} follows the Kuala Lumpur calendar, so its definition takes no holidays. "
            "Remove them, and use `myor calendar close`."
        )
    try:
        return BENCHMARK_SCHEMA.validate_python({**table, "name": name, "methodologies": named})
    except ValidationError as error:
        faults = "; ".join(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise InputError(f"The definition of {name} is wrong: {faults}.") from None


@cache
def load_benchmarks(definitions: str = "") -> Mapping[str, Benchmark]:
    """The built-in benchmarks, with the keys in the TOML text `definitions` added or replaced."""
    built_in = tomllib.loads(files(__package__).joinpath("benchmarks.toml").read_text("utf-8"))
    try:
        tables = _merged(built_in, tomllib.loads(definitions, parse_float=Decimal))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"The benchmark definitions are not valid TOML: {error}.") from None
    return {name: _benchmark(name, table) for name, table in tables.items()}


def own_name(name: str) -> str:
    """Our name for a benchmark that is given by ISDA's, or by the one in a delivered file. Any other is kept."""
    return _OTHER_NAMES.get(name.strip().casefold(), name)


def get_benchmark(name: str, definitions: str = "") -> Benchmark:
    """The benchmark of that name, in any case. `definitions` is TOML text that adds your own."""
    benchmarks = load_benchmarks(definitions)
    for benchmark in benchmarks.values():
        if benchmark.name.casefold() in (name.strip().casefold(), own_name(name).casefold()):
            return benchmark
    raise UsageError(f"There is no benchmark {name!r}. Choose from: {', '.join(benchmarks)}.")
