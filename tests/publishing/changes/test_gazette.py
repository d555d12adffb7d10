import pytest

from tests.support.cli import myor
from tests.support.data import DATA
from tests.support.gazette import GAZETTE_2027

CLOSED = ["01-01", "01-22", "02-01", "02-08", "02-24", "03-10", "03-11", "05-17"]
CLOSED += ["05-20", "06-07", "06-08", "08-16", "08-31", "09-16", "10-28"]


@pytest.fixture
def gazette(running_desk, tmp_path):
    def run(text, *flags):
        (tmp_path / "list.csv").write_text(text)
        return myor("calendar", "import", tmp_path / "list.csv", "--reason", "Gazette", *flags)

    return run


def declared(desk, closed=True):
    statement = "SELECT to_char(day, 'MM-DD') FROM ledger.calendar_entries WHERE closed = %s ORDER BY day"
    return [day for (day,) in desk.sql(statement, closed)]


def test_a_year_is_previewed_then_declared_once_with_its_sunday_replacements(running_desk, gazette):
    previewed = gazette(GAZETTE_2027)
    assert (previewed.status, declared(running_desk)) == (2, [])
    assert "- Tue 2027-06-08: Awal Muharam (observed)" in previewed.stdout
    versions = running_desk.version_count()
    assert gazette(GAZETTE_2027, "--yes").status == 0
    assert "no coming day left" in gazette(GAZETTE_2027, "--yes").stdout
    assert (declared(running_desk), running_desk.version_count()) == (CLOSED, versions)


def test_a_forecast_that_the_list_lacks_is_opened_but_an_operators_holiday_stays(running_desk, gazette):
    running_desk.declare("2027-04-05")
    done = gazette(GAZETTE_2027.replace("28 Oktober", "29 Oktober"), "--yes")
    assert "2027-04-05 (gazetted) is not in the list, and stays closed" in done.stdout
    assert "10-28" in declared(running_desk, closed=False)
    assert set(declared(running_desk)) == {*CLOSED, "04-05", "10-29"} - {"10-28"}


def test_a_replacement_that_is_listed_is_not_replaced_again(running_desk, gazette):
    assert gazette(GAZETTE_2027 + "16 Ogos 2027,Cuti Ganti\n", "--yes").status == 0
    assert declared(running_desk) == CLOSED


def test_a_moon_holiday_can_be_moved_afterward(running_desk, gazette):
    gazette(GAZETTE_2027, "--yes")
    moved = myor("calendar", "close", "2027-03-09", "--open", "2027-03-11", "--reason", "The moon was seen")
    listing = myor("calendar", "list", "--from", "2027-03-01", "--to", "2027-03-31", "--format", "csv").stdout
    assert moved.status == 0
    assert [line.split(",")[2] for line in listing.splitlines()[1:]] == ["closed", "closed", "open"]


def test_days_gone_by_are_left_alone(running_desk, gazette):
    running_desk.at("2027-08-20 09:00")
    previewed = gazette(GAZETTE_2027.replace("20 Mei", "21 Mei"), "--dry-run").stdout
    assert "0 newly closed, 0 opened, 3 confirmed" in previewed
    assert "2027-05-21 (Hari Wesak) is not a coming day, and stays open" in previewed


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("".join(GAZETTE_2027.splitlines(True)[:4]), "too short to be all of 2027"),
        (GAZETTE_2027.partition("15 Ogos")[0], "too short to be all of 2027"),
        (GAZETTE_2027.replace("Mei 2027,Hari Wesak", "Mei 2028,Hari Wesak"), "also has 2028-05-20"),
        (GAZETTE_2027.replace("24 Februari", "30 Februari"), "line 7"),
        (GAZETTE_2027.replace("10 Mac", "*10 Mac"), "line 8: date '*10 Mac 2027' has a mark"),
        (
            GAZETTE_2027 + "".join(f"{n} April 2027,Cuti\n" for n in (5, 6, 7, 8)),
            "closes 19 weekdays of 2027",
        ),
    ],
    ids=["three days", "half a year", "two years", "no such day", "a starred date", "too many"],
)
def test_a_list_that_is_not_one_whole_year_is_refused(running_desk, gazette, text, cause):
    refused = gazette(text, "--yes")
    assert (refused.status, cause in refused.stderr, declared(running_desk)) == (1, True, [])


def test_other_states_holidays_do_not_close_kuala_lumpur(running_desk, gazette):
    assert gazette((DATA / "units/holidays-by-state.csv").read_text(), "--yes").status == 0
    assert declared(running_desk) == CLOSED


def test_a_replacement_that_is_listed_as_a_further_day_is_not_replaced_again(running_desk, gazette):
    further = "8 Feb 2027,Chinese New Year Holiday\n16 Ogos 2027,Cuti Maulidur Rasul\n"
    assert gazette(GAZETTE_2027 + further, "--yes").status == 0
    assert declared(running_desk) == CLOSED


def test_a_tentative_date_changes_no_day(running_desk, gazette):
    text = GAZETTE_2027.replace("28 Oktober 2027,Deepavali", "29 Oktober 2027,Deepavali*")
    done = gazette(text.replace("Rasul", "Rasul (tertakluk kepada perubahan)"), "--yes")
    assert "2027-08-16 (closed), 2027-10-29 (open)" in " ".join(done.stdout.split())
    assert (set(CLOSED) ^ set(declared(running_desk)), declared(running_desk, False)) == (
        {"08-16", "10-28"},
        [],
    )
