"""Read any inputs into one recording. A file's format is told from its content."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path, PurePath

from ros_pos_filter.errors import PosFilterError
from ros_pos_filter.recordings.contents import Contents
from ros_pos_filter.recordings.formats.detect import reader_for
from ros_pos_filter.recordings.merge import merge
from ros_pos_filter.recordings.options import ReadOptions
from ros_pos_filter.recordings.sources import Source, Unrecognised, is_bag, sources_of
from ros_pos_filter.recordings.streams import ALL_KINDS, Findings, Kind, Stream, fixes_of
from ros_pos_filter.recordings.tables.columns import check_names
from ros_pos_filter.recordings.text import counted, encoding_of, listed, shown
from ros_pos_filter.values import ImuBatch, Mounting, OdometryBatch, Progress, Recording

__all__ = ["Contents", "ReadOptions", "read_contents", "read_labels", "read_recording"]

_DEFAULTS = ReadOptions()


def read_recording(
    paths: Sequence[Path], options: ReadOptions = _DEFAULTS, progress: Progress | None = None
) -> Recording:
    """Merge files, folders and archives. Choices made and rows dropped are in `problems`."""
    return read_contents(paths, options, progress).recording


def read_contents(
    paths: Sequence[Path],
    options: ReadOptions = _DEFAULTS,
    progress: Progress | None = None,
    ignore: Sequence[Path] = (),
    avoid_topic: str | None = None,
    kinds: Sequence[Kind] = ALL_KINDS,
) -> Contents:
    """Like `read_recording`, and also tell where each stream is from and what else there is.

    Files in `ignore` are passed over where a folder holds them, and `avoid_topic` is read only
    if `options` names it. Both keep a truth from being taken for the fixes. Streams that are not
    of the `kinds` wanted are left out, so that a choice among them troubles nobody.
    """
    inputs = [Path(path) for path in paths]
    check_names(options.columns)
    found = Findings(kinds, avoid_topic)
    with ExitStack() as cleanup:
        _read_sources(
            all_sources(inputs, cleanup, ignore), options, found, progress or (lambda _: None)
        )
    for name in options.columns.keys() - found.columns_met:
        raise PosFilterError(
            f"--column {name}: no table has a column {shown(options.columns[name])}"
        )
    if options.provider and not found.provider_met:
        raise PosFilterError("--provider is for a GnssLogger log, and no input is one")
    streams, set_aside = merge(found)
    others = found.others + [f"{stream.kind} in {stream.name}" for stream in set_aside]
    recording = _recording(streams, found)
    return Contents(inputs, recording, streams, others, found.remarks)


def read_labels(path: Path, options: ReadOptions = _DEFAULTS) -> dict[float, str]:
    """Return the `label` column of a table by time; empty if there is none."""
    from ros_pos_filter.recordings.tables.reader import labels_in

    with ExitStack() as cleanup:
        for source in sources_of(Path(path), cleanup):
            if labels := labels_in(source, options):
                return labels
    return {}


def all_sources(
    inputs: Sequence[Path], cleanup: ExitStack, ignore: Sequence[Path] = ()
) -> list[Source]:
    """List each file once, though it be named twice, or named and in a folder."""
    if not inputs:
        raise PosFilterError("no input was given")
    sources: dict[object, Source] = {}
    ignored = {Path(path).resolve() for path in ignore}
    for path in inputs:
        for source in sources_of(path, cleanup):
            key = source.path.resolve() if source.path else source.name
            if source.named or not (key in sources or key in ignored):
                sources[key] = source
    if not sources:
        raise PosFilterError(f"{inputs[0]}: holds nothing but {ignore[0]}")
    return list(sources.values())


def _read_sources(
    sources: list[Source], options: ReadOptions, found: Findings, progress: Progress
) -> None:
    total_bytes, done_bytes = max(sum(source.size for source in sources), 1), 0
    furthest = 0.0

    def report(start_bytes: int, size_bytes: int, fraction: float) -> None:
        nonlocal furthest  # A table is read more than once.
        furthest = max(furthest, (start_bytes + min(fraction, 1.0) * size_bytes) / total_bytes)
        progress(furthest)

    bags = [source for source in sources if is_bag(source.head())]
    own = re.compile(r"metadata\.yaml$|-(wal|shm|journal)$")  # These belong to a bag.
    files = [
        source
        for source in sources
        if not (bags and (is_bag(source.head()) or (own.search(source.name) and not source.named)))
    ]
    for source in files:
        source.progress = functools.partial(report, done_bytes, source.size)
        done_bytes += source.size
    skipped = _read_files(files, options, found) if files else []
    if bags:
        from ros_pos_filter.recordings.bags.reader import read_bags

        read_bags(
            bags, options, found, functools.partial(report, done_bytes, total_bytes - done_bytes)
        )
    elif not found.topics_met:
        _refuse_topics(options, sources[0])
    _note_skipped(skipped, bool(bags), found)
    progress(1.0)


def _read_files(
    sources: list[Source], options: ReadOptions, found: Findings
) -> list[tuple[Source, Unrecognised]]:
    """Read anything but bags, and return the files of a folder that are in no known format."""
    from ros_pos_filter.recordings.tables.phones import PhoneFacts
    from ros_pos_filter.recordings.tables.reader import head_lines

    facts, skipped = PhoneFacts(), []
    for source in sources:
        head = source.head()
        try:
            reader_for(source, head, options)(source, head, options, found)
        except Unrecognised as error:
            if not facts.take(source, head_lines(head, encoding_of(head, options.encoding))):
                if source.named:
                    raise
                skipped.append((source, error))
        if source.cut_short:
            found.note("cut_short", source.name, "the packed file was cut short; read up to there")
    facts.apply(found)
    return skipped


def _refuse_topics(options: ReadOptions, source: Source) -> None:
    for topic in (options.fix_topic, options.imu_topic, options.odom_topic):
        if topic not in (None, "none"):
            raise PosFilterError(f"{source.name}: is not a bag, so it has no topic {topic}")


def _note_skipped(skipped: list[tuple[Source, Unrecognised]], bags: bool, found: Findings) -> None:
    if not skipped:
        return
    if not (found.streams or found.others or bags):
        # The largest file is the one most likely to have been meant.
        raise PosFilterError(str(max(skipped, key=lambda pair: pair[0].size)[1]))
    names = listed([PurePath(source.name).name for source, _ in skipped])
    found.others.append(f"{counted(len(skipped), 'other file')} ({names})")
    folder = str(PurePath(skipped[0][0].name).parent)
    found.note("files_skipped", folder, f"no fixes, IMU or odometry were recognised in {names}")


def _recording(streams: dict[Kind, Stream], found: Findings) -> Recording:
    fixes, imu, odometry = streams.get("fixes"), streams.get("imu"), streams.get("odometry")
    return Recording(
        fixes_of(fixes.rows) if fixes else [],
        ImuBatch(imu.time_s, imu.rows[:, 1:4], imu.rows[:, 4:7], imu.orientation) if imu else None,
        OdometryBatch(*odometry.rows.T) if odometry else None,
        found.problems,
        fixes.latency_s - imu.latency_s if fixes and imu else math.nan,
        fixes.latency_s - odometry.latency_s if fixes and odometry else math.nan,
        _mounting(fixes, imu, odometry, found) if found.transforms else Mounting(),
    )


def _mounting(
    fixes: Stream | None, imu: Stream | None, odometry: Stream | None, found: Findings
) -> Mounting:
    from ros_pos_filter.frames import StaticFrames

    frames = StaticFrames()
    for child, (parent, translation_m, rotation) in found.transforms.items():
        if not frames.add(parent, child, translation_m, rotation):
            message = f"the transform from {shown(parent)} to {shown(child)} is not a pose"
            found.note("rows_dropped", "tf_static", f"{message}, and is not used")
    base_frame = (odometry and odometry.child_frame) or "base_link"
    return frames.mounting(base_frame, fixes.frame if fixes else "", imu.frame if imu else "")
