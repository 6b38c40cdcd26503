"""Point the ROS wheels' CMake files at this environment's Python and numpy headers.

They name the include folders of the machine that built them, and CMake stops at a missing folder.
"""

import re
import sys
import sysconfig
from pathlib import Path

import numpy as np

HEADERS = {
    r'/[^;"]*/numpy/_?core/include': np.get_include(),
    r'/[^;"]*/include/python3[.\d]*': sysconfig.get_path("include"),
}

for path in Path(sys.prefix).glob("share/*/cmake/*Export.cmake"):
    text = path.read_text()
    for theirs, ours in HEADERS.items():
        text = re.sub(f'(?<=[;"]){theirs}(?=[;"])', ours, text)
    path.write_text(text)
