"""Evaluate recordings from their files to their scores: one, or many on every core."""

from __future__ import annotations

import multiprocessing
import os
import signal
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from ros_pos_filter.errors import PosFilterError, naming_missing_libraries
from ros_pos_filter.evaluation.decide.tuning import with_offer
from ros_pos_filter.evaluation.measure.run import WITHHOLD_S, Run, with_withheld
from ros_pos_filter.evaluation.measure.scorer import assess
from ros_pos_filter.evaluation.measure.scores import Assessment, Failure
from ros_pos_filter.pipeline.offline import Progress, correct
from ros_pos_filter.pipeline.settings import profile_of, settings_for
from ros_pos_filter.recordings.contents import Contents
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.read import read_contents, read_labels
from ros_pos_filter.recordings.streams import ALL_KINDS, Kind
from ros_pos_filter.screening.validity import ScreeningSettings
from ros_pos_filter.simulation.multipath import GOOD
from ros_pos_filter.values import Fix, Problem

_READING_SHARE = 0.2


@dataclass(frozen=True)
class Job:
    """What to run on which files, and what to hold it against."""

    paths: Sequence[Path]
    options: ReadOptions = field(default_factory=ReadOptions)
    changes: Mapping[str, object] = field(default_factory=dict)  # Parameters, by dotted name.
    methods: Sequence[str] = ()  # None given: the one that the parameters name.
    lives: Sequence[bool] = (False, True)
    truth: Path | None = None
    truth_topic: str | None = None  # Of the truth's file if there is one, else of the recording.
    truth_gap_s: float | None = None
    labels: Path | None = None
    withhold_s: float = WITHHOLD_S

    @property
    def name(self) -> str:
        return " + ".join(map(str, self.paths))


def evaluate_job(job: Job, progress: Progress | None = None) -> Assessment:
    report = progress or (lambda share: None)
    apart = [path for path in (job.truth, job.labels) if path]
    contents = read_contents(
        job.paths,
        job.options,
        lambda share: report(share * _READING_SHARE),
        ignore=apart,
        avoid_topic=None if job.truth else job.truth_topic,
    )
    recording = contents.recording
    settings = settings_for(str(job.changes.get("profile") or profile_of(recording)), job.changes)
    contents.require_fixes(settings.screening)
    truth, notes = _truth(job, contents.streams["fixes"].topic)
    recording = replace(recording, problems=[*recording.problems, *notes])
    labels = labels_of(contents, job.labels, job.options)
    wanted = [(method, live) for method in job.methods or [settings.method] for live in job.lives]
    passes = 2 * len(wanted)

    def tracking(done: int) -> Progress:
        return lambda share: report(1 - (1 - _READING_SHARE) * (1 - (done + share) / passes))

    def runs() -> Iterator[Run]:
        for index, (method, live) in enumerate(wanted):
            chosen = settings.updated({"method": method})
            run = Run.of(correct(recording, chosen, live=live, progress=tracking(2 * index)), live)
            yield with_withheld(run, recording, job.withhold_s, tracking(2 * index + 1))

    try:
        assessment = assess(job.name, recording, runs(), truth, labels, job.truth_gap_s)
        return with_offer(assessment, recording, truth, job.truth_gap_s, job.withhold_s)
    except PosFilterError as error:
        raise PosFilterError(f"{job.name}: {error}") from error


def labels_of(contents: Contents, file: Path | None, options: ReadOptions) -> dict[float, str]:
    """Return the labels in `file` or, with none named, those that the fixes carry."""
    if file is not None:
        if labels := read_labels(file, options):
            return labels
        raise PosFilterError(f"{file}: holds no labels; it needs the columns time and label")
    fixes = contents.streams["fixes"]
    labels = (
        read_labels(fixes.source.path, options) if fixes.source.path and not fixes.topic else {}
    )
    # A column of that name in which nothing is "good" is about something else.
    return labels if any(label.strip().lower() == GOOD for label in labels.values()) else {}


def read_part(
    paths: Sequence[Path], options: ReadOptions, kinds: Sequence[Kind] = ALL_KINDS
) -> Contents:
    """Read some of a command's files, though the columns that it names be in the others."""
    if options.columns:
        with suppress(PosFilterError):
            return read_contents(paths, options, kinds=kinds)
    return read_contents(paths, replace(options, columns={}), kinds=kinds)


def _truth(job: Job, fix_topic: str) -> tuple[list[Fix] | None, list[Problem]]:
    if not (job.truth or job.truth_topic):
        return None, []
    options = replace(job.options, fix_topic=job.truth_topic, imu_topic=None, odom_topic=None)
    try:
        contents = read_part([job.truth] if job.truth else job.paths, options, ["fixes"])
        contents.require_fixes(ScreeningSettings())
    except PosFilterError as error:
        raise PosFilterError(f"the truth of {job.name}: {_for_truth(str(error))}") from error
    if not job.truth and contents.streams["fixes"].topic == fix_topic:
        raise PosFilterError(
            f"{job.name}: {fix_topic} is both the fixes and the truth; "
            "name the fixes to correct with --fix-topic"
        )
    messages = [f"the truth is {contents.streams['fixes'].name}"]
    messages += [f"truth: {_for_truth(problem.message)}" for problem in contents.recording.problems]
    return contents.recording.fixes, [Problem("truth", message) for message in messages]


def _for_truth(message: str) -> str:
    return message.replace("--fix-topic", "--truth-topic")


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
