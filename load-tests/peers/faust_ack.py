"""A Faust agent that only acknowledges: the floor under any Faust worker. Arguments: broker, topic."""

import asyncio
import sys
from typing import Any, cast

import faust
import mode

asyncio.set_event_loop(loop := asyncio.new_event_loop())
broker, topic = sys.argv[1:3]
app = faust.App(
    topic,
    broker=f"kafka://{broker}",
    value_serializer="raw",
    web_enabled=False,
    broker_commit_interval=0.2,
    broker_session_timeout=300,  # it is held still while the backlog is produced
    broker_request_timeout=330,
    topic_disable_leader=True,
    topic_allow_declare=False,
    stream_recovery_delay=0.0,
)


async def acknowledge(stream: Any) -> None:
    async for events in stream.noack_take(2000, within=0.25):
        for event in events:
            await stream.ack(event)


app.agent(app.topic(topic))(cast(Any, acknowledge))
app.finalize()
mode.Worker(app, loop=loop, quiet=True).execute_from_commandline()
