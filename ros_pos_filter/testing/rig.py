"""Start the installed executables and talk to them over DDS, on this machine alone."""

from __future__ import annotations

import contextlib
import fcntl
import os
import random
import signal
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import rclpy
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import QoSProfile

from ros_pos_filter.nodes.common.convert import seconds
from ros_pos_filter.nodes.common.diagnostics import has_found_publishers

PATIENCE_S = 90.0  # Only a failure waits this long.
_DOMAINS = range(40, 100)


@dataclass(frozen=True)
class Status:
    """A `DiagnosticStatus`, easier to look into."""

    level: bytes
    message: str
    values: dict[str, str]

    @property
    def problems(self) -> list[str]:
        return self.values.get("problems", "").split()


@dataclass(frozen=True)
class Running:
    process: subprocess.Popen[bytes]
    log_path: Path

    @property
    def log(self) -> str:
        return self.log_path.read_text(errors="replace")


def reliable_inputs(prefix: str = "") -> dict[str, object]:
    """Return parameters with which a node loses nothing, even if its process stalls."""
    topics = (f"/{prefix}{topic}" for topic in ("fix", "imu/data", "odom"))
    return {f"qos_overrides.{topic}.subscription.reliability": "reliable" for topic in topics}


@contextlib.contextmanager
def private_domain() -> Iterator[None]:
    """Set the environment to a DDS domain that nothing else here uses, and keep it local."""
    before = dict(os.environ)
    for domain in random.sample(_DOMAINS, len(_DOMAINS)):
        name = f"ros_pos_filter-{os.getuid()}-domain-{domain}"
        with (Path(tempfile.gettempdir()) / name).open("a") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            if before.get("ROS_DOMAIN_ID") == str(domain):
                continue
            os.environ.update(ROS_DOMAIN_ID=str(domain), ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST")
            if before.get("ROS_DISTRO") == "humble":
                os.environ["ROS_LOCALHOST_ONLY"] = "1"
            for remote in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
                os.environ.pop(remote, None)
            try:
                yield
            finally:
                os.environ.clear()
                os.environ.update(before)
            return
    raise RuntimeError("every private DDS domain is in use")


class Rig(contextlib.ExitStack):
    """A context manager. It spins only inside `wait`, and on leaving stops what it started."""

    def __enter__(self) -> Rig:
        self.enter_context(private_domain())
        self.folder = Path(self.enter_context(tempfile.TemporaryDirectory()))
        os.environ.update(ROS_LOG_DIR=str(self.folder), ROS_HOME=str(self.folder))
        context = rclpy.Context()
        rclpy.init(args=[], context=context)
        self.callback(context.shutdown)
        self.node = rclpy.create_node(
            "rig", context=context, start_parameter_services=False, enable_rosout=False
        )
        self.callback(self.node.destroy_node)
        self._executor = SingleThreadedExecutor(context=context)
        self._executor.add_node(self.node)
        self.callback(self._executor.shutdown)
        self.started: list[Running] = []
        self.statuses: dict[str, Status] = {}
        self.stamps: dict[str, float] = {}  # Each node's clock at its last report.
        self._connected: set[str] = set()
        self.node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 100)
        return self

    def __exit__(self, *details: Any) -> bool | None:
        for running in self.started:  # On SIGTERM, `ros2 launch` would leave its nodes behind.
            running.process.send_signal(signal.SIGINT)
        return super().__exit__(*details)

    def start(
        self,
        executable: str,
        *arguments: object,
        parameters: Mapping[str, object] | None = None,
        remaps: Sequence[str] = (),
    ) -> Running:
        """Start one of the package's executables."""
        program = Path(get_package_prefix("ros_pos_filter"), "lib", "ros_pos_filter", executable)
        command = [str(program), *map(str, arguments), "--ros-args"]
        if parameters:
            path = self.folder / f"{len(self.started)}.yaml"
            path.write_text(yaml.safe_dump({"/**": {"ros__parameters": dict(parameters)}}))
            command += ["--params-file", str(path)]
        return self.spawn([*command, *(word for remap in remaps for word in ("-r", remap))])

    def spawn(self, command: Sequence[str]) -> Running:
        log_path = self.folder / f"{len(self.started)}.log"
        process = self.open_process(command, log_path)
        self.callback(_reap, process)
        self.started.append(Running(process, log_path))
        return self.started[-1]

    def open_process(self, command: Sequence[str], log_path: Path) -> subprocess.Popen[bytes]:
        with log_path.open("wb") as log:
            return subprocess.Popen(
                command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, cwd=self.folder
            )

    def listen(self, message_type: type, topic: str, qos: QoSProfile | int = 4000) -> list[Any]:
        """Return a list that grows with the messages on a topic."""
        heard: list[Any] = []
        self.node.create_subscription(message_type, topic, lambda m: heard.append(m), qos)
        return heard

    def wait(self, condition: Callable[[], Any], what: str, timeout_s: float = PATIENCE_S) -> Any:
        """Spin until the condition gives something true, and return that."""
        deadline_s = time.monotonic() + timeout_s
        while not (result := condition()):
            if time.monotonic() > deadline_s:
                logs = "".join(f"\n{each.process.args!r}\n{each.log}" for each in self.started)
                raise TimeoutError(f"waited {timeout_s:g} s for {what}{logs}")
            self.spin(0.1)
        return result

    def spin(self, timeout_s: float = 0.0) -> None:
        self._executor.spin_once(timeout_sec=timeout_s)

    def status(self, name: str) -> Status:
        """Return the newest diagnostic status of that name, or an empty one."""
        return self.statuses.get(name, Status(b"", "", {}))

    def wait_for_nodes(self, *names: str) -> None:
        """Wait until the nodes are up, and then until each reports that it is connected."""
        for what in ("start", "connect"):
            self._connected.clear()
            self.wait(lambda: self._connected.issuperset(names), f"{names} to {what}")

    def call(self, service_type: Any, name: str, **request: object) -> Any:
        client = self.node.create_client(service_type, name)
        self.wait(client.service_is_ready, f"service {name}")
        futures = [client.call_async(service_type.Request(**request))]
        # The server loses its answer if it has not yet found the client, so ask again at times.
        again = self.node.create_timer(
            5.0, lambda: futures.append(client.call_async(service_type.Request(**request)))
        )
        answered = self.wait(lambda: [f for f in futures if f.done()], f"an answer from {name}")
        self.node.destroy_timer(again)
        self.node.destroy_client(client)
        return answered[0].result()

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        for status in message.status:
            values = {pair.key: pair.value for pair in status.values}
            self.statuses[status.name] = Status(status.level, status.message, values)
        for node in {status.name.split(":")[0] for status in message.status}:
            if all(has_found_publishers(status, self.node) for status in message.status):
                self._connected.add(node)
            self.stamps[node] = seconds(message.header.stamp)


def _reap(process: subprocess.Popen[bytes]) -> None:
    try:
        process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
