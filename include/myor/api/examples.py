"""An example of each reply, for the OpenAPI document. A test holds their fields to the real replies."""

from typing import Any

from myor.formatting import Row

_AT = "2026-10-15T10:00:07+08:00"
_VERSION_FIELDS = {"version": 1, "published_at": _AT, "rehearsal": False}
_MYOR_TODAY = {"benchmark": "MYOR", "publication_date": "2026-10-15"}
_RATE = {"reference_date": "2026-10-14", "rate": "2.75", "origin": "bnm_api"}
_SERIES = {"benchmark": "MYOR", "methodology": "bpam", "method": "plain", "lookback": 0}
_INDEX = {"index_date": "2026-10-15", "value": "114.54652087", "value_full": "114.546520869692283235"}

BENCHMARK = {
    "benchmark": "MYOR", "title": "Malaysia Overnight Rate", "currency": "MYR", "basis": 365,
    "first_date": "2021-09-27", "last_date": "2026-10-15", "next_due_at": "2026-10-16T10:10:00+08:00",
    "overdue": False, "change_id": 41, "rehearsal": False,
}  # fmt: skip
CALENDAR = {
    "date": "2026-09-16", "is_business_day": False, "name": "Malaysia Day", "certainty": "observed",
    "rehearsal": False,
}  # fmt: skip
DAY = {
    **_MYOR_TODAY, "status": "provisional", "final_at": "2026-10-15T16:15:00+08:00", **_RATE, "revised": False,
    "change_id": 41, **_VERSION_FIELDS,
}  # fmt: skip
LATEST = {
    **DAY, "index": _INDEX["value"], "index_full": _INDEX["value_full"], "rate_1w": "2.75053283",
    "rate_1m": "2.75325049", "rate_2m": "2.75628048", "rate_3m": "2.75945825", "rate_6m": "2.76960695",
    "rate_12m": "2.78853490",
}  # fmt: skip
DAILY = {
    **LATEST, "base_date": "2021-09-24", "rate_days": 1, "bnm_index": "1.1454652087", "bnm_1m": "2.75325",
    "bnm_3m": "2.75946", "bnm_6m": "2.76961",
}  # fmt: skip
FIXING = {**_MYOR_TODAY, **_RATE, "volume": None, **_VERSION_FIELDS}
INDEX = {**_SERIES, **_INDEX, "base_date": "2021-09-24", "publication_date": "2026-10-15", **_VERSION_FIELDS}
DAILY_INDEX = {
    **_SERIES, **_INDEX, "implied": False, "observation_date": "2026-10-15", "basis": 365,
    "series": "myor/bpam/plain", "publication_date": "2026-10-15", "version": 1, "rehearsal": False,
}  # fmt: skip
TERM_RATE = {
    **_MYOR_TODAY, "methodology": "bpam", "tenor": "3M", "start_date": "2026-07-15", "days": 92,
    "rate": "2.75945825", **_VERSION_FIELDS,
}  # fmt: skip
BOND_LEVEL = {
    "benchmark": "bonds", "publication_date": "2026-10-15", "family": "MGS", "bucket": "all",
    "level": "1000.000000", "yield": "3.500000", "duration": "7.200000", "modified_duration": "7.076167",
    "convexity": "38.000000", "market_value": "5000000000.00", "bonds": 12, "carried_forward": False,
    "made_up": True, **_VERSION_FIELDS,
}  # fmt: skip
_BOND = {
    "benchmark": "bonds", "publication_date": "2026-10-15", "code": "MADEUP-MGS-00001", "family": "MGS",
    "market_value": "1012000000.00", "weight": "0.2024000000", "made_up": True, **_VERSION_FIELDS,
}  # fmt: skip
BOND_WEIGHT = {**_BOND, "bucket": "all"}
BOND_CONSTITUENT = {
    **_BOND, "coupon": "3.5", "maturity_date": "2033-06-15", "amount": "1000000000.00", "clean_price": "100.033333",
    "dirty_price": "101.200000", "accrued": "1.166667", "yield": "3.494000", "duration": "5.940000",
    "modified_duration": "5.838000", "convexity": "20.000000", "carried_forward": False,
}  # fmt: skip
CHANGE = {
    **_MYOR_TODAY, "kind": "original", "reason": "From BNM's API", "actor": "scheduler", "approver": None,
    "channel": "airflow", "run_id": "myor_publish/scheduled__2026-10-15T02:00:00+00:00", "software_version": "0.2.0",
    "change_id": 41, **_VERSION_FIELDS,
}  # fmt: skip
HISTORY = {
    "definition": {"name": "MYOR", "basis": 365},
    "calendar": {
        "first": "2015-01-01", "last": "2041-12-31", "observed_through": "2026-10-15",
        "closed_weekdays": {"2026-09-16": "Malaysia Day"}, "declared": [],
    },
    "fixings": [{**_RATE, "publication_date": "2026-10-15"}],
}  # fmt: skip
INTEREST = {
    "benchmark": "MYOR", "rules": "bpam", "notional": "1000000", "spread": "0", "effective_start": "2025-09-16",
    "effective_end": "2026-03-16", "observation_start": "2025-09-16", "observation_end": "2026-03-16",
    "first_fixing_date": "2025-09-12", "last_fixing_date": "2026-03-13", "days": 181, "methodology": "bpam",
    "base_date": "2021-09-24", "index_start": "111.19580378", "index_end": "112.72257210",
    "compounded_rate": "2.76884746", "interest": "13730.45", "payment_date": "2026-03-16",
    "other_rules": "isda", "other_rules_interest": "13730.47", "carried_forward": None, "rehearsal": False,
    "notes": ["The two rule sets disagree. ..."],
}  # fmt: skip

_REFUSAL = {"error": "from: write a date as YYYY-MM-DD.", "parameter": "from", "rehearsal": False}
_UNAVAILABLE = {
    "error": "The database is not available. Try again in a moment.",
    "parameter": None,
    "rehearsal": False,
}
_TYPES = {str: "string", bool: "boolean", int: "integer"}


def responses(
    data: Row | list[Row], *, csv: bool = True, **extra_fields: object
) -> dict[int | str, dict[str, Any]]:
    """The OpenAPI responses of a route whose `data` looks like this."""
    body = {
        "data": data,
        **extra_fields,
        "rehearsal": False,
        "notice": "These figures are given as they are, ...",
    }
    as_csv = {"text/csv": {"schema": {"type": "string"}}} if csv else {}
    return {
        200: {"description": "The figures.", "content": {**_as_json(body), **as_csv}},
        304: {"description": "Unchanged since the reply whose ETag is in If-None-Match."},
        "4XX": {"description": "No valid token, or a bad parameter.", "content": _as_json(_REFUSAL)},
        503: {"description": "The database is not available.", "content": _as_json(_UNAVAILABLE)},
    }


def _as_json(example: Row) -> dict[str, Any]:
    return {"application/json": {"schema": _schema(example), "example": example}}


def _schema(example: object) -> dict[str, Any]:
    """An example cannot show which fields are never null, so the schema promises that of none."""
    if isinstance(example, dict):
        return {"type": "object", "properties": {name: _schema(each) for name, each in example.items()}}
    if isinstance(example, list):
        return {"type": "array", "items": _schema(example[0]) if example else {}}
    return {"type": [_TYPES.get(type(example), "string"), "null"]}
