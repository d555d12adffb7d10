"""Puts a delivery's files in a folder, on an SFTP server, in S3 or in an e-mail, whole or not at all."""

import asyncio
import logging
import os
import re
import shutil
import threading
import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import unquote, urlsplit

from dotenv import dotenv_values

from myor.alerts.alert import AlertNotSent
from myor.alerts.mail import NO_MAIL_SERVER, mail_server, send_mail
from myor.delivery.consumers import Consumer
from myor.delivery.layouts import Parcel
from myor.errors import MyorError
from myor.host.local import sync_folder
from myor.settings import SETTINGS_FILE, Settings
from myor.store.export_manifest import CHECKSUMS

# For a login, and for each step after it.
TIMEOUT_SECONDS = 10.0
_CHUNK_BYTES = 2**18


class DeliveryFailed(MyorError):
    """Names the cause and the way out, and never a secret."""


class Transport(ExitStack, ABC):
    """Logs in when it is first opened, and logs out at the end of its block."""

    def __init__(self, settings: Settings, consumer: Consumer) -> None:
        super().__init__()
        self.settings, self.consumer = settings, consumer
        self.url = urlsplit(consumer.terms.to or "")

    def open(self) -> None:
        """Fails if the destination is plainly away, in which case nothing can have arrived."""

    @abstractmethod
    def put(self, parcel: Parcel, subject: str, confirm: Callable[[], None]) -> None:
        """`confirm` is called just before a file appears. It stops a run that froze and was overtaken."""

    @abstractmethod
    def try_out(self) -> str:
        """Writes a hidden file and removes it. Returns what was seen to work."""

    def _variable(self, name: str) -> str | None:
        """Also from `settings.env`, which the services read without a restart."""
        file = self.settings.home / SETTINGS_FILE
        return os.environ.get(name) or dotenv_values(file, encoding="utf-8-sig", interpolate=False).get(name)

    def _require(self, module: str) -> None:
        if find_spec(module) is None:
            raise DeliveryFailed(
                f"{self.url.scheme}:// needs the package {module}. "
                f'In a clone of myor, with myor\'s Python, run `pip install ".[{self.url.scheme}]"`.'
            )


class _FileSystem(Transport):
    """A file is written under a hidden name and then renamed. So is a new folder."""

    def put(self, parcel: Parcel, subject: str, confirm: Callable[[], None]) -> None:
        draft = f".{self.consumer.name}.{parcel.name}.part"
        with self._explaining(), self._removing_on_failure(draft):
            if isinstance(parcel.content, bytes) or self._exists(parcel.name):
                for path, data in parcel.files.items():
                    self._remove(draft)
                    self._write(draft, data)
                    confirm()
                    self._rename(draft, path)
                return
            self._remove(draft)
            self._make_folder(draft)
            for name, data in parcel.content.items():
                self._write(f"{draft}/{name}", data)
            confirm()
            self._rename(draft, parcel.name)

    def try_out(self) -> str:
        draft = f".{self.consumer.name}.test.part"
        with self._explaining(), self._removing_on_failure(draft):
            self._write(draft, b"test\n")
            self._rename(draft, f"{draft}.renamed")
            self._remove(f"{draft}.renamed")
        return f"A file can be written, renamed and removed in {self.consumer.terms.to}."

    @contextmanager
    def _removing_on_failure(self, draft: str) -> Iterator[None]:
        try:
            yield
        except TimeoutError:
            raise
        except Exception:
            with suppress(Exception):  # The connection may be gone. The next attempt removes it then.
                self._remove(draft)
            raise

    @abstractmethod
    def _explaining(self) -> Any: ...
    @abstractmethod
    def _exists(self, path: str) -> bool: ...
    @abstractmethod
    def _make_folder(self, path: str) -> None: ...
    @abstractmethod
    def _write(self, path: str, data: bytes) -> None: ...
    @abstractmethod
    def _rename(self, path: str, new_path: str) -> None: ...
    @abstractmethod
    def _remove(self, path: str) -> None: ...


class Folder(_FileSystem):
    @property
    def _root(self) -> Path:
        return self.consumer.path(unquote(self.url.path))

    def open(self) -> None:
        # It is never created, because a share that is not mounted would then seem to work.
        with self._explaining():
            if not self._root.is_dir():
                raise DeliveryFailed(f"The folder {self._root} does not exist. Create it, or mount it.")

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise DeliveryFailed(
                f"{self._root} cannot be written to: {error.strerror}. Check its permissions and its free space."
            ) from None

    def _exists(self, path: str) -> bool:
        return (self._root / path).exists()

    def _make_folder(self, path: str) -> None:
        (self._root / path).mkdir()

    def _write(self, path: str, data: bytes) -> None:
        with (self._root / path).open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())

    def _rename(self, path: str, new_path: str) -> None:
        # The receipt must not outlive the file if the power fails.
        if (self._root / path).is_dir():
            sync_folder(self._root / path)
        sync_folder((self._root / path).replace(self._root / new_path).parent)

    def _remove(self, path: str) -> None:
        if (self._root / path).is_dir():
            shutil.rmtree(self._root / path)
        (self._root / path).unlink(missing_ok=True)


