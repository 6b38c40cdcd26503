from pathlib import Path

import pytest

import ros_pos_filter


@pytest.mark.parametrize("name", ros_pos_filter.__all__)
def test_every_public_name_loads_and_is_documented(name):
    manual = (Path(__file__).parents[2] / "docs" / "library.md").read_text()
    assert getattr(ros_pos_filter, name).__name__ == name
    assert f"`{name}" in manual
