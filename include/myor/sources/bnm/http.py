"""One polite, bounded GET."""

import time
from collections.abc import Callable
from dataclasses import dataclass

import requests
import tenacity
import urllib3

from myor.document import Document
from myor.errors import ReplyNotUnderstood, SourceUnreachable
from myor.host.network_errors import describe_network_error, proxy_login_problem
from myor.version import VERSION

MAX_REPLY_BYTES = 10 * 2**20
MAX_PAUSE_SECONDS = 15
REPLAY_HEADER = "X-Myor-Replay"


class _TryAgain(SourceUnreachable):
    """A fault that may pass."""


class ErrorStatus(_TryAgain):
    """The server answered with an error, so another of its paths may work."""


@dataclass(frozen=True)
class Http:
    session: requests.Session
    timeout: float
    attempts: int
    accept_replay: bool
    timeout_setting: str = "MYOR_HTTP_TIMEOUT_SECONDS"
    on_retry_after: Callable[[int], None] = lambda seconds: None

    def get(self, url: str, accept: str) -> tuple[int, Document]:
        """The status and body of any reply other than a passing fault, which is retried."""
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception(_worth_retrying),
            stop=tenacity.stop_after_attempt(self.attempts),
            wait=_pause,
            reraise=True,
        )
        return retrying(self._get_once, url, accept)

    def _get_once(self, url: str, accept: str) -> tuple[int, Document]:
        # BNM's own headers let a careless proxy keep a reply for 30 days.
        headers = {"Accept": accept, "User-Agent": _USER_AGENT, "Cache-Control": "no-cache"}
        deadline = time.monotonic() + self.timeout
        try:
            with self.session.get(url, headers=headers, timeout=self.timeout, stream=True) as response:
                if response.status_code == requests.codes.too_many or response.status_code >= 500:
                    if seconds := _retry_after(response):
                        self.on_retry_after(seconds)
                    raise ErrorStatus(f"HTTP {response.status_code}", seconds)
                if response.status_code == requests.codes.proxy_authentication_required:
                    raise SourceUnreachable(proxy_login_problem(url))
                if REPLAY_HEADER in response.headers and not self.accept_replay:
                    raise ReplyNotUnderstood(
                        "it is the replay server, whose data a live database never takes"
                    )
                return response.status_code, Document(url, self._read(response, deadline))
        except (OSError, urllib3.exceptions.HTTPError) as error:
            fault = describe_network_error(error, url, self.timeout, self.timeout_setting)
            raise (_TryAgain if fault.is_transient else SourceUnreachable)(fault.text) from None

    def _read(self, response: requests.Response, deadline: float) -> bytes:
        body = bytearray()
        # read1 returns whatever has come, so a reply that drips cannot outlast the deadline.
        while chunk := response.raw.read1(2**16, decode_content=True):
            body += chunk
            if len(body) > MAX_REPLY_BYTES:
                raise ReplyNotUnderstood(f"the reply is larger than {MAX_REPLY_BYTES // 2**20} MB")
            if time.monotonic() > deadline:
                raise requests.Timeout
        return bytes(body)


_USER_AGENT = f"myor/{VERSION}"


def _retry_after(response: requests.Response) -> int:
    try:
        return int(urllib3.Retry().parse_retry_after(response.headers.get("Retry-After", "0")))
    except urllib3.exceptions.InvalidHeader:
        return 0


def _worth_retrying(error: BaseException) -> bool:
    """Asked to stay away for long, we give up and do not come back early."""
    return isinstance(error, _TryAgain) and error.retry_after <= MAX_PAUSE_SECONDS


def _pause(state: tenacity.RetryCallState) -> float:
    error = state.outcome.exception() if state.outcome else None
    back_off = tenacity.wait_exponential(multiplier=0.5, max=MAX_PAUSE_SECONDS)(state)
    return max(back_off, error.retry_after if isinstance(error, _TryAgain) else 0)
