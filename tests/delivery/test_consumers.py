from datetime import date

import pytest

from myor.delivery.consumers import load_consumers
from myor.errors import InputError
from myor.settings import load_settings

GOOD = '# The first.\n[risk]\nto = "file:///srv/risk"\ntoken_sha256 = "' + "a" * 64 + '"\n\n[treasury]\n'
SFTP = 'to = "sftp://bank@host/in"\n'


def load(home, text):
    home.mkdir(exist_ok=True)
    (home / "consumers.toml").write_bytes(text.encode())
    return load_consumers(load_settings())


def test_with_no_file_there_are_no_consumers_but_a_file_that_is_named_must_be_there(monkeypatch):
    assert load_consumers(load_settings()) == []
    monkeypatch.setenv("MYOR_CONSUMERS", "elsewhere.toml")
    with pytest.raises(InputError, match=r"elsewhere\.toml cannot be read"):
        load_consumers(load_settings())


def test_the_defaults_and_the_forms_that_people_write(home):
    text = f'{GOOD}{SFTP}key = "keys/id"\nbenchmarks = "myor-I"\nfrom = 2026-10-01\nnotify = "a@bank.example"'
    risk, treasury = load(home, "\ufeff" + text.replace("\n", "\r\n"))
    assert (risk.benchmarks, risk.terms.layout, risk.terms.when) == (
        ["MYOR", "MYOR-i"],
        "standard",
        "published",
    )
    assert (treasury.benchmarks, treasury.terms.notify) == (["MYOR-i"], ["a@bank.example"])
    assert (treasury.terms.first_date, treasury.path(treasury.terms.key)) == (
        date(2026, 10, 1),
        home / "keys/id",
    )
    assert load(home, f'{GOOD}from = "2026-10-01"')[1].terms.first_date == date(2026, 10, 1)


@pytest.mark.parametrize(
    ("keys", "line", "advice"),
    [
        ('to = "file:///x', 7, "not valid TOML"),
        ("when = final\nfrom = 2026-01-01", 7, "not valid TOML"),
        ("[risk]", 7, "not valid TOML"),
        ('to = "file:///x"\nlayuot = "ore"', 8, "you may mean `layout`"),
        ('first_date = "2026-01-01"', 7, "no such key"),
        ('secret = "hunter2"', 7, "no such key"),
        ('to = "ftp://host/in"', 7, "write file:///FOLDER"),
        ('to = "/srv/in"', 7, "write file:///FOLDER"),
        ('to = "file://srv/in"', 7, "write file:///FOLDER"),
        ('to = "sftp://host/in"', 7, "sftp://USER@HOST"),
        ('to = "sftp://bank@host:port/in"', 7, "sftp://USER@HOST"),
        ('to = "sftp://bank:hunter2@host/in"', 7, "take the password out"),
        ('to = "mailto:a@x.example,b@x.example"', 7, "mailto:ADDRESS"),
        (SFTP, 7, "needs `key` or `password_env`"),
        (f'{SFTP}password_env = "hunter2!"', 8, "not the password"),
        ('to = "file:///x"\nkey = "id"', 8, "only for a `to` that starts with sftp://"),
        ('layout = "ore"', 7, "add `to`"),
        ('to = "file:///x"\nname = "rates.csv"', 8, "{{ change_id }}"),
        ('to = "file:///x"\nlayout = "ore"\nbenchmarks = ["bonds"]', 8, "only rates"),
        ('benchmarks = ["SOFR"]', 7, "choose from MYOR, MYOR-i, bonds"),
        ("benchmarks = []", 7, "at least 1"),
        ('when = "daily"', 7, "'published' or 'final'"),
        ('from = "01/02/2026"', 7, "`from` of treasury"),
        ('rehearsal = "no"', 7, "boolean"),
        ('notify = ["a@x.example; b@x.example"]', 7, "each e-mail address"),
        ('token_sha256 = ["hunter2"]', 7, "myor consumers token"),
        (f'token_sha256 = ["{"A" * 64}"]', 7, "risk has the same token"),
        ('["a b"]', 7, "letters, digits"),
        ('[consumers.lending]\nto = "file:///x"', 7, "no such key"),
    ],
)
def test_a_bad_file_gets_one_error_with_its_line_and_no_secret(home, keys, line, advice):
    with pytest.raises(InputError) as raised:
        load(home, GOOD + keys)
    assert str(raised.value).startswith(f"{home / 'consumers.toml'}, line {line}: ")
    assert advice in str(raised.value)
    assert "hunter2" not in str(raised.value)


def test_a_key_outside_any_table(home):
    with pytest.raises(InputError, match=r"line 2: to is wrong: start each consumer with its name"):
        load(home, '\nto = "file:///x"')
