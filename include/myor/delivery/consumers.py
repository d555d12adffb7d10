"""The file that declares the consumers."""

import difflib
import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from myor.errors import InputError, UsageError
from myor.settings import Settings
from myor.store.ledger import BONDS

STANDARD = "standard"
FIXING_LAYOUTS = ("strata", "ore")

_ADDRESS = r"[^\s@<>,;?]+@[\w.-]+"
_SFTP_KEYS = ("key", "known_hosts", "password_env")
_DESTINATIONS = "file:///FOLDER, sftp://USER@HOST:PORT/FOLDER, s3://BUCKET/PREFIX or mailto:ADDRESS"


def _matching(pattern: str, advice: str) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(pattern, text):
            raise ValueError(advice)
        return text

    return AfterValidator(check)


def _destination(text: str) -> str:
    try:
        url = urlsplit(text)
        is_whole = {
            "file": url.path and url.netloc in ("", "localhost"),
            "sftp": url.username and url.hostname and url.port != 0,
            "s3": re.fullmatch(r"[\w.-]+", url.netloc),
            "mailto": re.fullmatch(_ADDRESS, url.path),
        }.get(url.scheme)
    except ValueError:
        raise ValueError(f"write {_DESTINATIONS}") from None
    if url.password is not None:
        raise ValueError("take the password out, and name the variable that holds it in `password_env`")
    if not is_whole or url.query or url.fragment:
        raise ValueError(f"write {_DESTINATIONS}")
    return text


_ONE_OR_MORE = BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
_ISO_DATE = BeforeValidator(lambda value: date.fromisoformat(value) if isinstance(value, str) else value)
_Text = Annotated[str, _matching(r"[^\x00]+", "give it a value, or leave the key out")]
_Address = Annotated[str, _matching(_ADDRESS, "give each e-mail address as a text of its own")]
_Hash = Annotated[str, _matching("[0-9a-fA-F]{64}", "give the hash that `myor consumers token` prints")]
_Variable = Annotated[str, _matching(r"[A-Za-z_]\w*", "give the name of a variable, not the password")]
_FileName = Annotated[
    str, _matching(r".*\bchange_id\b.*", "put {{ change_id }} in it, so that no name repeats")
]


