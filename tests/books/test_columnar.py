"""A book read by columns and priced by the columnar engine gives what it gives a row at a time, byte for byte."""

import csv
import io
import json
import random

import pytest

from myor import InputError, RateHistory, get_benchmark
from myor.books import book, pricing, principals
from myor.books.calculators import Calculators
from myor.books.columnar import batch_reader, blocks
from myor.books.columnar.summaries import Summaries
from myor.books.pricing import BookPricing, book_text
from myor.books.rows import BookRow
from myor.formatting import as_text
from myor.interest.columnar import columns
from myor.interest.terms import TERMS
from myor.sources.files.grid import InputFile
from myor.sources.files.options import ReadingOptions
from tests.support.data import bnm_history, day
from tests.support.loans import BENCHMARK, RATES, facilities

GAPS = {day("2022-06-08"), day("2022-06-09"), day("2022-11-02")}
HISTORY = RateHistory.of(BENCHMARK, {each: RATES[each] for each in RATES.keys() - GAPS}, carry_forward=True)
HEADER = "id,start,end,notional,spread,lookback,branch"


@pytest.fixture
def both_ways(monkeypatch):
    """Gives the output and the messages, once they are known to be the same. Small blocks make many seams."""
    monkeypatch.setattr(blocks, "BLOCK_CHARACTERS", 6000)
    monkeypatch.setattr(batch_reader, "MOST_PERIODS", 90)
    monkeypatch.setattr(pricing, "PROGRESS_EVERY", 70)
    calculators = Calculators(HISTORY, get_benchmark, lambda other: bnm_history(other.name))

    def run(smallest, text, changes, format, encoding, **options):
        monkeypatch.setattr(book, "SMALLEST_COLUMNAR_BYTES", smallest)
        said = []
        try:
            options = ReadingOptions(warn=said.append, **options)
            loans = book.read_loans(InputFile("book.csv", text.encode(encoding)), options)
            if changes:
                file = book.read_principals(InputFile("changes.csv", changes.encode()), options)
                loans = loans.with_principals(file, HISTORY.calendar)
        except InputError as error:
            return "", [*said, str(error)], False
        priced, parts = (
            BookPricing(calculators, loans.facility_terms, {"rehearsal": True}, said.append, said.append),
            [],
        )
        output = b"".join(book_text(priced, (parts.append(each) or each for each in loans.parts()), format))
        said += [*priced.notes(), priced.rejected_summary("it"), loans.table.row_count]
        return output.decode(), said, not all(isinstance(each, BookRow) for each in parts)

    def compare(text, changes=None, format="csv", encoding="utf-8", in_batches=True, **options):
        *slow, _ = run(10**9, text, changes, format, encoding, **options)
        *quick, batched = run(0, text, changes, format, encoding, **options)
        assert quick[0].split("\n") == slow[0].split("\n")
        assert quick[1] == slow[1]
        assert batched == in_batches
        return quick

    return compare


def plain_lines(count=250):
    generator = random.Random(1)
    for number in range(count):
        month, date = generator.randint(3, 9), generator.randint(10, 28)
        start, end = f"2022-{month:02}-{date}", f"2022-{month + 3:02}-{date}"
        yield f"L{number},{start},{end},{generator.randrange(10**5, 10**10) / 100:.2f},1.{number % 7}5,5,Ipoh"


@pytest.mark.parametrize("format", ["csv", "json"])
def test_every_term_with_changes_of_principal_and_two_benchmarks(both_ways, format):
    names = [name for name in TERMS if name != "principals"]
    book, changes = [["id", "benchmark", *names]], ["id,date,principal"]
    for number, loan in enumerate(facilities(format, 250)):
        terms = [as_text(getattr(loan, name)) for name in names]
        book.append([f"F{number}", ["", "", "myor", "MYOR-i", "", "", "KLIBOR"][number % 7], *terms])
        changes += [f"F{number},{each},{amount}" for each, amount in loan.principals]
    changes[1:] = reversed(changes[1:])
    output, said = both_ways("\n".join(map(",".join, book)), "\n".join(changes), format)
    priced = json.loads(output) if format == "json" else list(csv.DictReader(io.StringIO(output)))
    assert {row["status"] for row in priced} == {"complete", "accruing", "future"}
    assert {row["benchmark"] for row in priced} == {"MYOR", "MYOR-i"}
    assert {"rules", "carried_forward", "spread", "ceiling", "no_index"} <= {
        getattr(each, "topic", "") for each in said
    }


