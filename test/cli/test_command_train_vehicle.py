import pytest

from ros_pos_filter.pipeline.parameter_file import read_parameter_file

ROBOT = ("--profile", "wheeled", "--imu-rate", 25, "--multipath", 0, "--spikes", 0)
FAULTS = ("--antenna", -0.6, 0.3, 0, "--skid", 0.2, "--fix-delay", 0.15)
RTK = ("--fix-drift", 0.014, "--fix-noise", 0.014, "--fix-rate", 2)


def test_a_drive_with_rtk_gives_the_antenna_the_skid_and_the_delay(pos_filter, tmp_path):
    pos_filter("simulate", "-o", "drive", "--seed", 1, "--duration", 200, *ROBOT, *FAULTS, *RTK)
    pos_filter("train", "vehicle", "drive", "-o", "robot.yaml")
    fitted = read_parameter_file(tmp_path / "robot.yaml")
    assert fitted["profile"] == "wheeled"
    assert fitted["vehicle.antenna_m"] == pytest.approx((-0.6, 0.3, 0), abs=0.1)
    assert fitted["vehicle.turn_scale"] == pytest.approx(1 / 1.2, abs=0.02)
    assert fitted["vehicle.fix_delay_s"] == pytest.approx(0.15, abs=0.04)
    assert fitted["vehicle.scale"] == pytest.approx(1, abs=0.025)


def test_at_one_speed_a_delay_cannot_be_told_from_the_antennas_place(pos_filter, tmp_path):
    pos_filter("simulate", "-o", "drive", "--seed", 0, "--duration", 100, *ROBOT, *FAULTS, *RTK)
    pos_filter("train", "vehicle", "drive", "-o", "robot.yaml")
    fitted = read_parameter_file(tmp_path / "robot.yaml")
    assert set(fitted) == {"profile", "vehicle.scale", "vehicle.turn_scale"}


def test_a_long_drive_with_no_slip_gives_the_odometrys_record(pos_filter, tmp_path):
    pos_filter("simulate", "-o", "drive", "--duration", 300, *ROBOT)
    pos_filter("train", "vehicle", "drive", "-o", "robot.yaml")
    assert read_parameter_file(tmp_path / "robot.yaml")["fused.odometry_fault_distance_m"] > 300


def test_what_a_drive_does_not_determine_is_not_written(pos_filter, tmp_path):
    pos_filter("simulate", "-o", "drive", "--duration", 8, *ROBOT)
    said = pos_filter("train", "vehicle", "drive", "-o", "robot.yaml", status=2).err
    assert "antenna_m is left out" in said and "more turns" in said
    assert not (tmp_path / "robot.yaml").exists()


def test_a_robots_flags_need_its_profile(pos_filter):
    assert "--profile wheeled" in pos_filter("simulate", "-o", "x", "--skid", 0.1, status=2).err
