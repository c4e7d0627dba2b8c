"""How much work a search thinks that it could give away."""

import pytest

from lexifleet_worker.balancing import Outlook


def after(estimates):
    outlook = Outlook()
    for left in estimates:
        outlook.add(1, left)
    return outlook


@pytest.mark.parametrize(
    ("estimates", "seconds"),
    [
        ([None] * 3, 3),  # As long again.
        ([100, 99, 98], 49),  # Half of what is left, at its pace so far.
        ([100, 50, 1], 0.01),
        ([100, 50, 1, 1, 1], 2),  # It is stuck, so the estimate was wrong.
        ([100, 1, 100, 99], 49.5),  # The pace of an earlier job does not count.
    ],
)
def test_the_outlook_follows_the_job_s_own_estimate(estimates, seconds):
    assert after(estimates).seconds == pytest.approx(seconds, abs=0.001)


def test_another_job_type_s_estimate_is_no_progress():
    outlook = after([10**9, 10**9 - 1])
    outlook.forget_estimate()
    outlook.add(1, 1)
    outlook.add(1, 0.99)
    assert outlook.seconds == pytest.approx(49.5)