class Sftp(_FileSystem):
    _client: Any = None

    def open(self) -> None:
        if self._client:
            return
        self._require("asyncssh")
        warnings.filterwarnings("ignore", module="asyncssh")  # about algorithms that it still knows
        import asyncssh

        logging.getLogger("asyncssh").setLevel(logging.WARNING)
        terms, options = self.consumer.terms, self._login_options()
        self._runner = self.enter_context(asyncio.Runner())
        # As in curl, /~ is the account's home.
        self._root = re.sub(r"^/~(?=/|$)", ".", unquote(self.url.path)) or "."
        with self._explaining():
            connection = self._wait(
                lambda: asyncssh.connect(str(self.url.hostname), self.url.port or 22, **options)
            )
            self.callback(self._wait, lambda: (connection.abort(), connection.wait_closed())[1])
            client = self._wait(connection.start_sftp_client)
            if not self._wait(lambda: client.isdir(self._root)):
                raise DeliveryFailed(
                    f"{terms.to} is not a folder on that server. Create it, or correct `to`."
                )
        self._client = client

    def _login_options(self) -> dict[str, Any]:
        import asyncssh

        terms, password, keys = self.consumer.terms, None, None
        if terms.password_env and not (password := self._variable(terms.password_env)):
            raise DeliveryFailed(
                f"The variable that `password_env` names is not set. Set it in {self.settings.home / SETTINGS_FILE}."
            )
        try:
            path = self.consumer.path(terms.known_hosts or "~/.ssh/known_hosts")
            known_hosts = asyncssh.read_known_hosts(str(path))
            if terms.key:
                try:
                    keys = [asyncssh.read_private_key(path := self.consumer.path(terms.key))]
                except asyncssh.KeyImportError:  # Then the secret is the key's passphrase, and is never sent.
                    keys, password = [asyncssh.read_private_key(path, password)], None
        except OSError as error:
            raise DeliveryFailed(
                f"{path} cannot be read: {error.strerror}. Check `key` and `known_hosts`."
            ) from None
        except ValueError:
            raise DeliveryFailed(
                f"{path} is not in OpenSSH's format, or needs another passphrase. Check `key` and `known_hosts`."
            ) from None
        # Nothing of the account's own SSH set-up is used, so the command and the services log in alike.
        return {
            "username": unquote(self.url.username or ""),
            "password": password,
            "client_keys": keys,
            "known_hosts": known_hosts,
            **dict.fromkeys(("config", "agent_path", "gss_host", "x509_trusted_certs")),
        }

    def _wait(self, step: Any) -> Any:
        async def bounded() -> Any:
            async with asyncio.timeout(TIMEOUT_SECONDS):
                return await step()

        return self._runner.run(bounded())

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        import asyncssh

        host = f"{self.url.hostname}:{self.url.port or 22}"
        try:
            yield
        except asyncssh.HostKeyNotVerifiable:
            raise DeliveryFailed(
                f"The host key of {host} is not the one in `known_hosts`, so nothing was sent. "
                "Get the key from the server's owner by another way, and put it in that file."
            ) from None
        except asyncssh.PermissionDenied:
            raise DeliveryFailed(
                f"{host} refused the login. Check the user, `key` and `password_env`."
            ) from None
        except TimeoutError:
            raise DeliveryFailed(
                f"{host} did not answer within {TIMEOUT_SECONDS:g} s. Check the server and the firewall."
            ) from None
        except (OSError, asyncssh.Error) as error:
            cause = error.reason if isinstance(error, asyncssh.Error) else _system_cause(error)
            is_refusal = isinstance(error, asyncssh.SFTPError) and not isinstance(
                error, asyncssh.SFTPConnectionLost | asyncssh.SFTPNoConnection
            )
            raise DeliveryFailed(
                f"{host} refused the file: {cause}. Check the folder's permissions and its free space."
                if is_refusal
                else f"The connection to {host} failed: {cause}. Check the server and the firewall."
            ) from None

    def _exists(self, path: str) -> bool:
        return bool(self._wait(lambda: self._client.exists(f"{self._root}/{path}")))

    def _make_folder(self, path: str) -> None:
        self._wait(lambda: self._client.mkdir(f"{self._root}/{path}"))

    def _write(self, path: str, data: bytes) -> None:
        file = self._wait(lambda: self._client.open(f"{self._root}/{path}", "wb"))
        for start in range(0, len(data), _CHUNK_BYTES):
            self._wait(partial(file.write, data[start : start + _CHUNK_BYTES], start))
        self._wait(file.close)

    def _rename(self, path: str, new_path: str) -> None:
        import asyncssh

        paths = f"{self._root}/{path}", f"{self._root}/{new_path}"
        try:
            self._wait(partial(self._client.posix_rename, *paths))
        except asyncssh.SFTPOpUnsupported:  # SFTP's own rename does not replace a file.
            self._remove(new_path)
            self._wait(partial(self._client.rename, *paths))

    def _remove(self, path: str) -> None:
        path = f"{self._root}/{path}"
        if self._wait(partial(self._client.lexists, path)):
            is_folder = self._wait(partial(self._client.isdir, path))
            self._wait(partial(self._client.rmtree if is_folder else self._client.remove, path))


