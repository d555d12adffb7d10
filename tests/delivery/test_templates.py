from datetime import date
from decimal import Decimal

import pytest

from myor.delivery.templates import Template
from myor.errors import InputError

VARIABLES = {
    "rate": Decimal("2.785"),
    "day": date(2025, 7, 9),
    "zero": Decimal("0E-8"),
    "days": [1],
    "none": None,
}


def render(source):
    return Template(source, lambda line: f"line {line}").render(VARIABLES)


@pytest.mark.parametrize(
    ("source", "text"),
    [
        ("{{ rate }} {{ zero }} {{ day }} [{{ none }}]", "2.785 0.00000000 2025-07-09 []"),
        ("{{ rate|fraction }} {{ zero|fraction }}", "0.02785 0.0000000000"),
        ("{{ '1.000000000000000000000000000000001'|fraction }}", "0.01000000000000000000000000000000001"),
        ("{{ rate|round(2) }} {{ (-rate)|round(2) }} {{ rate|decimals(5) }}", "2.79 -2.79 2.78500"),
        ("{{ rate|implied(4)|right(7, '0') }} {{ (-rate)|implied(4)|right(7, '0') }}", "0027850 -027850"),
        ("[{{ 'MYOR'|left(6) }}{{ rate|right(6) }}{{ none|left(2) }}]", "[MYOR   2.785  ]"),
        ("{{ day|date('%m-%d-%Y') }} {{ rate + '0.1'|decimal }} {{ 7 % 4 }}", "07-09-2025 2.885 3"),
        ("H\r\n{% for each in days %}\r\n{{ each }}\r\n{% endfor %}\r\n", "H\r\n1\r\n"),
    ],
)
def test_values_are_exact(source, text):
    assert render(source) == text


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("{{ rate|right(4) }}", "'2.785' does not fit in a width of 4"),
        ("{{ 'MYOR-i'|left(4) }}", "does not fit"),
        ("{{ rate|decimals(2) }}", "more than 2 decimals"),
        ("{{ rate|implied(2) }}", "more than 2 decimals"),
        ("{{ 1 / 3 }}", "a float"),
        ("{{ rate * 0.01 }}", "float"),
        ("{{ rate|float }}", "No filter named 'float'"),
        ("{{ '%.2f'|format(rate) }}", "No filter named 'format'"),
        ("{{ '%.2f' % rate }}", "in place of %"),
        ("{{ '{:.2f}'.format(rate) }}", "in place of format"),
        ("{{ rate|date }}", "not a date"),
        ("{{ none|fraction }}", "not a number"),
        ("{{ raet }}", "'raet' is undefined"),
        ("{{ raet|left(3) }}", "'raet' is undefined"),
        ("{% for each in days %}", "endfor"),
        ("{{ rate.__class__.__mro__ }}", "unsafe"),
        ("{{ days.append(2) }}", "unsafe"),
        ("{% include 'consumers.toml' %}", "no loader"),
    ],
)
def test_a_bad_template_gets_one_error_with_its_line(source, cause):
    with pytest.raises(InputError, match=r"^line 2: ") as raised:
        render(f"Header\n{source}")
    assert cause in str(raised.value)
