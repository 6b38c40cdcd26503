"""Evaluate many recordings on every core. One that fails does not stop the others."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.evaluation.comparison import Failure
from ros_pos_filter.evaluation.job import Job, evaluate_job
from ros_pos_filter.evaluation.scores import Assessment
from ros_pos_filter.pipeline.offline import Progress


def evaluate_jobs(
    jobs: Sequence[Job], processes: int | None = None, progress: Progress | None = None
) -> list[Assessment | Failure]:
    """Return an outcome for each job, in their order."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    outcomes: dict[int, Assessment | Failure] = {}
    waiting, workers = dict(enumerate(jobs)), min(processes or cores or 1, len(jobs))
    for index, outcome in _in_pool(waiting, workers):
        outcomes[index] = outcome
        if progress:
            progress(len(outcomes) / len(jobs))
    # A worker that is killed, as for want of memory, takes the pool along. Try the rest alone.
    for index in sorted(waiting.keys() - outcomes.keys()):
        name = jobs[index].name
        outcomes[index] = Failure(name, f"{name}: its process was killed; is there enough memory?")
        outcomes.update(_in_pool({index: jobs[index]}, 1))
    return [outcomes[index] for index in range(len(jobs))]


def _in_pool(jobs: Mapping[int, Job], workers: int) -> Iterator[tuple[int, Assessment | Failure]]:
    others = set(multiprocessing.active_children())
    with ProcessPoolExecutor(workers, initializer=_leave_signals_to_the_parent) as pool:
        try:
            futures = {pool.submit(_attempt, job): index for index, job in jobs.items()}
            for future in as_completed(futures):
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield futures[future], future.result()
        except BrokenProcessPool:
            return
        except BaseException:  # Ctrl-C must not wait for the recordings under way.
            for worker in set(multiprocessing.active_children()) - others:
                worker.terminate()
            raise


def _leave_signals_to_the_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _attempt(job: Job) -> Assessment | Failure:
    try:
        with naming_missing_libraries():
            return evaluate_job(job)
    except PosFilterError as error:
        return Failure(job.name, str(error))
    except Exception as error:  # A bug, but one that need not cost the other recordings.
        reason = f"{job.name}: internal error, {error!r}; evaluate it alone for the traceback"
        return Failure(job.name, reason)