class Terms(BaseModel):
    """The keys of a consumer's table."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)

    to: Annotated[_Text, AfterValidator(_destination)] | None = None
    layout: _Text = STANDARD
    name: _FileName | None = None
    benchmarks: Annotated[list[str], _ONE_OR_MORE, Field(min_length=1)] = ["MYOR", "MYOR-i"]
    when: Literal["published", "final"] = "published"
    first_date: Annotated[date, _ISO_DATE, Field(alias="from")] = date.min
    key: _Text | None = None
    known_hosts: _Text | None = None
    password_env: _Variable | None = None
    token_sha256: Annotated[list[_Hash], _ONE_OR_MORE] = []
    notify: Annotated[list[_Address], _ONE_OR_MORE] = []
    rehearsal: bool = False


@dataclass(frozen=True)
class Consumer:
    name: str
    terms: Terms
    benchmarks: Sequence[str]
    file: Path
    file_text: str = field(repr=False)

    def path(self, text: str) -> Path:
        """A relative path starts at the file of consumers."""
        return self.file.parent / Path(text).expanduser()

    def place_of(self, key: str) -> str:
        return _place(self.file, self.file_text, self.name, key)

    @property
    def reads_for_itself(self) -> bool:
        """Whether it may hold figures that no receipt shows."""
        return bool(self.terms.token_sha256) or not self.terms.to

    def why_not_served(self, rehearsal: bool) -> str | None:
        if self.terms.rehearsal == rehearsal:
            return None
        if rehearsal:
            return f"{self.name} gets no figures here: this is a rehearsal, and it lacks `rehearsal = true`."
        return f"{self.name} gets no figures here: this database is live, and it has `rehearsal = true`."


def load_consumers(settings: Settings) -> list[Consumer]:
    """None where there is no file. The first fault in it is raised, with its line."""
    file = settings.consumers_file
    try:
        text = file.read_text("utf-8-sig")
        tables = tomllib.loads(text)
    except OSError as error:
        if isinstance(error, FileNotFoundError) and settings.consumers is None:
            return []
        raise InputError(f"{file} cannot be read: {error.strerror}. Check it, and MYOR_CONSUMERS.") from None
    except UnicodeError:
        raise InputError(f"{file} is not UTF-8 text. Save it as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        line = found[1] if (found := re.search(r"at line (\d+)", str(error))) else len(text.splitlines())
        cause = str(error).partition(" (at ")[0]
        raise InputError(f"{file}, line {line}: this is not valid TOML ({cause}). Correct it.") from None
    known = [*(each.name for each in settings.published_benchmarks()), BONDS]
    consumers: list[Consumer] = []
    for name, table in tables.items():
        consumers.append(_consumer(file, text, name, table, known, consumers))
    return consumers


def find_consumer(consumers: Sequence[Consumer], name: str, settings: Settings) -> Consumer:
    for each in consumers:
        if each.name == name:
            return each
    choice = (
        f"Choose from: {', '.join(each.name for each in consumers)}." if consumers else "Declare it there."
    )
    raise UsageError(f"{settings.consumers_file} has no consumer {name!r}. {choice}")


def _consumer(
    file: Path, text: str, name: str, table: Any, known: Sequence[str], others: Sequence[Consumer]
) -> Consumer:
    def fault(key: str, advice: str) -> InputError:
        # No value is repeated, because it may be a secret in the wrong place.
        what = f"`{key}` of {name}" if key else name
        return InputError(f"{_place(file, text, name, key)}: {what} is wrong: {advice}.")

    if not isinstance(table, dict):
        raise fault("", "start each consumer with its name in brackets, such as [treasury]")
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_-]{0,63}", name):
        raise fault("", "a consumer's name has up to 64 letters, digits, hyphens and underscores")
    try:
        terms = Terms.model_validate(table)
    except ValidationError as error:
        first = error.errors()[0]
        key = str(first["loc"][0])
        if first["type"] == "extra_forbidden":
            keys = [each.alias or label for label, each in Terms.model_fields.items()]
            likely = difflib.get_close_matches(key, keys, 1)
            advice = f"you may mean `{likely[0]}`" if likely else f"the keys are {', '.join(keys)}"
            raise fault(key, f"there is no such key, and {advice}") from None
        raise fault(key, first["msg"].removeprefix("Value error, ").replace("Input", "it")) from None

    spellings = {each.casefold(): each for each in known}
    if any(each.casefold() not in spellings for each in terms.benchmarks):
        raise fault("benchmarks", f"choose from {', '.join(known)}")
    benchmarks = list(dict.fromkeys(spellings[each.casefold()] for each in terms.benchmarks))
    if BONDS in benchmarks and terms.layout in FIXING_LAYOUTS:
        raise fault("layout", "it holds only rates, so declare another consumer for the bonds")
    is_sftp = urlsplit(terms.to or "").scheme == "sftp"
    if is_sftp and not (terms.key or terms.password_env):
        raise fault("to", "SFTP needs `key` or `password_env`")
    for key in table:
        if key in _SFTP_KEYS and not is_sftp:
            raise fault(key, "it is only for a `to` that starts with sftp://")
        if key in ("layout", "name") and not terms.to:
            raise fault(key, "add `to`, which says where the files go")
    for other in others:
        if {*map(str.lower, other.terms.token_sha256)} & {*map(str.lower, terms.token_sha256)}:
            raise fault("token_sha256", f"{other.name} has the same token, so make a new one")
    return Consumer(name, terms, benchmarks, file, text)


def _place(file: Path, text: str, name: str, key: str) -> str:
    """The line of the key, or else of its table. tomllib keeps no lines, so they are searched for."""

    def pattern(word: str) -> re.Pattern[str]:
        return re.compile(
            rf"""^[ \t]*\[*[ \t]*([\w"'-]+\.)?["']?{re.escape(word)}["']?[ \t]*[\]=.]""", re.MULTILINE
        )

    table = re.search(rf"^[ \t]*\[+\W*{re.escape(name)}[\"' ]*[\].]", text, re.MULTILINE) or pattern(
        name
    ).search(text)
    found = (key and pattern(key).search(text, table.start() if table else 0)) or table
    return f"{file}, line {text.count(chr(10), 0, found.start()) + 1}" if found else str(file)
