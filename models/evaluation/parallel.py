"""Runs independent pieces of work here through joblib, or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from typing import Any, TypeVar

import numpy as np

from ..errors import ModelError
from ..progress import track, watching

T = TypeVar("T")

CONNECT_SECONDS = 10.0


def run_all(
    work: Callable[..., T], tasks: Sequence[tuple], name: str, jobs: int = 1, scheduler: str | None = None
) -> list[T]:
    """`work(*task)` for each task, in order. Epochs that tasks share travel to a worker once."""
    if jobs == 0:
        raise ModelError("jobs is 0. Give the number of processes to use, or -1 for one on each core.")
    results = _here(work, tasks, jobs) if scheduler is None else _on_cluster(work, tasks, scheduler)
    return list(track(results, name, len(tasks)))


def _quietly(work: Callable[..., T], *arguments: Any) -> T:
    with watching(None):
        return work(*arguments)


def _here(work: Callable[..., T], tasks: Sequence[tuple], jobs: int) -> Any:
    from joblib import Parallel, delayed

    return Parallel(n_jobs=jobs, return_as="generator")(delayed(_quietly)(work, *task) for task in tasks)


def _on_cluster(work: Callable[..., T], tasks: Sequence[tuple], address: str) -> Iterator[T]:
    with _connect(address) as client:
        shared = {id(v): v for task in tasks for v in task if isinstance(v, np.ndarray) and v.ndim == 3}
        try:
            client.wait_for_workers(1, timeout=CONNECT_SECONDS)
        except TimeoutError as error:
            raise ModelError(
                f"The Dask scheduler at {address} has no workers. Start some with `dask worker {address}`."
            ) from error
        if not all(client.run(lambda: find_spec("fusebci") is not None).values()):
            raise ModelError(f"A worker of the Dask cluster at {address} lacks fusebci. Install it on each.")
        sent = {key: client.scatter(value, hash=False) for key, value in shared.items()}
        futures = [client.submit(work, *(sent.get(id(v), v) for v in task), pure=False) for task in tasks]
        for future in futures:
            yield future.result()


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError as error:
        raise ModelError(
            'A scheduler needs Dask, which is not installed. Run pip install "fusebci[dask]", '
            "or use jobs to work on this machine."
        ) from error
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ModelError(
            f'No Dask scheduler answers at "{address}" ({error}). '
            "Check that it runs, and give its address as tcp://HOST:PORT."
        ) from error
