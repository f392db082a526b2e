import asyncio
from contextlib import suppress

from seisledger.processors import roles


def test_a_task_that_swallows_its_cancellation_is_still_ended(monkeypatch):
    monkeypatch.setattr(roles, "_CANCEL_AGAIN_S", 0.01)

    async def deaf_once():
        with suppress(asyncio.CancelledError):
            await asyncio.Future()
        await asyncio.Future()

    async def end_it():
        task = asyncio.create_task(deaf_once())
        await asyncio.sleep(0)
        await roles.cancel_all([task])
        return task.cancelled()

    assert asyncio.run(end_it())