def _system_cause(error: OSError) -> str:
    return os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or str(error)


_AWS_VARIABLES = {
    "aws_access_key_id": "AWS_ACCESS_KEY_ID",
    "aws_secret_access_key": "AWS_SECRET_ACCESS_KEY",
    "aws_session_token": "AWS_SESSION_TOKEN",
    "region_name": "AWS_DEFAULT_REGION",
    "endpoint_url": "AWS_ENDPOINT_URL",
}
_making_a_client = threading.Lock()


@cache
def _s3_client(**options: str | None) -> Any:
    """Shared between consumers, because making one costs more than an upload."""
    import boto3
    from botocore.config import Config

    limits = {"connect_timeout": TIMEOUT_SECONDS, "read_timeout": TIMEOUT_SECONDS, "max_pool_connections": 20}
    return boto3.Session().client("s3", config=Config(**limits, retries={"total_max_attempts": 1}), **options)


class S3(Transport):
    """An object appears whole. A folder is complete when its checksums are there."""

    def open(self) -> None:
        self._require("boto3")

    def put(self, parcel: Parcel, subject: str, confirm: Callable[[], None]) -> None:
        with self._client() as client:
            for path, data in parcel.files.items():
                confirm()
                client.put_object(**self._object(path), Body=data)

    def try_out(self) -> str:
        place = self._object(f".{self.consumer.name}.test.part")
        with self._client() as client:
            client.put_object(**place, Body=b"test\n")
            with suppress(client.exceptions.ClientError):  # Deliveries need no right to delete.
                client.delete_object(**place)
        return f"An object can be written to {self.consumer.terms.to}."

    def _object(self, path: str) -> dict[str, str]:
        return {"Bucket": self.url.netloc, "Key": f"{unquote(self.url.path).strip('/')}/{path}".lstrip("/")}

    @contextmanager
    def _client(self) -> Iterator[Any]:
        from botocore.exceptions import BotoCoreError, ClientError

        try:
            with _making_a_client:
                client = _s3_client(
                    **{option: self._variable(name) for option, name in _AWS_VARIABLES.items()}
                )
            yield client
        except (ClientError, BotoCoreError, ValueError) as error:
            # Only the kind of error, because its text may hold a key or a signed address.
            cause = (
                error.response["Error"].get("Code")
                if isinstance(error, ClientError)
                else type(error).__name__
            )
            raise DeliveryFailed(
                f"{self.consumer.terms.to} cannot be written to: {cause}. Check the bucket and the AWS_ variables."
            ) from None


class Mail(Transport):
    def open(self) -> None:
        if mail_server(self.settings) is None:
            raise DeliveryFailed(f"{NO_MAIL_SERVER}.")

    def put(self, parcel: Parcel, subject: str, confirm: Callable[[], None]) -> None:
        files = {
            path.replace("/", "_"): data for path, data in parcel.files.items() if f"/{CHECKSUMS}" not in path
        }
        confirm()
        self._send(subject, f"{subject} is attached.\n\n{self.settings.notice}", files)

    def try_out(self) -> str:
        self._send(
            "myor: a test", f"This is a test. The deliveries to {self.consumer.name} will arrive here.", {}
        )
        return f"The mail server accepted a test message for {self.url.path}."

    def _send(self, subject: str, body: str, files: dict[str, bytes]) -> None:
        try:
            send_mail(self.settings, self.url.path, subject, body, files, setting="`to`")
        except AlertNotSent as fault:
            raise DeliveryFailed(f"The e-mail was not sent: {fault}.") from None


def transport_of(settings: Settings, consumer: Consumer) -> Transport:
    kinds: dict[str, type[Transport]] = {"file": Folder, "sftp": Sftp, "s3": S3, "mailto": Mail}
    return kinds[urlsplit(consumer.terms.to or "").scheme](settings, consumer)
