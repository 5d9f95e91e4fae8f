"""Hand jobs to any executor, and take their results as they come."""

from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Executor, Future, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from typing import Any

from leaderless_consensus.errors import ConsensusError, RunError
from leaderless_consensus.utils.process_pool import ProcessPool

_KEPT = "Finished runs are kept, so repeat the sweep to go on"


@contextmanager
def submitted(
    executor: Executor, function: Callable[..., Any], jobs: Mapping[int, tuple[Any, ...]]
) -> Iterator[Iterator[tuple[int, Any]]]:
    """Call the function with each job's arguments. Give the numbers and results as the jobs end."""
    futures = {}
    try:
        with _worker_errors():
            for number, arguments in jobs.items():
                futures[executor.submit(function, *arguments)] = number
        yield ((futures[future], _result(future)) for future in as_completed(futures))
    finally:
        # Our own pool kills its workers. Before Python 3.12, it then trips over a cancelled job.
        if not isinstance(executor, ProcessPool):
            for future in futures:
                future.cancel()


def _result(future: Future[Any]) -> Any:
    with _worker_errors():
        return future.result()


@contextmanager
def _worker_errors() -> Iterator[None]:
    try:
        yield
    except ConsensusError:
        raise
    except BrokenProcessPool as error:
        raise RunError(f"a worker's process was killed; is the memory full? {_KEPT}") from error
    except Exception as error:  # each kind of cluster has its own for a lost worker
        raise RunError(f"a worker failed with {error!r}. {_KEPT}") from error
