"""NATS JetStream as the carrier of work. It holds nothing that the database cannot give again.

So no failure of it reaches a caller: messages are dropped until it has connected again and made anew
whatever is missing of its stream and consumers.
"""

import asyncio
import logging
from collections import defaultdict
from collections.abc import AsyncIterator, Iterator, Mapping, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress

import msgspec
import nats.errors
from nats.aio.client import Client
from nats.aio.msg import Msg
from nats.js import JetStreamContext
from nats.js.api import ConsumerConfig, RetentionPolicy, StorageType, StreamConfig
from nats.js.errors import APIError, NotFoundError

from seisledger.domain.errors import Refusal
from seisledger.infrastructure.nats_address import NatsAddress, cause_of, connect, disconnect
from seisledger.infrastructure.nats_server import private_nats_server

_FETCH_LIMIT = 1000
# A first import can take hours to process. A redelivery is harmless, only wasteful.
_ACK_WAIT_S = 3600
_KEPT_S, _UNUSED_CONSUMER_S = 600, 86_400
_REPLICAS, _NOT_CLUSTERED = 3, 10074
_FIRST_RETRY_S, _LAST_RETRY_S = 0.2, 5.0
_SHARES, _CHANGED = "shares", "changed"
_FAILURES = (nats.errors.Error, OSError)

_log = logging.getLogger(__name__)


class Notice(msgspec.Struct, frozen=True):
    """Objects of one kind changed in the log entries after `after`, up to `position`."""

    kind: str
    after: int
    position: int


class _Session:
    """One connection, with the consumers that it has made sure of."""

    def __init__(self, client: Client, stream: str, timeout_s: float) -> None:
        self.jetstream = client.jetstream(timeout=timeout_s)
        self.timeout_s = timeout_s
        self.consumers: dict[str, JetStreamContext.PullSubscription] = {}
        self.taken: dict[str, list[Msg]] = defaultdict(list)
        self.failure: asyncio.Future[BaseException] = asyncio.get_running_loop().create_future()
        self._stream = stream
        self.subjects: dict[str, list[str]] = {}
        version = client.connected_server_version
        self._has_one_filter = (version.major, version.minor) < (2, 10)

    async def make_stream(self, is_shared: bool) -> None:
        """One that exists is left as its operator has set it."""
        with suppress(NotFoundError):
            await self.jetstream.stream_info(self._stream)
            return
        config = StreamConfig(
            self._stream,
            subjects=[f"{self._stream}.>"],
            storage=StorageType.FILE if is_shared else StorageType.MEMORY,
            retention=RetentionPolicy.INTEREST,
            max_age=_KEPT_S,
        )
        try:
            await self.jetstream.add_stream(config, num_replicas=_REPLICAS if is_shared else 1)
        except APIError as error:
            if error.err_code != _NOT_CLUSTERED:
                raise
            await self.jetstream.add_stream(config, num_replicas=1)

    async def make_consumers(self, wanted: Mapping[str, list[str]]) -> None:
        missing = [name for name, subjects in wanted.items() if self.subjects.get(name) != subjects]
        await asyncio.gather(*(self._make_consumer(name, wanted[name]) for name in missing))

    async def _make_consumer(self, name: str, subjects: list[str]) -> None:
        config = ConsumerConfig(
            durable_name=name,
            ack_wait=_ACK_WAIT_S,
            max_ack_pending=-1,
            inactive_threshold=_UNUSED_CONSUMER_S,
        )
        if self._has_one_filter:
            config.filter_subject = subjects[0] if len(subjects) == 1 else f"{self._stream}.{_CHANGED}.>"
        else:
            config.filter_subjects = subjects
        await self.jetstream.add_consumer(self._stream, config)
        if name not in self.consumers:
            self.consumers[name] = await self.jetstream.pull_subscribe_bind(name, self._stream)
        self.subjects[name] = subjects

    @contextmanager
    def watched(self) -> Iterator[None]:
        try:
            yield
        except _FAILURES as error:
            if not self.failure.done():
                self.failure.set_result(error)