def test_a_term_or_a_field_that_only_the_exact_engine_knows_is_never_ignored(both_ways, monkeypatch):
    text = "\n".join([HEADER, *plain_lines(60)])
    expected = both_ways(text)
    monkeypatch.setattr(columns, "IMPLEMENTED", columns.IMPLEMENTED - {"lookback"})
    assert both_ways(text) == expected
    monkeypatch.setattr(columns, "IMPLEMENTED", columns.IMPLEMENTED | {"lookback"})
    known = Summaries._columns
    monkeypatch.setattr(
        Summaries, "_columns", lambda self: {f: v for f, v in known(self).items() if f != "days"}
    )
    assert both_ways(text) == expected


ODD_LINES = [
    "",
    ",,,,,,",
    "   ",
    HEADER,
    "Total,,,123456.00,,,",
    "These loans were moved from Penang,,,,,,",
    "A note with one cell",
    "short,2022-03-14,2022-06-14,1000",
    "long,2022-03-14,2022-06-14,1,000,000.00,1,5,Ipoh",
    '"Tan, Ah ""Kow""",2022-03-14,2022-06-14,"1,000,000.50",1.5%,5.0,"Ipoh, Perak"',
    'wrapped,2022-03-14,2022-06-14,1000,1,5,"one\nin,2022-03-14,2022-06-14,1000,1,5,x\nthree"',
    '5" by 6" pipe,2022-03-14,2022-06-14,1000,1,5,Ipoh',
    '"a"b,2022-03-14,2022-06-14,1000,1,5,Ipoh',
    '"","","","","","",""',
    '"",2022-03-14,2022-06-14,1000,"","",""',
    ' padded , 2022-03-14 , 14 Jun 2022 , RM 1000 , -0.25 , 5 , "x,y"',
    "dollars,2022-03-14,2022-06-14,USD 1000,1,5,",
    "euros,2022-03-14,2022-06-14,1E3EUR,1,5,",
    "=1+1,2022-03-14,2022-06-14,007,00.50,-,",
    "贷款\\\u00a0,2022-03-14,2022-06-14,1e3,1.9700000000000002,n/a,",
    "\ufeffx^,2022-03-14,2022-06-14,1000.,.5,,",
    ",2022-03-14,2022-06-14,0.01,14.99999999999999999999,,",
    "zero,2022-03-14,2022-06-14,0,1,5,",
    "huge,2022-03-14,2022-06-14,1000000000000001,100,61,",
    "nan,2022-03-14,2022-06-14,NaN,NaN,5,",
    "inf,2022-03-14,2022-06-14,inf,1_0,5,",
    "blank,2022-03-14,2022-06-14,,,,",
    "typo,2022-03-32,2022-06-14,1000,1,five,",
    "reversed,2022-06-14,2022-03-14,1000,1,5,",
    "early,2021-06-14,2022-03-14,1000,1,5,",
    "running,2023-06-14,2023-09-14,1000,1,5,",
    "far,2023-06-14,2150-09-14,1000,1,5,",
]


