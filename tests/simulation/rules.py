"""The rules that can be taken out by name, to show that the simulator notices. `seed` then fails."""

import inspect
import pkgutil
import textwrap
from contextlib import contextmanager
from types import CodeType
from typing import NamedTuple

_DAILY, _CHANGES = "myor.publishing.daily", "myor.publishing.changes"


class Rule(NamedTuple):
    """Taking the rule out replaces the text `old` with `new` in the source of `function`."""

    seed: int
    function: str
    old: str
    new: str


RULES = {
    "an action is bound to its date": Rule(
        4, f"{_CHANGES}.choice:require_todays_date", "meant is None or meant == day", "True"
    ),
    "an undated confirmation is not for an earlier hold": Rule(
        16, f"{_CHANGES}.choice:refuse_an_earlier_days_rate", "not theirs or rate in theirs", "True"
    ),
    "a replaced rate cannot be confirmed": Rule(
        17, f"{_CHANGES}.choice:choose_rate", "confirm and is_replaced", "False"
    ),
    "an acceptance is of the rate that was seen": Rule(
        11, f"{_CHANGES}.accept:propose_acceptance", "bnm_rate is not None", "False"
    ),
    "a preview warns of overruling": Rule(
        4, f"{_CHANGES}.choice:_overruling", "not theirs or rate in theirs", "True"
    ),
    "overruling leaves a warning": Rule(
        12, f"{_DAILY}.discrepancies:discrepancies", "is_final or all(set_aside)", "is_final"
    ),
    "a rate is set aside from one source": Rule(
        15, f"{_CHANGES}.choice:choose", '"source": each.origin', '"source": None'
    ),
    "the other source giving it is news": Rule(
        19, f"{_DAILY}.discrepancies:_alert_key", "[discrepancy.ours, *discrepancy.sources]", "[]"
    ),
    "a carried day keeps a rate that is right": Rule(
        18, "myor.publishing.figures:recarried", "real[0] if is_right else", "real[0] if False else"
    ),
    "a calendar change warns of the evidence": Rule(
        1, f"{_CHANGES}.calendar:_against_the_evidence", "day in were_open:", "day in state.bnm_dates:"
    ),
    "one stale page takes no rate back": Rule(
        2,
        f"{_DAILY}.evidence:_last_answers_and_rates",
        'if each.answer != "unknown":',
        'if each.answer == "none":\n            rates.pop(each.source, None)\n'
        '        if each.answer != "unknown":',
    ),
    "a dropped row has not agreed": Rule(
        20, f"{_DAILY}.rules:decide_day", "case.held and (dropped", "False and (dropped"
    ),
    "a withdrawn rate is alerted": Rule(
        2, f"{_DAILY}.state:BenchmarkState.is_withdrawn", "not ours or not theirs", "True"
    ),
    "a source is up to date without a withdrawn rate": Rule(
        21, f"{_DAILY}.evidence:classify", "had_a_rate and not _both_say_none(last_answers)", "had_a_rate"
    ),
    "a withdrawn rate does not show an open day": Rule(
        13, f"{_DAILY}.state:BenchmarkState.bnm_dates", " - self.evidence.no_rate_dates", ""
    ),
    "the final time is stored": Rule(
        5,
        "myor.publishing.current:PublishedSeries.final_at",
        "self.final_times.get(publication_date) or ",
        "",
    ),
    "a carried day closes no earlier day": Rule(
        46,
        f"{_DAILY}.state:BenchmarkState.is_final",
        "published.last_bnm_date",
        "published.last_reference_date",
    ),
    "nothing is carried on a wrong clock": Rule(
        6, f"{_DAILY}.decision:decide", 'clock_error and decided.verdict == "carry"', "False"
    ),
    "a slow clock reopens no day": Rule(
        5, f"{_DAILY}.decision:decide", "sorted([now, now - error])", "min(now, now - error), now"
    ),
    "reconciliation waits for both sources": Rule(
        4, "myor.oversight.reconcile:reconcile_with_bnm", "references[days[-1]])", "references[days[-1]], [])"
    ),
    "only a match clears a mismatch": Rule(
        5,
        "myor.oversight.reconcile:reconcile_with_bnm",
        "reconciliations.standing_mismatch(store, name)",
        "None",
    ),
    "a holiday revises values of an earlier definition": Rule(
        4,
        f"{_CHANGES}.calendar:propose_declarations",
        "first_publication_reaching(store, state.name, day) or ",
        "",
    ),
}
RULES = {name.replace(" ", "-"): rule for name, rule in RULES.items()}


def changed_code(rule):
    """The function, and its code without the rule."""
    function = pkgutil.resolve_name(rule.function)
    function = getattr(function, "func", function)  # of a cached property
    source = textwrap.dedent(inspect.getsource(function))
    assert source.count(rule.old) == 1, f"{rule.function} no longer holds {rule.old!r} once"
    module = compile(source.replace(rule.old, rule.new), rule.function, "exec")
    return function, next(each for each in module.co_consts if isinstance(each, CodeType))


@contextmanager
def without(name):
    function, code = changed_code(RULES[name])
    original, function.__code__ = function.__code__, code
    try:
        yield
    finally:
        function.__code__ = original
