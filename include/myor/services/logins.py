"""Who may log in to the Airflow of `myor up`. It is read at each request, so a change needs no restart."""

import hashlib
import hmac
import json
import re
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from enum import StrEnum
from pathlib import Path

from filelock import FileLock

from myor.errors import InputError
from myor.host.local import write_private

SHORTEST_PASSWORD = 12

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9._@-]{0,63}")


class Role(StrEnum):
    VIEWER = "viewer"
    OPERATOR = "operator"
    ADMIN = "admin"


# The logins that a new home starts with. Their passwords are kept readable, for `myor up` to print.
SHARED_LOGINS = {"admin": Role.ADMIN, "approver": Role.OPERATOR}


@dataclass(frozen=True)
class Login:
    """`salt` is new each time that a name is added, so it also tells a login from an earlier one of its name."""

    name: str
    role: Role
    salt: str = ""
    password_hash: str = ""

    @property
    def is_shared(self) -> bool:
        return not self.salt


class Logins:
    def __init__(self, home: Path) -> None:
        self.folder = home / "airflow"
        self._shared = self.folder / "passwords.json"
        self._named = self.folder / "users.json"

    def shared_passwords(self) -> dict[str, str]:
        if not self._shared.exists():
            with self._locked():
                pass
        return dict(json.loads(self._shared.read_text("utf-8")))

    def all(self) -> dict[str, Login]:
        shared = [
            Login(name, SHARED_LOGINS[name]) for name in self.shared_passwords() if name in SHARED_LOGINS
        ]
        named = json.loads(self._named.read_text("utf-8")) if self._named.exists() else []
        return {
            each.name: each
            for each in [*shared, *(Login(**row | {"role": Role(row["role"])}) for row in named)]
        }

    def check(self, name: str, password: str) -> Login | None:
        login = self.all().get(name) or Login(name, Role.VIEWER, "nobody")  # takes as long as a real one
        if login.is_shared:
            given, kept = password, self.shared_passwords()[name]
        else:
            given, kept = _hashed(password, login.salt), login.password_hash
        return login if hmac.compare_digest(given.encode(), kept.encode()) else None

    def add(self, name: str, role: Role, password: str) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(
                f"{name!r} cannot be a login. Use up to 64 letters, digits and . _ @ -, as in siti.aminah."
            )
        if name.casefold() == "scheduler":
            raise InputError("The record says `scheduler` for what nobody triggered. Choose another name.")
        if len(password) < SHORTEST_PASSWORD:
            raise InputError(f"The password is too short. Use at least {SHORTEST_PASSWORD} characters.")
        with self._locked():
            logins = self.all()
            # The two-person rule ignores case, so it would take two such names for one person.
            if taken := [each for each in logins if each.casefold() == name.casefold()]:
                raise InputError(
                    f"{taken[0]} has a login. For a new password or role, first run `myor user remove {taken[0]}`."
                )
            salt = secrets.token_hex(16)
            self._keep_named([*logins.values(), Login(name, role, salt, _hashed(password, salt))])

    def remove(self, name: str) -> None:
        with self._locked():
            logins, passwords = self.all(), self.shared_passwords()
            if name not in logins:
                raise InputError(f"There is no login named {name}. `myor user list` shows them.")
            if logins.pop(name).is_shared:
                del passwords[name]
                write_private(self._shared, json.dumps(passwords))
            else:
                self._keep_named(list(logins.values()))

    def _keep_named(self, logins: list[Login]) -> None:
        write_private(
            self._named, json.dumps([asdict(each) for each in logins if not each.is_shared], indent=1)
        )

    @contextmanager
    def _locked(self) -> Iterator[None]:
        """Also makes the shared logins, the first time."""
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        with FileLock(self.folder / "users.lock", timeout=60):
            if not self._shared.exists():
                write_private(
                    self._shared, json.dumps({name: secrets.token_hex(8) for name in SHARED_LOGINS})
                )
            yield


def _hashed(password: str, salt: str) -> str:
    return hashlib.scrypt(password.encode(), salt=salt.encode(), n=2**14, r=8, p=5).hex()
