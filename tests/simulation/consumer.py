"""Two consumers that are often away. What each has been sent must add up to the current figures."""

import random
from datetime import date

from myor.delivery.sending import deliver
from tests.simulation.product import SCHEDULER
from tests.simulation.promises import require
from tests.simulation.world import NAMES

_LAYOUT = """\
{% for date in withdrawn_reference_dates %}
{{ benchmark }} {{ date }}
{% endfor %}
{% for day in days %}
{{ benchmark }} {{ day.reference_date }} {{ day.publication_date }} {{ day.rate }} {{ day.index_full }}
{% endfor %}
"""


class Consumers:
    """Each keeps a table by reference date, as a bank's system does, and loads its files in the order of arrival."""

    def __init__(self, simulation):
        self.simulation, self.home = simulation, simulation.home
        # Its own, so that a seed's story is the same with and without consumers.
        self.chance = random.Random(f"consumers {simulation.seed}")
        self.tables = {"published": {}, "final": {}}
        self.names = set()
        (self.home / "layout.j2").write_text(_LAYOUT)
        rehearsal = str(simulation.product.store.rehearsal).lower()
        declared = '[{0}]\nto = "file:{0}"\nlayout = "layout.j2"\nwhen = "{0}"\nrehearsal = {1}\n'
        (self.home / "consumers.toml").write_text(
            "".join(declared.format(each, rehearsal) for each in self.tables)
        )
        for each in self.tables:
            (self.home / each).mkdir()

    def after_step(self, step):
        is_withdrawal = any(step.before[name].keys() - step.after[name].keys() for name in NAMES)
        if not step.clock_error and self.chance.random() < (0.6 if is_withdrawal or step.order else 0.08):
            self._serve(self.chance.choice(list(self.tables)))

    def at_end(self):
        for each in self.tables:
            self._serve(each)

    def _serve(self, consumer):
        simulation, table = self.simulation, self.tables[consumer]
        for result in deliver(simulation.product.store, SCHEDULER, consumer):
            require(not result.failed, 9, result.text)
        for file in (self.home / consumer).iterdir():
            require((consumer, file.name) not in self.names, 9, f"{consumer} got the name {file.name} twice")
            self.names.add((consumer, file.name))
            for name, day, *figures in map(str.split, file.read_text().splitlines()):
                simulation.tally["days delivered" if figures else "withdrawals delivered"] += 1
                table[name, day] = figures
            file.unlink()
        held = {key: figures for key, figures in table.items() if figures}
        current = {}
        for name in NAMES:
            days = simulation.product.days(name)
            provisional = [
                each.published_on for each in days.values() if simulation.clock.now < each.final_at
            ]
            limit = min(provisional, default=date.max) if consumer == "final" else date.max
            current |= {
                (name, str(day)): [str(each.published_on), f"{each.rate:f}", f"{each.index:f}"]
                for day, each in days.items()
                if each.published_on < limit
            }
        wrong = {
            key: (held.get(key), current.get(key))
            for key in held | current
            if held.get(key) != current.get(key)
        }
        require(
            not wrong,
            8,
            f"the consumer of {consumer} figures differs from the store (its own first): {wrong}",
        )
