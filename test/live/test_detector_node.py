import math

from bench import Bench, error_m, fix_message, set_parameter, truth_m, wait_for_problem
from diagnostic_msgs.msg import DiagnosticStatus
from ros_pos_filter.msg import Verdict
from sensor_msgs.msg import NavSatFix


def first_words(verdicts):
    return [verdict for verdict in verdicts if not verdict.revision]


def test_each_fix_gets_a_verdict_and_a_screened_fix(rig):
    bench = Bench(rig)
    heard, screened = rig.listen(Verdict, "fix/verdict"), rig.listen(NavSatFix, "fix/screened")
    bench.start("detector")
    sent = [fix_message(second) for second in range(40)]
    sent[5].header.stamp.nanosec = 123  # Finer than a float holds.
    sent[20] = fix_message(20, latitude=math.nan)
    sent[30] = fix_message(30, truth_m(30) + 80)
    for message in sent:
        bench.fixes.publish(message)
    rig.wait(lambda: len(first_words(heard)) == len(screened) == 40, "every verdict")
    verdicts = first_words(heard)
    assert all(v.fix in sent for v in heard if v.revision)

    assert [v.header for v in verdicts] == [m.header for m in sent]
    assert (verdicts[5].action, verdicts[5].fix, screened[5]) == ("accepted", sent[5], sent[5])
    assert (verdicts[20].action, verdicts[20].cause) == ("invalid", "not_finite")
    assert screened[20].status.status == -1
    assert verdicts[30].action != "accepted"
    assert verdicts[30].speed_m_s > verdicts[30].speed_limit_m_s
    assert error_m(screened[30]) < 10 < math.sqrt(screened[30].position_covariance[0])
    rig.wait(lambda: rig.status("detector: fix").values["received"] == "40", "the counts")
    assert rig.status("detector: fix").values["invalid"] == "1"


def test_when_every_fix_is_refused_the_named_parameter_mends_it(rig):
    bench = Bench(rig)
    verdicts = rig.listen(Verdict, "fix/verdict")
    [detector] = bench.start("detector")
    for second in range(35):
        bench.fixes.publish(fix_message(second, status={"status": -1}))
    status = wait_for_problem(rig, "detector: fix", "all_fixes_refused")
    assert status.level == DiagnosticStatus.ERROR
    assert "screening.accept_no_fix_status" in status.message
    rig.wait_for_nodes("detector")
    assert detector.log.count("all_fixes_refused") == 1  # Reported thrice by now.

    assert set_parameter(rig, "detector", "screening.accept_no_fix_status", True).successful
    bench.fixes.publish(fix_message(35, status={"status": -1}))
    rig.wait(lambda: len(verdicts) == 36, "the last verdict")
    assert [v.action for v in verdicts[-2:]] == ["invalid", "accepted"]


def test_a_missing_covariance_is_a_warning_until_its_stand_in_is_set(rig):
    bench = Bench(rig)
    bench.start("detector", node__silence_s=3600)
    unstated = fix_message(0)
    unstated.position_covariance[:] = 0.0
    bench.fixes.publish(unstated)
    wait_for_problem(rig, "detector: fix", "unusable_covariance", "screening.default_sigma_m")
    assert set_parameter(rig, "detector", "screening.default_sigma_m", 2.25).successful
    unstated.header.stamp.sec += 1
    bench.fixes.publish(unstated)
    rig.wait(lambda: rig.status("detector: fix").values["received"] == "2", "the next fix")
    assert rig.status("detector: fix").level == DiagnosticStatus.OK
