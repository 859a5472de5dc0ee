"""Running draws here, in other processes through joblib, or on a Dask cluster."""

import functools
import importlib
import pickle
import site
import sys
import sysconfig
import uuid
from collections.abc import Callable, Generator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, suppress
from types import ModuleType
from typing import Any

import cloudpickle
import joblib

from ..design.transceivers import design_transceivers
from .draws import Draw, Job, Outcome

_DIED = "The worker process died, from a crash or for lack of memory."
#: Draws sent to Dask at once. Each carries its cached designs, so this bounds the memory.
_DASK_BATCH = 5_000

Outcomes = Generator[Outcome, None, None]
#: Gives a draw its cached designs and any given channels, just before it is sent.
Load = Callable[[Draw], Draw]


def run(job: Job, draws: list[Draw], load: Load, workers: int, client: Any) -> Outcomes:
    """The outcome of every draw, in the order in which they finish."""
    if client is not None:
        return _on_dask(_pack(job), draws, load, client)
    if joblib.effective_n_jobs(workers) > 1:
        return _on_joblib(job, draws, load, workers)
    return (job.run(load(draw)) for draw in draws)


def _pack(job: Job) -> bytes:
    """The job with the reader's own code inside it, since a worker's copy may be old or absent."""
    stamped = job, uuid.uuid4().hex  # The stamp makes workers unpack each sweep anew.
    with suppress(TypeError, pickle.PicklingError), ExitStack() as stack:
        for module in _own_modules():
            cloudpickle.register_pickle_by_value(module)
            stack.callback(cloudpickle.unregister_pickle_by_value, module)
        return cloudpickle.dumps(stamped)
    try:  # A module that holds something like a lock cannot travel, so workers import it.
        return cloudpickle.dumps(stamped)
    except (TypeError, pickle.PicklingError) as error:
        raise ValueError(f"measure cannot be sent to workers ({error}). Use workers=1.") from None


def _own_modules() -> list[ModuleType]:
    """The loaded modules that are not installed, and that cloudpickle would only name."""
    installed = sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()
    handled = {"__main__", "coexist_nb", *cloudpickle.list_registry_pickle_by_value()}
    return [
        module
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType and module.__name__ == name
        if not {name, name.partition(".")[0]} & handled
        if (file := vars(module).get("__file__")) and not file.startswith(installed)
    ]


@functools.lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Job:
    return pickle.loads(packed)[0]


def _run_packed(draw: Draw, packed: bytes) -> Outcome:
    try:
        job = _unpack(packed)
    except Exception as error:
        return Outcome(draw.point, draw.seed, error=f"A worker could not load measure: {error!r}")
    return job.run(draw)


def _on_joblib(job: Job, draws: list[Draw], load: Load, workers: int) -> Outcomes:
    packed, pending = _pack(job), {(draw.point, draw.seed): draw for draw in draws}
    # joblib keeps its workers, and with them old imports and environment variables, unless their
    # initializer changes. A reader's function may read any of that, so it gets new ones.
    ours = job.measure is design_transceivers
    renew = {} if ours else {"initializer": str, "initargs": (uuid.uuid4(),)}
    # When a worker dies, draws run one at a time until the one that kills it is found.
    careful = 0
    while pending:
        batch = [next(iter(pending.values()))] if careful else list(pending.values())
        parallel = joblib.Parallel(workers, "loky", return_as="generator_unordered", **renew)
        try:
            for outcome in parallel(joblib.delayed(_run_packed)(load(d), packed) for d in batch):
                del pending[outcome.point, outcome.seed]
                yield outcome
            careful = max(careful - 1, 0)
        except BrokenExecutor:
            if careful:
                killer = pending.pop((batch[0].point, batch[0].seed))
                yield Outcome(killer.point, killer.seed, error=_DIED)
            careful = 0 if careful else 100


def _on_dask(packed: bytes, draws: list[Draw], load: Load, client: Any) -> Outcomes:
    """joblib's Dask backend would hang on a draw that kills its worker, and would run the draws
    in this process if the cluster had only one thread."""
    distributed = importlib.import_module("distributed")  # An optional extra

    shared = client.submit(bytes, packed, pure=False)
    for first in range(0, len(draws), _DASK_BATCH):
        batch = [load(draw) for draw in draws[first : first + _DASK_BATCH]]
        futures = client.map(_run_packed, batch, packed=shared, key=f"draw-{uuid.uuid4().hex}")
        try:
            sent = dict(zip(futures, batch, strict=True))
            for future, result in distributed.as_completed(
                futures, loop=client.loop, with_results=True, raise_errors=False
            ):
                if future.status == "error" and isinstance(result[1], distributed.KilledWorker):
                    yield Outcome(sent[future].point, sent[future].seed, error=_DIED)
                else:
                    yield result if isinstance(result, Outcome) else future.result()
        finally:
            client.cancel(futures)
