"""Running draws here, in other processes through joblib, or on a Dask cluster."""

from __future__ import annotations

import functools
import importlib
import os
import pickle
import sys
import uuid
from collections.abc import Generator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from typing import Any

import cloudpickle
import joblib

from .draws import Draw, Job, Outcome
from .fingerprint import Fingerprint

_DIED = "The worker process died, from a crash or for lack of memory."
_DASK_BATCH = 10_000
_IMPORT_ID = uuid.uuid4().hex

Outcomes = Generator[Outcome, None, None]


def run(job: Job, draws: list[Draw], workers: int, client: Any, code: Fingerprint) -> Outcomes:
    """The outcome of every draw, in the order in which they finish."""
    if client is not None:
        return _on_dask(_pack(job, code), draws, client)
    if joblib.effective_n_jobs(workers) > 1:
        return _on_joblib(_pack(job, code), draws, workers)
    return (job.run(draw) for draw in draws)


def _pack(job: Job, code: Fingerprint) -> bytes:
    """The job with the reader's own code inside it, since a worker's copy may be old or absent."""
    sender = _this_process(), uuid.uuid4().hex  # The second makes workers unpack each sweep anew.
    registered = {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    with suppress(TypeError, pickle.PicklingError), ExitStack() as stack:
        for module in code.own_modules:
            if module.__name__ not in registered:
                cloudpickle.register_pickle_by_value(module)
                stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return pickle.dumps((sender, [], cloudpickle.dumps((job, code.imported))))
    # A module that holds something like a lock cannot travel, so workers read its file afresh.
    stale = [module.__name__ for module in code.own_modules if module.__name__ != "__main__"]
    try:
        return pickle.dumps((sender, stale, cloudpickle.dumps((job, {}))))
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"measure cannot be sent to workers ({error}). Use workers=1.") from None


@functools.lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    (sender, _), stale, pickled = pickle.loads(packed)
    # Dask's workers can be threads of the reader's process, whose modules must stay as they are.
    modules = {} if sender == _this_process() else sys.modules
    for name in stale:
        modules.pop(name, None)
    job, imported = pickle.loads(pickled)
    modules.update(imported)
    return job


def _this_process() -> tuple[str, int]:
    return _IMPORT_ID, os.getpid()


def _run_packed(draw: Draw, packed: bytes) -> Outcome:
    try:
        job = _unpack(packed)
    except Exception as error:
        return Outcome(*draw[:2], error=f"A worker could not load measure: {error!r}")
    return job.run(draw)


def _on_joblib(packed: bytes, draws: list[Draw], workers: int) -> Outcomes:
    pending = {draw[:2]: draw for draw in draws}
    # When a worker dies, draws run one at a time until the one that kills it is found.
    careful = 0
    while pending:
        batch = [next(iter(pending.values()))] if careful else list(pending.values())
        parallel = joblib.Parallel(workers, backend="loky", return_as="generator_unordered")
        try:
            for outcome in parallel(joblib.delayed(_run_packed)(draw, packed) for draw in batch):
                del pending[outcome[:2]]
                yield outcome
            careful = max(careful - 1, 0)
        except BrokenExecutor:
            if careful:
                yield Outcome(*pending.pop(batch[0][:2])[:2], error=_DIED)
            careful = 0 if careful else 100


def _on_dask(packed: bytes, draws: list[Draw], client: Any) -> Outcomes:
    distributed = importlib.import_module("distributed")  # An optional extra

    shared = client.submit(bytes, packed, pure=False)
    for first in range(0, len(draws), _DASK_BATCH):
        batch = draws[first : first + _DASK_BATCH]
        futures = client.map(_run_packed, batch, packed=shared, key=f"draw-{uuid.uuid4().hex}")
        try:
            sent = dict(zip(futures, batch, strict=True))
            for future, result in distributed.as_completed(
                futures, loop=client.loop, with_results=True, raise_errors=False
            ):
                if future.status == "error" and isinstance(result[1], distributed.KilledWorker):
                    yield Outcome(*sent[future][:2], error=_DIED)
                else:
                    yield result if isinstance(result, Outcome) else future.result()
        finally:
            client.cancel(futures)
