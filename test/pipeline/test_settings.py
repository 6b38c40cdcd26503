import pytest
from hypothesis import given
from hypothesis import strategies as st

from ros_pos_filter import PosFilterError, Settings, read_parameter_file, settings_for
from ros_pos_filter.pipeline.parameter_file import MAX_FILE_BYTES, parameter_file_text
from ros_pos_filter.pipeline.settings import PROFILES


def read(tmp_path, text):
    path = tmp_path / "params.yaml"
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return read_parameter_file(path)


def for_all_nodes(lines):
    return "/**:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines.splitlines())


def test_every_parameter_has_help_and_every_number_a_range():
    for name, spec, _ in Settings().walk():
        assert spec.help.strip(), name
        assert spec.limits or isinstance(spec.default, bool | str), name


def test_an_integer_is_accepted_for_a_float():
    value = settings_for(changes={"outage.max_sigma_m": 7}).outage.max_sigma_m
    assert value == 7.0 and isinstance(value, float)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"outage.max_sigma": 7}, "did you mean outage.max_sigma_m"),
        ({"outage.max_sigma_m": -1}, "outage.max_sigma_m must be from"),
        ({"outage.max_sigma_m": float("nan")}, "outage.max_sigma_m must be from"),
        ({"outage.max_sigma_m": True}, "must be a number"),
        ({"track.enabled": "no"}, "true or false"),
        ({"method": "kalman"}, "one of fused"),
        ({"screening.min_sigma_m": 50, "screening.max_sigma_m": 10}, "must not exceed"),
    ],
)
def test_a_bad_parameter_is_named(changes, words):
    with pytest.raises(PosFilterError, match=words):
        settings_for(changes=changes)


@pytest.mark.parametrize("profile", PROFILES)
def test_every_parameter_survives_a_file(tmp_path, profile):
    values = {name: value for name, _, value in settings_for(profile).walk()}
    assert read(tmp_path, parameter_file_text(values, "a comment\nof two lines")) == values


@given(st.floats(1e-4, 100))
def test_any_number_survives_a_file(tmp_path_factory, value):
    changes = {"screening.min_sigma_m": value}
    assert read(tmp_path_factory.mktemp("file"), parameter_file_text(changes)) == changes


def test_a_robots_one_file_is_read_as_ros_reads_it(tmp_path):
    text = (
        "robot:\n  fusion:\n    ros__parameters:\n      method: glocal\n"
        "ekf:\n  ros__parameters:\n    frequency: 30\n"
    ) + for_all_nodes("method: window\nuse_sim_time: true\nscreening.min_sigma_m: 1e-2")
    assert read(tmp_path, text) == {"method": "glocal", "screening.min_sigma_m": 0.01}


def test_a_namespace_overrules_the_section_for_every_node(tmp_path):
    text = "/robot/**: {ros__parameters: {method: glocal}}\n" + for_all_nodes("method: window")
    assert read(tmp_path, text) == {"method": "glocal"}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no 'ros__parameters:' section"),
        ("method: glocal\n", "outside every"),
        (for_all_nodes("method: glocal\nmethod: window"), "line 4 repeats method"),
        (for_all_nodes("metod: glocal"), "did you mean method"),
        (for_all_nodes("a: &a [1]\nb: *a"), "aliases"),
        (for_all_nodes("method: [glocal"), "not a readable YAML"),
        (b"\x00\xff\x01", "not a readable YAML"),
        (for_all_nodes("# Zoë").encode("cp1252"), "line 3 is in another encoding"),
        ("/**:\n\tros__parameters:\n", "line 2 has a tab"),
        (for_all_nodes("method:\xa0glocal\nprofile: foot"), "line 3 has a no-break space"),
        (for_all_nodes("track.enabled: true\ntrack: {enabled: false}"), "two lines of"),
        (for_all_nodes("") + "fusoin: {ros__parameters: {track.enabled: false}}", "fusoin sets"),
        (
            "/a/**: {ros__parameters: {method: glocal}}\n"
            "/b/**: {ros__parameters: {method: window}}",
            "set method differently",
        ),
        ("#" * (MAX_FILE_BYTES + 1), "larger than"),
        (
            "fusion: {ros__parameters: {method: glocal}}\n"
            "detector: {ros__parameters: {method: window}}",
            "set method differently",
        ),
    ],
    ids=lambda value: repr(value)[:30],
)
def test_a_bad_file_gets_one_line_with_its_name(tmp_path, text, words):
    with pytest.raises(PosFilterError, match=words) as caught:
        read(tmp_path, text)
    assert "params.yaml" in str(caught.value) and "\n" not in str(caught.value)
