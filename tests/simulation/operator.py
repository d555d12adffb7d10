"""An operator who can phone BNM for the truth, and otherwise does exactly what a message says."""

import re
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal

COMMAND = re.compile(r"`(myor [^`]+)`")
DATE = re.compile(r"\d{4}-\d\d-\d\d")
_ABOUT = re.compile(r"for (\S+) is (?:held|unknown)|(?:% for|rate for) MYOR\S* of ([\d-]{10})")
_BY_PHONE = '--reason "by phone"'


@dataclass
class Order:
    """A command line, with the reference date and the message that the operator had in mind, and its file's rates."""

    line: str
    day: date | None = None
    message: str = ""
    file: dict = field(default_factory=dict)

    @property
    def verb(self):
        return "gazette" if "calendar import" in self.line else self.line.split()[1]

    @property
    def rate(self):
        found = re.search(r"--rate (\S+)", self.line)
        return found and Decimal(found[1])


def day_in(message):
    found = _ABOUT.search(message)
    return found and date.fromisoformat(found[1] or found[2])


def response(message, name, world, now, published, *, careful=False):
    """What the operator decides to run on reading a message at `now`, or None. `published` are the days."""
    commands, day = _commands(message), day_in(message)
    if "has stopped" in message:
        return Order(_on_a_conflict(commands, world) + " --yes")
    if "is a holiday, run" in message:
        is_holiday = not world.calendar.is_business_day(date.fromisoformat(DATE.search(commands[0])[0]))
        return Order(commands[0] + " --yes") if is_holiday else None
    if not day or not commands:
        return None
    rate = world.rate(name, day, now)
    if any("myor accept" in each for each in commands):
        command = _on_a_discrepancy(message, commands, rate, world.chance, careful)
        return command and Order(_filled(command, rate), day, message)
    command = next((each for each in commands if "--rate R" in each), None)
    if command is None:
        return None
    if not careful and "is held" in message and world.chance.random() < 0.4:
        rate = world.chance.choice(re.findall(r"([\d.]+)%", message))  # trusts a figure in the alert
    if "--confirm" in command and not careful and " but " not in message and world.chance.random() < 0.3:
        return Order(_filled(command.replace(" --rate R", ""), rate), day, message)
    if (
        "myor republish" in command
        and "is held" in message
        and day.day % 2
        and str(rate) == re.search(r"([\d.]+)%", message)[1]
    ):
        command = command.replace(f" --reference-date {day}", "")  # as in an alert of the last release
    if rate is None and published and "is unknown" in message:
        rate = published[max(published)].rate  # for want of anything better
    return rate and Order(_filled(command, rate), day, message)


def acceptance(message):
    line = next((each for each in _commands(message) if "myor accept" in each), None)
    return line and Order(line, day_in(message), message)


def way_out(refusal, order):
    """What a refusal says to run in place of `order`."""
    commands = [each for each in _commands(refusal) if order.rate or "--rate R" not in each]
    if not commands or commands[0].split()[1] not in ("republish", "restate"):
        return None
    named = DATE.search(commands[0])
    is_the_same_day = not named or named[0] == str(order.day)
    return Order(_filled(commands[0], order.rate), order.day) if is_the_same_day else None


def own_idea(name, world, now, published, folder):
    """Something that no message asked for: a restatement, a correction, an import or a gazette."""
    chance, recent = world.chance, list(published)[-4:]
    day, kind = (
        chance.choice(recent),
        chance.choice(["restate", "restate", "correct", "import", "import", "gazette"]),
    )
    which = f"--benchmark {name} {_BY_PHONE}"
    if kind == "restate":
        rate = chance.choice(["", f"--rate {published[day].rate + Decimal('0.03')}"])
        return Order(f"myor restate {which} --reference-date {day} {rate} --yes", day)
    if kind == "correct":  # the form that names no date
        today = world.calendar.add(now.date(), -1)
        rate = world.rate(name, today, now) or published[recent[-1]].rate + Decimal("0.03")
        return Order(f"myor republish {which} --rate {rate + chance.choice([0, Decimal('0.01')])}")
    if kind == "import":
        rates = {each: rate for each, rate in world.rates(name, now).items() if each >= day}
        _write(folder / "rates.csv", "date,rate", rates)
        return (
            Order(f"myor import {folder}/rates.csv {which} --overwrite --yes", file=rates) if rates else None
        )
    year = world.calendar.closed_weekdays(date(now.year, 1, 1), date(now.year, 12, 31))
    _write(folder / "gazette.csv", "date,name", dict.fromkeys(year, "Holiday"))
    return Order(f"myor calendar import {folder}/gazette.csv {_BY_PHONE} --yes")


def _write(path, header, rows):
    path.write_text("".join([f"{header}\n", *(f"{day},{cell}\n" for day, cell in rows.items())]))


def _commands(message):
    return [each.replace('"..."', '"as advised"') for each in COMMAND.findall(message)]


def _filled(command, rate):
    return command.replace("--rate R", f"--rate {rate}") + " --yes" * ("myor restate" in command)


def _on_a_conflict(commands, world):
    def is_true(command):
        closing, _, opening = command.partition(" --open") if " close " in command else ("", "", command)
        wanted = {**dict.fromkeys(DATE.findall(closing), False), **dict.fromkeys(DATE.findall(opening), True)}
        return all(
            world.calendar.is_business_day(date.fromisoformat(day)) == is_open
            for day, is_open in wanted.items()
        )

    if command := next(filter(is_true, commands), None):
        return command
    # BNM is right about some of the days, and the calendar about the others.
    days = sorted(set(map(date.fromisoformat, DATE.findall(commands[0]))))
    close = [str(day) for day in days if not world.calendar.is_business_day(day)]
    reopen = [str(day) for day in days if world.calendar.is_business_day(day)]
    parts = ["close", *close, *(f"--open {day}" for day in reopen)] if close else ["open", *reopen]
    return f'myor calendar {" ".join(parts)} --reason "as advised"'


def _on_a_discrepancy(message, commands, rate, chance, careful):
    theirs = re.search(r"([\d.]+)% for \S+ of", message)
    if (theirs and Decimal(theirs[1])) != rate:
        # The source is wrong. The operator may say so by giving the right rate, or wait for it to be mended.
        return f"{commands[0]} --rate R" if rate and not careful and chance.random() < 0.5 else None
    return chance.choice([commands[0], commands[-1], *[None] * (not careful)])
