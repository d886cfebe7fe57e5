"""Runs on a dask cluster: a local one, or the user's."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from functools import cached_property

import dask
from dask.system import CPU_COUNT
from distributed import Client, Future, KilledWorker, LocalCluster, as_completed

from gnc.link.address import endpoint
from ground.errors import InputError, LinkError
from ground.folders import fingerprint
from sim.campaigns.runs import fly_seeds
from sim.loop.closed_loop import warm_up
from sim.results.campaign import Row
from sim.scenario.plan import Plan

_TIMEOUT_S = 15.0
_STEPS_A_TASK = 1000  # about a tenth of a second: long beside dask's overhead, short to lose
_SETTINGS = {
    "distributed.worker.profile.enabled": False,
    "distributed.scheduler.http.routes": [],
    "distributed.admin.large-graph-warning-threshold": "1GB",
}


def _sources() -> str:
    return fingerprint("gnc/**/*.py", "ground/**/*.py", "sim/**/*.py")


class Workers:
    """They start when first given work, so that bad input and a finished campaign do not wait for them."""

    def __init__(self, stack: ExitStack, scheduler: str | None, count: int | None) -> None:
        self._stack, self._scheduler, self._count = stack, scheduler, count

    @cached_property
    def client(self) -> Client:
        if self._scheduler:
            log = logging.getLogger("distributed.client")  # it prints tracebacks of a loss that `fly` puts in words
            self._stack.callback(log.setLevel, log.level)
            log.setLevel(logging.CRITICAL)
            return self._stack.enter_context(_connected(self._scheduler))
        local = LocalCluster(
            n_workers=self._count or CPU_COUNT,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
            silence_logs=logging.CRITICAL,
            memory_limit=0,
        )
        return self._stack.enter_context(Client(self._stack.enter_context(local), set_as_default=False))

    def fly(self, jobs: Sequence[tuple[Plan, Sequence[int]]]) -> Iterator[tuple[int, list[Row]]]:
        """Each job's index with some of its rows, as they finish. dask flies again what a lost worker had."""
        client = self.client
        tasks: dict[Future, int] = {}
        try:
            for index, (plan, seeds) in enumerate(jobs):
                warm_up(plan)
                shared = client.submit(_same, plan, pure=False)  # not scatter: that data dies with its worker
                size = max(1, int(_STEPS_A_TASK / plan.steps)) if plan.onboard else 1
                batches = [seeds[first : first + size] for first in range(0, len(seeds), size)]
                tasks |= dict.fromkeys(client.map(fly_seeds, [shared] * len(batches), batches, pure=False), index)
            for task, rows in as_completed(list(tasks), loop=client.loop, with_results=True):
                if isinstance(rows, BaseException):  # a cancelled task's error comes as its result
                    raise rows
                yield tasks.pop(task), rows
        except Exception as error:
            if client.status == "running" and not isinstance(error, KilledWorker | OSError | CancelledError):
                raise
            cause = str(error).partition("\n")[0]
            raise LinkError(
                f"the cluster failed ({cause}). Finished runs are saved: run the same command to go on"
            ) from None


def _same(plan: Plan) -> Plan:
    return plan


@contextmanager
def cluster(scheduler: str | None = None, workers: int | None = None) -> Iterator[Workers]:
    """With no scheduler, a process for each core, on loopback."""
    if workers is not None and (scheduler or not 1 <= workers <= 1024):
        raise InputError("--workers is 1 to 1024, and is for the local cluster: a --scheduler has its own")
    with dask.config.set(_SETTINGS), ExitStack() as stack:
        yield Workers(stack, scheduler, workers)


def _connected(scheduler: str) -> Client:
    try:
        client = Client(
            scheduler if "://" in scheduler else endpoint(scheduler), timeout=_TIMEOUT_S, set_as_default=False
        )
    except ValueError as error:
        raise InputError(f"--scheduler {scheduler}: {error}") from None
    except OSError:
        raise LinkError(f"no dask scheduler answered at {scheduler} in {_TIMEOUT_S:g} s") from None
    try:
        client.wait_for_workers(1, timeout=4 * _TIMEOUT_S)
        if set(client.run(_sources).values()) == {_sources()}:
            return client
        reason = "its workers have another version of halokeep than this one"
    except TimeoutError:
        reason = "it has no workers"
    except Exception as error:  # whatever a worker raises in trying to import halokeep
        reason = f"its workers cannot run halokeep ({error})"
    client.close()
    raise LinkError(f"the cluster at {scheduler} cannot be used: {reason}")
