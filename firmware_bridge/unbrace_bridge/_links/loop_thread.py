"""An event loop on a thread of its own, so that the code around it can stay plain."""

import asyncio
import threading
from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, Self, TypeVar

_Result = TypeVar("_Result")
_CLOSING_S = 8.0


class LoopThread:
    """Leaving it cancels what `submit` started, and waits for that to clean up."""

    def __init__(self, name: str) -> None:
        self._loop = asyncio.new_event_loop()
        self._leaving = asyncio.Event()
        self._tasks: set[asyncio.Task[Any]] = set()
        self._thread = threading.Thread(target=self._run, name=name, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._loop.call_soon_threadsafe(self._leaving.set)
        self._thread.join(_CLOSING_S + 1)

    def submit(self, work: Coroutine[Any, Any, _Result]) -> "Future[_Result]":
        """Start `work` in the loop, from any other thread."""
        return asyncio.run_coroutine_threadsafe(self._tracked(work), self._loop)

    async def _tracked(self, work: Coroutine[Any, Any, _Result]) -> _Result:
        if task := asyncio.current_task():
            self._tasks.add(task)
            task.add_done_callback(self._tasks.discard)
        return await work

    def _run(self) -> None:
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self) -> None:
        await self._leaving.wait()
        # Only our own tasks: bleak's must live until the devices have been told to stop.
        for task in self._tasks:
            task.cancel()
        if self._tasks:
            await asyncio.wait(self._tasks, timeout=_CLOSING_S)
