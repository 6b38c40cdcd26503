"""With only the libraries that package.xml declares, each command works or gives its one line."""

import json
import subprocess
import sys
from pathlib import Path

from ros_pos_filter.errors import FROM_PIP

RELEASE = Path(__file__).parents[1] / "releases" / "181bc4e"
FIXES = str(RELEASE / "walk" / "fix.csv")
WORKING = [
    ["simulate", "-o", "walk", "--duration", "40", "--imu-rate", "25"],
    ["inspect", str(RELEASE / "corrected.gpx")],
    ["inspect", str(RELEASE / "corrected.mcap")],
    ["correct", "walk", "-o", "track.gpx", "--report", "correct.html"],
    ["evaluate", FIXES, "--report", "evaluate.html"],
    ["reckon", "walk", "-o", "steps.csv"],
    ["train", "stride", "walk", "--length", "45", "-o", "me.yaml"],
]
REFUSED = [
    ["inspect", "ride.fit"],
    ["inspect", "packed.csv.zst"] if sys.version_info < (3, 14) else ["inspect", "ride.fit"],
    ["correct", FIXES, "-o", "track.mcap"],
    ["evaluate", "ride.fit"],
]
PROGRAM = """
import contextlib, io, json, sys
sys.modules.update(dict.fromkeys(json.loads(sys.argv[1])))  # None makes the import fail.
from ros_pos_filter.cli.main import run
outcomes = []
for command in json.loads(sys.argv[2]):
    with contextlib.redirect_stderr(io.StringIO()) as said:
        outcomes.append((run(command), said.getvalue()))
print(json.dumps(outcomes))
"""


def test_each_command_works_or_says_what_to_install(tmp_path):
    (tmp_path / "ride.fit").write_bytes(b"\x0e\x10\0\0\0\0\0\0.FIT\0\0\0\0")
    (tmp_path / "packed.csv.zst").write_bytes(b"\x28\xb5\x2f\xfd\x20\0\x01\0\0")
    blocked = [{"backports": "backports.zstd"}.get(module, module) for module in FROM_PIP]
    command = [sys.executable, "-c", PROGRAM, json.dumps(blocked), json.dumps(WORKING + REFUSED)]
    printed = subprocess.check_output(command, cwd=tmp_path, text=True)
    outcomes = json.loads(printed.splitlines()[-1])
    assert [status for status, _ in outcomes] == [0] * len(WORKING) + [2] * len(REFUSED), outcomes
    for _, said in outcomes[len(WORKING) :]:
        assert said.count("\n") == 1 and "-m pip install" in said
    assert not list(tmp_path.glob("*track.mcap*"))
