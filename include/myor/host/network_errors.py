"""Names why a request failed, and the setting that mends it. requests reports most faults as one kind."""

import os
import re
import socket
import ssl
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import urlsplit

import requests
import urllib3

_OUT_OF_DATE = (9, 10)  # OpenSSL's codes for a certificate that is not yet valid, or has expired
_FOR_ANOTHER_NAME = (62, 64)
_TIMEOUTS = (requests.Timeout, urllib3.exceptions.ReadTimeoutError, TimeoutError)
_IN_FILE = "in the home's settings.env"


@dataclass(frozen=True)
class NetworkProblem:
    """`text` holds the host but no more of the address, which may be a secret. It has no full stop."""

    text: str
    is_transient: bool = True


def describe_network_error(
    error: BaseException, url: str, timeout: float, timeout_setting: str | None = None
) -> NetworkProblem:
    causes, host, proxy = list(_causes(error)), _host(url), proxy_for(url)

    def among(*kinds: type[BaseException]) -> bool:
        return any(isinstance(each, kinds) for each in causes)

    if among(requests.exceptions.ProxyError) or (proxy and isinstance(error, ValueError)):
        return _proxy_problem(causes, url)
    for each in causes:
        if isinstance(each, ssl.SSLCertVerificationError):
            return NetworkProblem(_certificate_problem(each, host), is_transient=False)
    if re.search("CA certificate bundle|NO_CERTIFICATE_OR_CRL_FOUND|PEM lib", str(error)):
        text = f"no certificate can be read from {trusted_file()}. Set REQUESTS_CA_BUNDLE to a PEM file, {_IN_FILE}"
        return NetworkProblem(text, is_transient=False)
    if among(socket.gaierror):
        return NetworkProblem(
            f"DNS has no address for {urlsplit(url).hostname}. Check the name and this machine's resolver. "
            f"If the way out is through a proxy, set HTTPS_PROXY {_IN_FILE}"
        )
    way_out = (
        f"Check the proxy {proxy}, which {_proxy_setting(url)} names"
        if proxy
        else f"If a firewall allows only a proxy, set HTTPS_PROXY {_IN_FILE}"
    )
    if among(*_TIMEOUTS):
        advice = f". If it is only slow, raise {timeout_setting}" if timeout_setting else ""
        return NetworkProblem(f"time-out, with no answer within {timeout:g} s from {host}. {way_out}{advice}")
    if isinstance(error, requests.exceptions.SSLError):
        reason = next((each.reason for each in causes if isinstance(each, ssl.SSLError)), None)
        return NetworkProblem(
            f"the TLS handshake with {host} failed ({reason or 'it was cut short'}). {way_out}"
        )
    if isinstance(error, requests.ConnectionError):
        return NetworkProblem(f"no connection to {host}{_reason(causes)}. {way_out}")
    if isinstance(error, ValueError):
        return NetworkProblem("its address is malformed. Write it as https://HOST/PATH", is_transient=False)
    if isinstance(error, requests.TooManyRedirects):
        return NetworkProblem(f"{host} redirects without end. {way_out}", is_transient=False)
    return NetworkProblem("the reply was cut off")


def proxy_login_problem(url: str) -> str:
    return (
        f"the proxy {proxy_for(url)} wants a login. "
        f"Set {_proxy_setting(url)} to http://USER:PASSWORD@HOST:PORT {_IN_FILE}"
    )


def proxy_for(url: str) -> str | None:
    """The proxy that a request would take, without its login."""
    try:
        proxy = requests.utils.select_proxy(url, requests.utils.get_environ_proxies(url))
    except ValueError:
        return None
    # A password that is not escaped may hold a slash, so everything before the last @ goes first.
    return _host(proxy.rpartition("@")[2]) if proxy else None


def trusted_file() -> str:
    return (
        os.environ.get("REQUESTS_CA_BUNDLE") or os.environ.get("CURL_CA_BUNDLE") or "the public authorities"
    )


def _proxy_problem(causes: list[BaseException], url: str) -> NetworkProblem:
    proxy, setting = proxy_for(url), _proxy_setting(url)
    if isinstance(causes[0], ValueError):
        return NetworkProblem(
            f"the proxy's address is malformed. Write {setting} as http://HOST:PORT", is_transient=False
        )
    if refusal := re.search(r"Tunnel connection failed: (\d+)", str(causes[0])):
        if refusal[1] == "407":
            return NetworkProblem(proxy_login_problem(url), is_transient=False)
        return NetworkProblem(
            f"the proxy {proxy} would not connect to {_host(url)} (HTTP {refusal[1]}). "
            f"Have it allow that host, or correct {setting} or NO_PROXY"
        )
    unknown = any(isinstance(each, socket.gaierror) for each in causes)
    why = " (DNS has no address for it)" if unknown else _reason(causes)
    return NetworkProblem(
        f"the proxy {proxy} cannot be reached{why}. Correct {setting}, or exempt the host in NO_PROXY"
    )


def _certificate_problem(error: ssl.SSLCertVerificationError, host: str) -> str:
    if error.verify_code in _OUT_OF_DATE:
        return (
            f"the certificate of {host} is out of date ({error.verify_message}). Check this machine's clock, "
            "and that REQUESTS_CA_BUNDLE holds no expired authority"
        )
    if error.verify_code in _FOR_ANOTHER_NAME:
        return f"the certificate is not for {host}, so something else answered. Check the address and HTTPS_PROXY"
    return (
        f"the certificate of {host} is not trusted ({error.verify_message}). If a proxy inspects TLS, set "
        f"REQUESTS_CA_BUNDLE to a PEM file with its authority's certificate, {_IN_FILE}"
    )


def _proxy_setting(url: str) -> str:
    return "HTTP_PROXY" if url.startswith("http:") else "HTTPS_PROXY"


def _host(url: str) -> str:
    return re.split("[/?#]", url.split("://", 1)[-1])[0].rpartition("@")[2]


def _reason(causes: list[BaseException]) -> str:
    words = [
        each.strerror or str(each)
        for each in causes
        if type(each).__module__ == "builtins" and isinstance(each, OSError)
    ]
    return f" ({words[-1].lower()})" if words else ""


def _causes(error: BaseException) -> Iterator[BaseException]:
    """The error and all its causes. requests and urllib3 pass causes as arguments too."""
    seen, waiting = set(), [error]
    while waiting:
        if id(each := waiting.pop(0)) not in seen:
            seen.add(id(each))
            yield each
            behind = [each.__cause__, getattr(each, "reason", None), *each.args]
            waiting += [cause for cause in behind if isinstance(cause, BaseException)]
