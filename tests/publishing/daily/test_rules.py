"""Every combination of what two sources can say, against the table of evidence."""

from datetime import date
from decimal import Decimal
from itertools import product

from myor.publishing.daily.rules import DayEvidence, decide_day
from myor.publishing.figures import Fixing
from myor.store.answers import Answer

DAY = date(2025, 7, 9)
SOURCES = ("bnm_api", "bnm_portal")
USUAL, OTHER, WILD = RATES = [*map(Decimal, ("2.78", "2.87", "4.78"))]
# What a source says now, and the last rate that it gave if that still stands.
SAYINGS = [*((rate, rate) for rate in RATES), *product(("none", "unknown"), (None, *RATES))]
STORED = [
    None,
    Fixing.of(DAY, Decimal(3), "carried_forward"),
    *(Fixing.of(DAY, USUAL, each) for each in (*SOURCES, "manual")),
]


def cases():
    for sayings, stage, stored, held, replaced in product(
        product(SAYINGS, repeat=2), ("early", "due", "final"), STORED, (False, True), ((), (OTHER,))
    ):
        said = list(zip(SOURCES, sayings, strict=True))
        if all(now == "none" for now, _ in sayings) and any(last for _, last in sayings):
            continue  # that is a withdrawal, after which no rate stands
        answers = [
            Answer(DAY, source, now, None, fault="It is down." if now == "unknown" else None)
            if isinstance(now, str)
            else Answer(DAY, source, "rate", None, now)
            for source, (now, _) in said
        ]
        candidate_rates = [Fixing.of(DAY, last, source) for source, (_, last) in said if last]
        previous = Fixing.of(date(2025, 7, 8), Decimal(3), "bnm_api")
        yield DayEvidence(
            DAY, stage, answers, candidate_rates, previous, Decimal(100), stored, replaced, held
        )


def test_every_combination_gets_what_the_table_asks():
    verdicts = set()
    for case in cases():
        ruling = decide_day(case)
        verdicts.add(ruling.verdict)
        given = {each.source: each.rate for each in case.answers if each.rate}
        nones = [each.answer for each in case.answers].count("none")
        is_real = case.stored and case.stored.origin != "carried_forward"
        words = (
            given if is_real and not case.held else {each.origin: each.rate for each in case.candidate_rates}
        )
        rates = set(words.values())

        is_news = bool(rates) and not (is_real and rates == {case.stored.rate})
        is_sound = len(rates) == 1 and WILD not in rates
        goes_back_unasked = is_real and rates == set(case.replaced) and case.stored.origin not in words
        says_none = {each.source for each in case.answers if each.answer == "none"}
        has_not_agreed = case.held and says_none & words.keys()
        may_publish = is_news and given and is_sound and not goes_back_unasked and not has_not_agreed
        if not case.stored and not case.held and is_sound and says_none >= words.keys():
            rates, is_news = set(), False  # a row was dropped before anything rested on it
        may_carry = not case.stored and not rates and nones >= {"early": 3, "due": 1, "final": 2}[case.stage]

        assert (ruling.verdict == "publish") == bool(may_publish), case
        assert (ruling.verdict == "carry") == may_carry, case
        assert (ruling.verdict == "keep") == bool(case.stored and not is_news), case
        assert (ruling.verdict == "wait") == (
            not case.stored and not rates and case.stage == "early" and nones > 0
        ), case
        if is_news and not may_publish:
            assert ruling.verdict == (
                "hold" if given or case.held or case.stored or not is_sound else "unknown"
            ), case
        if may_publish:
            assert given[ruling.fixing.origin] == ruling.fixing.rate, case
        elif may_carry:
            assert (ruling.fixing.rate, "did not answer" in ruling.reason) == (3, nones == 1), case
        else:
            assert ruling.fixing is None, case
    assert verdicts == {"publish", "carry", "keep", "hold", "wait", "unknown"}


def test_a_history_begins_later_only_on_the_word_of_both_sources():
    for said in product(("none", "unknown"), repeat=2):
        answers = [Answer(DAY, source, each, None) for source, each in zip(SOURCES, said, strict=True)]
        verdict = decide_day(DayEvidence(DAY, "final", answers, [], None, Decimal(100))).verdict
        assert verdict == ("skip" if said == ("none", "none") else "unknown")
