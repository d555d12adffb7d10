import asyncio

import pytest

from myor.orchestration import triggers


@pytest.mark.parametrize("name", ["BnmTrigger", "NewsTrigger"])
def test_a_trigger_that_an_earlier_release_stored_hands_back_to_its_task(name):
    stored = {"benchmark": "MYOR", "day": "2026-10-13", "until": "2026-10-14T10:10:00+08:00", "give_up": 0}
    trigger = getattr(triggers, name)(**stored)
    assert trigger.serialize() == (f"myor.orchestration.triggers.{name}", stored)
    assert asyncio.run(anext(trigger.run())).payload == {}