class Bus:
    def __init__(self, address: NatsAddress | None, store_id: str) -> None:
        """Without an address it starts a private server, and carries no shares."""
        self._address = address
        self._stream = f"seisledger-{store_id}"
        self._wanted = {_SHARES: [f"{self._stream}.{_SHARES}"]} if address else {}
        self._latest: _Session | None = None
        self._tried = asyncio.Event()
        self._refusal: Refusal | None = None

    @property
    def _session(self) -> _Session | None:
        """None once it has failed: a closed client never waits, so a loop on it would never yield."""
        return self._latest if self._latest and not self._latest.failure.done() else None

    @property
    def carries_shares(self) -> bool:
        return bool(self._address and self._session)

    @asynccontextmanager
    async def running(self) -> AsyncIterator["Bus"]:
        """Refuses if a private server does not start."""
        task = asyncio.create_task(self._stay_connected())
        try:
            if not self._address:
                await self._tried.wait()
                if self._refusal:
                    raise self._refusal
            yield self
        finally:
            # The client can swallow a cancellation.
            while task.cancel():
                await asyncio.wait([task], timeout=_LAST_RETRY_S)

    async def listen(self, kinds: Mapping[str, Sequence[str]]) -> None:
        """Gives each processor a durable consumer of the kinds that it reads."""
        for name, own in kinds.items():
            self._wanted[_consumer(name)] = [self._subject(kind) for kind in own]
        if session := self._session:
            with session.watched():
                await session.make_consumers(self._wanted)

    async def publish(self, notices: Sequence[Notice]) -> None:
        await self._send([(self._subject(n.kind), msgspec.json.encode(n)) for n in notices])

    async def notices(self, processor: str) -> list[Notice]:
        """What is waiting, without waiting for more."""
        if (session := self._session) and (consumer := session.consumers.get(name := _consumer(processor))):
            with session.watched():
                if waiting := (await consumer.consumer_info()).num_pending:
                    messages = await consumer.fetch(min(waiting, _FETCH_LIMIT), timeout=session.timeout_s)
                    session.taken[name] += messages
                    own = (message for message in messages if message.subject in session.subjects[name])
                    return [msgspec.json.decode(message.data, type=Notice) for message in own]
        return []

    async def acknowledge(self, processor: str | None = None) -> None:
        """Its notices, or else the shares. Call once the results of all that was taken have committed."""
        if session := self._session:
            with session.watched():
                for message in session.taken.pop(_consumer(processor) if processor else _SHARES, ()):
                    await message.ack()

    async def offer(self, shares: Sequence[str]) -> None:
        await self._send([(f"{self._stream}.{_SHARES}", name.encode()) for name in shares])

    async def next_share(self, wait_s: float) -> str | None:
        """Each goes to one of those who ask."""
        if (session := self._session) is None:
            await asyncio.sleep(_FIRST_RETRY_S)
            return None
        with session.watched():
            with suppress(TimeoutError):
                (message,) = await session.consumers[_SHARES].fetch(1, timeout=wait_s)
                session.taken[_SHARES].append(message)
                return message.data.decode(errors="replace")
            # Silence is also what a frozen node or a deleted stream sounds like.
            await session.consumers[_SHARES].consumer_info()
        return None

    async def _send(self, messages: Sequence[tuple[str, bytes]]) -> None:
        if session := self._session:
            with session.watched():
                await asyncio.gather(*(session.jetstream.publish(*message) for message in messages))

    def _subject(self, kind: str) -> str:
        return f"{self._stream}.{_CHANGED}.{kind}"

    async def _stay_connected(self) -> None:
        retry_s, said = _FIRST_RETRY_S, None
        while True:
            try:
                async with AsyncExitStack() as stack:
                    session = self._latest = await self._open(stack)
                    self._tried.set()
                    if said:
                        _log.warning("NATS works again")
                    retry_s, said = _FIRST_RETRY_S, None
                    raise await session.failure
            except Exception as error:
                cause = str(error) if isinstance(error, Refusal) else f"NATS failed: {cause_of(error)}"
                if not self._address and not self._tried.is_set():
                    self._refusal = Refusal(cause)
                    self._tried.set()
                    return
                if cause != said:
                    _log.warning("%s; trying again", said := cause)
            await asyncio.sleep(retry_s)
            retry_s = min(2 * retry_s, _LAST_RETRY_S)

    async def _open(self, stack: AsyncExitStack) -> _Session:
        address = self._address or stack.enter_context(private_nats_server())
        client = await connect(address)
        stack.push_async_callback(disconnect, client)
        session = _Session(client, self._stream, address.timeout_s)
        await session.make_stream(is_shared=bool(self._address))
        while not self._wanted.keys() <= session.consumers.keys():
            await session.make_consumers(self._wanted)
        return session


async def require_reachable(address: NatsAddress) -> None:
    await disconnect(await connect(address))


def _consumer(processor: str) -> str:
    return f"step-{processor}"
