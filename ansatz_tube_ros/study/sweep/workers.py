"""Where the weightings are judged: on this machine's cores, or on a Dask cluster."""

import contextlib
from collections.abc import Callable, Iterator, Sequence

import joblib

from ansatz_tube_ros.arrays import Array
from ansatz_tube_ros.errors import InstallationError
from ansatz_tube_ros.study.sweep.judge import Judge

Workers = Callable[[Judge, Sequence[Array]], Iterator[Array]]
"""Gives the scores of batches of weightings, in their order."""

_PATIENCE = 10.0
"""How long a cluster may take to answer, or to have a worker, s."""


@contextlib.contextmanager
def local(jobs: int | None) -> Iterator[Workers]:
    """This many processes, or one for each core."""

    def score(judge: Judge, batches: Sequence[Array]) -> Iterator[Array]:
        parallel = joblib.Parallel(jobs or -1, return_as="generator")
        return parallel(joblib.delayed(judge.score)(batch) for batch in batches)

    yield score


@contextlib.contextmanager
def cluster(address: str, patience: float = _PATIENCE) -> Iterator[Workers]:
    """The workers of the Dask scheduler at this address. They need this package installed."""
    from distributed import Client

    try:
        client = Client(address, timeout=patience, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InstallationError(
            f"no Dask scheduler answers at {address!r:.80} ({error!s:.120}); check the address"
        ) from None

    def score(judge: Judge, batches: Sequence[Array]) -> Iterator[Array]:
        for future in [client.submit(judge.score, batch, pure=False) for batch in batches]:
            try:
                yield future.result()
            except Exception as error:  # Whatever a worker or the connection raised comes here.
                raise InstallationError(
                    f"the Dask cluster at {address} failed ({error!r:.160}); install this release "
                    "on its workers, and run the same command to resume"
                ) from None

    with client:
        try:
            client.wait_for_workers(1, timeout=patience)
        except TimeoutError:
            raise InstallationError(
                f"the Dask scheduler at {address} has no workers; start one with `dask worker`"
            ) from None
        yield score
