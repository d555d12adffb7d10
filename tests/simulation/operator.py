"""An operator who can phone BNM for the truth, and otherwise does exactly what a message says."""

import re
from datetime import date

COMMAND = re.compile(r"`(myor [^`]+)`")
DATE = re.compile(r"\d{4}-\d\d-\d\d")


def response(message, name, world, now, published, *, careful=False):
    """The command line that answers a message, or None. `published` are the benchmark's days."""
    commands = [each.replace('"..."', '"as advised"') for each in COMMAND.findall(message)]
    if "has stopped" in message:
        return _on_a_conflict(commands, world) + " --yes"
    if "final at" in message:
        return _on_a_discrepancy(message, commands, name, world, now, careful)
    command = next((each for each in commands if "--rate R" in each), None)
    if command is None:
        return None
    day = date.fromisoformat(re.search(r"for (\S+) is (held|unknown)", message)[1])
    if "--confirm" in command and not careful and " but " not in message and world.chance.random() < 0.4:
        return command.replace(" --rate R", "")  # vouches for what was on BNM's site when the alert came
    rate = world.rate(name, day, now)
    if rate is None and published and "is unknown" in message:
        rate = published[max(published)].rate  # a stand-in, for want of anything better
    if rate is None:
        return None
    return command.replace("--rate R", f"--rate {rate}") + " --yes" * ("restate" in command)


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
    words = ["close", *close, *(f"--open {day}" for day in reopen)] if close else ["open", *reopen]
    return f'myor calendar {" ".join(words)} --reason "as advised"'


def _on_a_discrepancy(message, commands, name, world, now, careful):
    theirs, day = re.search(r"([\d.]+)% for \S+ of (\S+),", message).groups()
    if str(world.rate(name, date.fromisoformat(day), now)) != theirs:
        return None  # the source is wrong, and will be mended
    return world.chance.choice([commands[0] + " --yes", commands[-1], *[None] * (not careful)])
