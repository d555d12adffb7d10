import pytest

from myor import InputError, get_benchmark


def test_names_ignore_case():
    assert get_benchmark("myor-I").name == "MYOR-i"


def test_an_unknown_name_lists_the_choices():
    with pytest.raises(InputError, match="Choose from: MYOR, MYOR-i"):
        get_benchmark("KLIBOR")


def test_a_users_file_replaces_only_the_keys_it_names():
    bpam = get_benchmark("MYOR", "[MYOR.methodologies.bpam]\nlookbacks = [3]").methodology()
    assert (bpam.lookbacks, bpam.index_decimals) == ((3,), 8)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[MYOR]\nbassis = 360", "bassis"),
        ("[MYOR]\nbasis = 364", "basis"),
        ("[TONA]\nbasis = 365", r"TONA\.methodologies"),
        ("[MYOR", "not valid TOML"),
    ],
)
def test_a_wrong_definition_names_the_key(text, message):
    with pytest.raises(InputError, match=message):
        get_benchmark("MYOR", text)


@pytest.mark.parametrize(
    ("name", "own"), [("MYR-MYOR", "MYOR"), (" myr-myor-OIS Compound", "MYOR"), ("MYR-MYORI", "MYOR-i")]
)
def test_isdas_names_and_those_of_a_delivered_file_are_known(name, own):
    assert get_benchmark(name) is get_benchmark(own)