@pytest.mark.parametrize("seed", range(4))
def test_odd_rows_anywhere_and_notes_below(both_ways, seed):
    generator, lines = random.Random(seed), list(plain_lines())
    for odd in ODD_LINES * 2:
        lines.insert(generator.randrange(len(lines)), odd)
    text = "\n".join(
        ["Loans at the close", HEADER, *lines, "Prepared by the treasury", *[",,,,,,"] * 900 * (seed % 2)]
    )
    output, said = both_ways(text, format=["csv", "json"][seed // 2])
    assert output.count("rehearsal" if seed // 2 else "true") > 270
    assert any("is taken as a note" in str(each) for each in said)


@pytest.mark.parametrize(
    ("rewrite", "options"),
    [
        (lambda text: text.replace("\n", "\r\n"), {"encoding": "utf-8-sig"}),
        (lambda text: text.replace(",", "\t").replace("\n", "\r"), {"encoding": "utf-16"}),
        (lambda text: text.replace("L1", "Lé"), {"encoding": "cp1252"}),
        (lambda text: text.replace(",", ";").replace(".", ","), {}),
        (lambda text: text.replace(",", "|").replace("\n", "|\n") + "|x", {}),
        (lambda text: '"' + text.replace(",", '","').replace("\n", '"\n"') + '"', {}),
        (
            lambda text: text.replace("2022-03-", "3/").replace("notional", "Amt"),
            {"columns": {"notional": "Amt"}},
        ),
        (lambda text: text.replace("branch", "Rate"), {"ignore_columns": ["Rate"]}),
        (lambda text: text.replace("lookback,", ","), {}),
        (lambda text: text + '\nslip,2022-03-14,2022-06-14,"250,00",1,5,', {}),
        (lambda text: text.replace("L17,", 'L17",'), {}),
        (lambda text: text + "\n,,,,,," * 3000, {}),
        (lambda text: text.replace("id,", "customer,"), {}),
        (lambda text: text.replace(",", "   "), {"in_batches": False}),
    ],
)
def test_files_as_other_programs_write_them(both_ways, rewrite, options):
    output, _ = both_ways(rewrite("\n".join([HEADER, *plain_lines(130)])), **options)
    assert output.count("\n") > 104


@pytest.mark.parametrize(
    ("last", "refusal"),
    [
        ("a,03/04/2022,05/06/2022,1000,1,5,", "start '03/04/2022' (line 252) could be"),
        ("a,03/04/2022,13/06/2022,1000,1,5,\nb,03/14/2022,06/14/2022,1000,1,5,", "in opposite ways"),
        ('"a,2022-03-14,2022-06-14,1000,1,5,\nb,2022-03-14,2022-06-14,1000,1,5,', "is never closed"),
        pytest.param(f"a,2022-03-14,2022-06-14,1000,1,5,{'x' * 100_000}", "which is the limit", id="long"),
    ],
)
def test_a_late_row_that_spoils_the_file_stops_it_before_any_output(both_ways, last, refusal):
    output, said = both_ways("\n".join([HEADER, *plain_lines(), last]), in_batches=False)
    assert not output
    assert refusal in said[-1]


def test_every_faulty_change_of_principal_is_refused_by_its_line(both_ways, monkeypatch):
    monkeypatch.setattr(principals, "ROWS_AT_ONCE", 2)
    twin, rolled = "twin,2022-03-14,2022-06-14,1000,,,", "rolled,2022-03-14,2022-06-11,1000,,,yes"
    book = "\n".join([HEADER.replace("branch", "adjust"), twin, *plain_lines(), twin, rolled]).replace(
        "Ipoh", ""
    )
    changes = [
        "id,date,principal",
        "rolled,2022-06-13,0",
        "rolled,2022-06-14,0",
        "nobody,2022-04-01,5",
        "twin,2022-04-01,5",
        "rolled,2022-04-01,5",
        "rolled,1 April 2022,6",
        "rolled,2022-04-02,-5",
        ",2022-04-31,",
        "L7,2021-01-01,5",
    ]
    _, said = both_ways(book, "\n".join(changes), in_batches=False)
    faults = said[-1].splitlines()[1:]
    expected = [
        "line 3: 'rolled': 2022-06-14 is outside the loan, which runs from 2022-03-14 to 2022-06-13",
        "line 4: there is no loan 'nobody' in book.csv",
        "line 5: 'twin' is on both line 2 and line 253",
        "line 7: 'rolled' already has a principal from 2022-04-01, on line 6",
        "line 8: A principal must be 0, or from 0.01",
        "line 9: id is empty; date '2022-04-31' is not a date",
        "line 10: 'L7': 2021-01-01 is outside the loan",
    ]
    assert [fault.strip()[: len(start)] for fault, start in zip(faults, expected, strict=True)] == expected


@pytest.mark.parametrize("first_cell", ["1000", "RM1000"])
def test_a_currency_in_the_header_refuses_each_row_that_does_not_name_its_own(both_ways, first_cell):
    lines = [
        HEADER.replace("notional", "Notional (USD)"),
        f"first,2022-03-14,2022-06-14,{first_cell},1,5,",
        *plain_lines(40),
    ]
    output, said = both_ways("\n".join(lines))
    refusals = [each for each in said if "notional is in 'USD'" in str(each)]
    assert (len(output.splitlines()), len(refusals)) == ((2, 40) if "RM" in first_cell else (1, 41))
