import json
import tomllib

import pytest

from myor.api.access import accepted_tokens
from myor.errors import UsageError
from myor.settings import load_settings
from tests.support.api import TOKEN, api_of
from tests.support.cli import myor
from tests.support.consumers import declare


def new_token(name):
    """The token, and the keys of a consumer that has it."""
    token, line = myor("consumers", "token", name).stdout.splitlines()
    assert token not in line
    return token, {"to": None, **tomllib.loads(line)}


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def test_tokens_are_added_and_removed_without_a_restart(running_desk, home):
    with api_of(running_desk) as api:

        def statuses(*tokens):
            return [api.get("/v1/MYOR/latest", bearer(each)).status_code for each in tokens]

        first, keys = new_token("risk")
        assert statuses(first, TOKEN) == [401, 200]
        declare(home, risk=keys)
        second, both = new_token("risk")
        assert statuses(first, second, keys["token_sha256"][0]) == [200, 401, 401]
        declare(home, risk=both)
        assert statuses(first, second) == [200, 200]
        (home / "consumers.toml").write_text("[risk")
        assert statuses(first, second) == [200, 200]
        declare(home, risk=both | {"token_sha256": both["token_sha256"][1:]})
        assert statuses(first, second) == [401, 200]
        declare(home, risk=both | {"rehearsal": None})
        assert statuses(first) == [403]
        (home / "consumers.toml").unlink()
        assert statuses(first, second, TOKEN) == [401, 401, 200]


def test_a_consumers_token_is_enough_to_start_the_server(home):
    with pytest.raises(UsageError, match="myor consumers token"):
        accepted_tokens(load_settings())
    declare(home, risk=new_token("risk")[1])
    assert accepted_tokens(load_settings()) == []


def test_the_access_log_names_the_consumer_and_the_change_and_never_a_token(running_desk, home):
    token, keys = new_token("risk")
    declare(home, risk=keys)
    with api_of(running_desk, api_access_log="access.log") as api:
        api.get("/v1/myor/latest", bearer(token))
        running_desk.publish()
        api.get("/v1/MYOR/fixings")
        api.get("/v1/MYOR/latest", bearer("wrong"), token=token)
        api.get(f"/v1/{token}/latest", bearer(token))
        api.get("/v1/bonds/levels", bearer(token), family=token)
    text = (home / "access.log").read_text()
    lines = [json.loads(line) for line in text.splitlines()]
    assert [(each["consumer"], each["path"], each["status"], each["change_id"]) for each in lines[:4]] == [
        ("risk", "/v1/myor/latest", 200, 1),
        (None, "/v1/MYOR/fixings", 200, 2),
        (None, None, 401, None),
        ("risk", None, 404, None),
    ]
    assert (len(lines), token in text, TOKEN in text) == (5, False, False)
