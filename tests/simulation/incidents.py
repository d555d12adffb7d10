"""Incidents that take too many coincidences to come up by chance. Half of the seeds stage one."""

from decimal import Decimal

from tests.simulation.operator import Order, acceptance
from tests.simulation.sources import SOURCES, Fault
from tests.simulation.world import MINUTE, NAMES, Posting, at

NAME = NAMES[0]


class Stage:
    """The incident starts on `day`, when the rate for `today` is due."""

    def __init__(self, simulation):
        self.simulation, self.world = simulation, simulation.world
        self.day = self.world.calendar.add(self.world.start, 5)
        self.today, self.tomorrow = (self.world.calendar.add(self.day, ahead) for ahead in (-1, 1))
        self.one, self.other = SOURCES[:: 1 if simulation.seed // 24 % 2 else -1]
        self.rate = [*self.world.rates(NAME, at(self.day, 10)).values()][-1]

    def clear(self):
        """Takes away the other faults of these days, which often hide the incident. Half of the seeds keep them."""
        faults, start, end = self.simulation.sources.faults, at(self.today, 0), at(self.tomorrow, 23)
        for each in [each for each in faults if each.start < end and start < each.end]:
            faults.remove(each)
            self.simulation.story.remove((each.start, str(each)))
        self.world.postings[NAME][self.today] = [Posting(at(self.day, 10), self.rate)]

    def fault(self, sources, kind, end, *, start=None, about=None, size=0):
        """From 09:00 unless told, with an attempt just after its end."""
        for source in sources:
            fault = Fault(source, (NAME,), kind, start or at(self.day, 9), end, about or self.today, size)
            self.simulation.sources.faults.append(fault)
            self.simulation.story.append((fault.start, str(fault)))
        self.simulation.at(end + MINUTE, self.simulation.attempt, NAME)

    def command(self, when, verb, rate, *options, dated=True):
        date = f"--reference-date {self.today}" * dated
        line = f'myor {verb} --benchmark {NAME} {date} --rate {rate} --reason "by phone" {" ".join(options)}'
        self.simulation.at(when, self.simulation.command, NAME, Order(line, self.today))


def overruled_while_a_source_is_down(stage, until=None):
    stage.fault([stage.one], "down", at(until or stage.day, 13))
    stage.command(at(stage.day, 11), "republish", stage.rate + Decimal("0.03"))


def overruled_while_a_source_is_down_for_a_day(stage):
    overruled_while_a_source_is_down(stage, stage.tomorrow)


def accepted_a_day_late(stage):
    simulation = stage.simulation

    def read_the_warning(name, day):
        for message in simulation.product.warnings(name)[:1]:
            if order := acceptance(message):
                simulation.at(at(stage.world.calendar.add(day, 1), 13), simulation.follow, name, order)

    for name, day in stage.world.late_revisions:
        simulation.at(at(day, 17, 20), read_the_warning, name, day)


def confirmed_a_day_late_without_a_date(stage):
    def read_the_alert():
        """Another fault may have hidden the wrong rate. Then nothing asks for a confirmation."""
        alerts = [each.message for each in stage.simulation.promises.alerts if each.name == NAME]
        if any(f"{stage.today} is held" in each and f"{stage.rate}%" in each for each in alerts):
            stage.command(at(stage.tomorrow, 13), "republish", stage.rate, "--confirm", dated=False)

    stage.fault([stage.one], "wrong", at(stage.day, 11))
    stage.simulation.at(at(stage.day, 13), read_the_alert)


def confirmed_just_after_a_misprint_is_corrected(stage):
    stage.fault(SOURCES, "wrong", at(stage.day, 10, 30), size=2)
    stage.command(at(stage.day, 10, 32), "republish", stage.rate + 2, "--confirm")


def restated_before_a_day_that_was_rightly_carried(stage):
    stage.world.postings[NAME][stage.day] = [Posting(at(stage.tomorrow, 10), stage.rate)]
    stage.fault(SOURCES, "missing a day", at(stage.tomorrow, 18), about=stage.day)
    stage.command(at(stage.tomorrow, 19), "restate", stage.rate + Decimal("0.03"), "--yes")


def one_source_is_corrected_as_the_other_drops_its_row(stage):
    stage.fault([stage.one], "wrong", corrected := at(stage.day, 10, 30))
    stage.fault([stage.other], "missing a day", at(stage.day, 11), start=corrected)


def late_on_the_day_after_a_withdrawal(stage):
    postings = stage.world.postings[NAME]
    postings[stage.today] = [
        Posting(at(stage.day, 10), stage.rate),
        Posting(at(stage.day, 13), None),
        Posting(at(stage.tomorrow, 13), stage.rate),
    ]
    postings[stage.day] = [Posting(at(stage.tomorrow, 13), stage.rate)]


def revised_after_a_fast_clock_has_carried_tomorrow(stage):
    simulation = stage.simulation
    simulation.sources.tells_the_time = False
    stage.fault(SOURCES, "wrong", at(stage.day, 11, 30))
    simulation.at(at(stage.day, 11), simulation.attempt_on_a_wrong_clock, NAME, 24)


# By the seed's remainder after division by 24.
_INCIDENTS = {
    **dict.fromkeys([3, 15], overruled_while_a_source_is_down),
    **dict.fromkeys([7, 19], overruled_while_a_source_is_down_for_a_day),
    **dict.fromkeys([11, 23], accepted_a_day_late),
    16: confirmed_a_day_late_without_a_date,
    17: confirmed_just_after_a_misprint_is_corrected,
    18: restated_before_a_day_that_was_rightly_carried,
    20: one_source_is_corrected_as_the_other_drops_its_row,
    21: late_on_the_day_after_a_withdrawal,
    22: revised_after_a_fast_clock_has_carried_tomorrow,
}


def stage_an_incident(simulation):
    if incident := _INCIDENTS.get(simulation.seed % 24):
        simulation.tally["incidents staged"] += 1
        stage = Stage(simulation)
        if incident is not accepted_a_day_late and simulation.seed // 48 % 2 == 0:
            stage.clear()
        incident(stage)
