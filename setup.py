"""Serves `pip install`, which needs no ROS. A ROS workspace builds with CMakeLists.txt."""

from pathlib import Path
from xml.etree import ElementTree

from setuptools import find_packages, setup

ROOT = Path(__file__).parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
DEFINITIONS = "ros_pos_filter.recordings.definitions"  # The bag writer needs msg/*.msg.

setup(
    name=MANIFEST.findtext("name"),
    version=MANIFEST.findtext("version"),
    description=MANIFEST.findtext("description"),
    license=MANIFEST.findtext("license"),
    python_requires=">=3.10",
    packages=[*find_packages(include=["ros_pos_filter*"]), DEFINITIONS],
    package_dir={DEFINITIONS: "msg"},
    package_data={"": ["py.typed", "*.msg", "*.json", "*.html", "*.jinja", "*.css", "*.js"]},
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "pyproj>=3.3",
        "PyYAML>=5.4",
        "click>=8.0",
        "fitdecode>=0.10",
        "gpxpy>=1.5",
        "jinja2>=3.0",
        "matplotlib>=3.5",
        "pynmea2>=1.18",
        "rosbags>=0.10.11",
        "tqdm>=4.57",
    ],
    extras_require={"test": ["hypothesis", "pytest", "shapely"]},
    entry_points={"console_scripts": ["pos-filter = ros_pos_filter.cli.main:main"]},
)
