"""Point the ROS wheels' CMake files at this Python: they name the machine that built them."""

import re
import sys
import sysconfig
from pathlib import Path

import numpy

INCLUDE_FOLDERS = {
    r"/opt/python/[^/]+/include/python[\d.]+": sysconfig.get_path("include"),
    r"/opt/python/[^/]+/lib/python[\d.]+/site-packages/numpy/_?core/include": numpy.get_include(),
}

for path in Path(sys.prefix, "share").rglob("*.cmake"):
    original = text = path.read_text()
    for pattern, folder in INCLUDE_FOLDERS.items():
        text = re.sub(pattern, folder, text)
    if text != original:
        path.write_text(text)
