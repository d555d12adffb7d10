"""Each way in which a bank's network stops a request is named, with the setting that mends it."""

import os
import socket

import pytest
import requests

from myor.errors import SourceUnreachable
from myor.host.proxy import differing_variables, inheritable_environment
from myor.settings import load_settings
from myor.sources.bnm.http import Http
from tests.support.network import forget_network_settings, proxy_to, self_signed_bnm

PAGE = "/data-download-myor"


@pytest.fixture(autouse=True)
def closed_network(home, monkeypatch):
    """The real resolver, told to accept only numeric addresses, fails for a name without asking any server."""
    resolve = socket.getaddrinfo

    def resolve_offline(host, port, family=0, type=0, proto=0, flags=0):
        host = "127.0.0.1" if host == "localhost" else host
        return resolve(host, port, family, type, proto, flags | socket.AI_NUMERICHOST)

    monkeypatch.setattr(socket, "getaddrinfo", resolve_offline)
    forget_network_settings(monkeypatch)
    home.mkdir()
    yield
    write_settings(home, "")


@pytest.fixture(scope="module")
def tls(processes, tmp_path_factory):
    with self_signed_bnm(tmp_path_factory.mktemp("tls")) as bnm:
        yield bnm


def write_settings(home, text):
    (home / "settings.env").write_text(text)
    load_settings()


def get(url, timeout=10, attempts=1):
    with requests.Session() as session:
        return Http(session, timeout, attempts, accept_replay=True).get(url + PAGE, "text/html")[0]


def fault(url, **options):
    with pytest.raises(SourceUnreachable) as caught:
        get(url, **options)
    return str(caught.value)


def test_an_untrusted_certificate_is_named_and_the_named_setting_mends_it(tls, home):
    assert fault(tls.url).startswith(
        f"the certificate of localhost:{tls.server_port} is not trusted (self-signed"
    )
    assert "set REQUESTS_CA_BUNDLE" in fault(tls.url)
    (home / "bank.pem").write_bytes(tls.certificate.read_bytes())
    write_settings(home, "REQUESTS_CA_BUNDLE=bank.pem")
    assert get(tls.url) == 200
    write_settings(home, "")
    assert "not trusted" in fault(tls.url)


@pytest.mark.parametrize(
    ("made", "cause"),
    [({"name": "other.invalid"}, "is not for localhost"), ({"days": -1}, "Check this machine's clock")],
)
def test_a_trusted_certificate_can_be_for_another_name_or_expired(
    processes, made, cause, tmp_path, monkeypatch
):
    with self_signed_bnm(tmp_path, **made) as bnm:
        monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(bnm.certificate))
        assert cause in fault(bnm.url)


@pytest.mark.parametrize(
    "content", [None, "", "-----BEGIN CERTIFICATE-----\nnot one\n-----END CERTIFICATE-----\n"]
)
def test_a_bundle_that_is_missing_or_holds_no_certificate(content, tls, home):
    if content is not None:
        (home / "bank.pem").write_text(content)
    write_settings(home, "REQUESTS_CA_BUNDLE=bank.pem")
    assert f"no certificate can be read from {home}/bank.pem" in fault(tls.url)


def test_dns():
    assert fault("https://bnm.invalid").startswith("DNS has no address for bnm.invalid.")


def test_a_time_out(bnm):
    bnm.fail("stall")
    said = fault(bnm.url, timeout=0.1)
    assert said.startswith("time-out, with no answer within 0.1 s")
    assert "MYOR_HTTP_TIMEOUT_SECONDS" in said


def test_a_closed_port_plain_http_and_a_malformed_address(bnm):
    assert "no connection to 127.0.0.1:1 (connection refused)" in fault("http://127.0.0.1:1")
    assert "TLS handshake" in fault(bnm.url.replace("http:", "https:"))
    assert "address is malformed" in fault("127.0.0.1/public")


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("http://me:secret@127.0.0.1:1", "the proxy 127.0.0.1:1 cannot be reached (connection refused)"),
        ("http://me:secret@proxy.invalid:8080", "the proxy proxy.invalid:8080 cannot be reached (DNS has no"),
        ("http://me:secret/x@127.0.0.1:1", "the proxy's address is malformed"),
        ("gopher://me:secret@127.0.0.1:1", "the proxy's address is malformed"),
    ],
)
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(address, cause, tls, monkeypatch):
    monkeypatch.setenv("HTTPS_PROXY", address)
    said = fault(tls.url)
    assert (cause in said, "HTTPS_PROXY" in said, "secret" in said) == (True, True, False), said


def test_a_proxy_that_wants_a_login_refuses_the_host_or_inspects_tls(tls, home):
    with proxy_to(tls.server_port, login="me:secret", status=403) as proxy:
        write_settings(home, f"HTTPS_PROXY=http://{proxy.address}")
        assert f"the proxy {proxy.address} wants a login" in fault("https://localhost:1", attempts=3)
        assert len(proxy.asked) == 1  # trying again could lock the account

        write_settings(home, with_login := f"HTTPS_PROXY=http://me:secret@{proxy.address}")
        assert "would not connect to localhost:1 (HTTP 403)" in fault("https://localhost:1")
        proxy.status = 200
        assert "is not trusted" in fault("https://localhost:1")
        write_settings(home, f"{with_login}\nREQUESTS_CA_BUNDLE={tls.certificate}")
        assert get("https://localhost:1") == 200
        write_settings(home, f"{with_login}\nNO_PROXY=localhost")
        assert "no connection to localhost:1" in fault("https://localhost:1")


def test_a_service_inherits_the_environment_but_reads_the_file_itself(home, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "bank.pem")
    write_settings(home, "HTTPS_PROXY=http://127.0.0.1:1")
    inherited = inheritable_environment()
    assert (inherited["REQUESTS_CA_BUNDLE"], inherited["no_proxy"]) == (f"{tmp_path}/bank.pem", "127.0.0.1")
    assert ("https_proxy" in os.environ, "https_proxy" in inherited) == (True, False)
    assert differing_variables(inherited | {"https_proxy": "overruled by the file"}) == []
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "other.pem")
    assert differing_variables(inherited) == ["REQUESTS_CA_BUNDLE"]
