"""Cutting a job into chunks, and running them on threads."""

import math
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from isocline.dynamics.sweeps.cells import starts_for
from isocline.dynamics.sweeps.outcomes import Fates, Task
from isocline.dynamics.sweeps.problem import problem_for
from isocline.dynamics.sweeps.regimes import Floats
from isocline.engine.threads import in_parallel

Receiver = Callable[[int, Fates], object]
"""Takes a chunk's number and its results. It is called by one thread at a time."""

_WORK_IN_A_CHUNK = 3e10
"""Instructions for all lanes: a second or so, and the most that a kill can lose on a thread."""
_NUMBERS_IN_A_CHUNK = 1_500_000
_FEWEST_RUNS = 32


@dataclass(frozen=True)
class Job:
    """Runs on a grid of `values`, or with `values` and `starts` listed run by run."""

    task: Task
    values: Mapping[str, Floats]
    count: int
    grid: bool = False
    starts: Floats | None = None

    def chunks(self, workers: int) -> int:
        """How many to cut it into."""
        problem = problem_for(self.task.question)
        surveyor = problem.surveyor(problem.size if self.task.spectrum else 1)
        spans = next(self.task.plan.rounds(problem))
        steps = sum(span.steps if span.time is None else 4096 for span in spans)
        numbers = (
            100 + 40 * problem.size + problem.size * (2 * self.task.samples + 8 * problem.size)
        )
        most = min(_WORK_IN_A_CHUNK / (steps * surveyor.cost()), _NUMBERS_IN_A_CHUNK / numbers)
        even = workers * math.ceil(self.count / most / workers)
        return max(1, min(even, self.count // _FEWEST_RUNS))

    def run(self, chunk: int, chunks: int, pause: Callable[[], object] = lambda: None) -> Fates:
        """A chunk holds every so many runs, so that each has its share of the costly ones."""
        cells = np.arange(chunk, self.count, chunks)
        places = [cells] * len(self.values)
        if self.grid:
            places = list(np.unravel_index(cells, [len(x) for x in self.values.values()]))
        values = {name: x[at] for (name, x), at in zip(self.values.items(), places, strict=True)}
        if self.starts is None:
            return self.task.run(
                values, starts_for(self.task.question.model, values, len(cells)), pause
            )
        return self.task.run(values, self.starts[:, cells], pause)


class Collector:
    """Puts chunks in their places as they come."""

    def __init__(self, count: int, chunks: int) -> None:
        self._count, self._chunks = count, chunks
        self._whole: Fates | None = None

    def __call__(self, chunk: int, part: Fates) -> None:
        self._whole = self._whole or part.blank(self._count)
        self._whole.put(slice(chunk, None, self._chunks), part)

    @property
    def fates(self) -> Fates:
        assert self._whole is not None
        return self._whole


class _AbandonedError(Exception):
    """Another thread has failed or been interrupted."""


def run_on_threads(
    job: Job, wanted: Iterable[int], chunks: int, receive: Receiver, threads: int
) -> None:
    queue = list(wanted)[::-1]
    left, lock, over = len(queue), threading.Lock(), threading.Event()

    def pause() -> None:
        if over.is_set():
            raise _AbandonedError

    def work() -> Iterator[None]:
        nonlocal left
        try:
            while left and not over.is_set():
                with lock:
                    chunk = queue.pop() if queue else None
                if chunk is None:
                    over.wait(0.1)  # Here and not in the pool, so that Ctrl-C reaches the others.
                    continue
                part = job.run(chunk, chunks, pause)
                with lock:
                    receive(chunk, part)
                    left -= 1
                yield
        except _AbandonedError:
            pass
        finally:
            over.set()

    in_parallel(work, min(threads, len(queue)))
