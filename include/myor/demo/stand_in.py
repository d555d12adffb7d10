"""The demo's stand-in for BNM: `python -m myor.demo.stand_in PORT`."""

import sys
from datetime import date, datetime

from myor.demo.replay import ReplayRow, ReplayServer
from myor.rates.kuala_lumpur import ZONE
from myor.settings import load_settings
from myor.sources.bnm.replies import FIGURE_FIELDS, Source

REVISED_AT = datetime(2026, 10, 15, 14, 0, tzinfo=ZONE)
MADE_UP_RATE = "2.76"


class DemoServer(ReplayServer):
    """BNM's history, with one made-up revision of the last MYOR once the demo's clock gets there."""

    def visible_rows(self, benchmark: str, source: Source) -> dict[date, ReplayRow]:
        rows = super().visible_rows(benchmark, source)
        if benchmark == "MYOR" and self.clock() >= REVISED_AT:
            rows[max(rows)] = (
                rows[max(rows)] | dict.fromkeys(FIGURE_FIELDS.values()) | {"reference_rate": MADE_UP_RATE}
            )
        return rows


if __name__ == "__main__":
    DemoServer(lambda: load_settings().clock(), int(sys.argv[1])).serve_forever()
