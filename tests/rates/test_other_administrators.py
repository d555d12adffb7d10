from collections import Counter
from decimal import Decimal

import pytest

from myor import RateHistory, compute_index, get_benchmark, term_rates
from myor.sources.files.kinds.figures import read_published_figures
from myor.sources.files.kinds.rates import read_history
from tests.support.data import day, shared


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("sofr", {"index": 1526, "30D": 1526, "90D": 1526, "180D": 1526}),
        ("estr", {"index": 1681, "1W": 1676, "1M": 1658, "3M": 1617, "6M": 1553, "12M": 1425}),
    ],
)
def test_every_figure_of_the_fed_and_the_ecb_to_the_last_digit(name, counts):
    benchmark = get_benchmark(name)
    index = compute_index(read_history(shared(f"data/official/{name}.csv"), benchmark))
    published = read_published_figures(shared(f"data/official/{name}-index-and-averages.csv"), benchmark)
    ours = {
        each: {"index": index.on(each).value}
        | {tenor: term.rate for tenor, term in term_rates(index, each).items()}
        for each in published
    }
    assert ours == published
    assert Counter(figure for figures in published.values() for figure in figures) == counts


def test_the_bank_of_englands_index_on_every_day_but_one():
    benchmark = get_benchmark("SONIA")
    index = compute_index(read_history(shared("data/official/sonia.csv"), benchmark))
    published = read_published_figures(shared("data/official/sonia-index.csv"), benchmark)
    assert len(published) == 1782
    # That day's published value does not follow from the Bank's own rate.
    assert [each for each in published if index.on(each).value != published[each]["index"]] == [
        day("2023-02-14")
    ]


def test_sonia_starts_at_100_on_a_365_day_year_with_no_averages():
    index = compute_index(RateHistory.of("SONIA", {day("2018-04-23"): Decimal("3.65")}))
    assert [str(each.value) for each in index.values()] == ["100.00000000", "100.01000000"]
    assert (index.warning, term_rates(index, day("2018-04-24"))) == (None, {})
