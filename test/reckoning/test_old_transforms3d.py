"""transforms3d 0.4.1 fails to import under numpy 2. Only `frames` meets that, and it says why."""

import subprocess
import sys

PROGRAM = """
import sys
sys.path.insert(0, sys.argv[1])
import ros_pos_filter.pipeline.offline
try:
    import ros_pos_filter.frames
except ros_pos_filter.PosFilterError as error:
    print(error)
"""


def test_the_pipeline_imports_and_the_guard_names_the_version(tmp_path):
    (tmp_path / "transforms3d.py").write_text("raise AttributeError('np.maximum_sctype')")
    done = subprocess.run([sys.executable, "-c", PROGRAM, tmp_path], capture_output=True, text=True)
    assert "install transforms3d 0.4.2" in done.stdout, done.stderr
