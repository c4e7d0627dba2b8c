"""How much work a search thinks that it could give away."""

import pytest

from lexifleet_worker.balancing import Burst, Outlook


def after(estimates, outlook=None):
    """A second each, with a million of effort."""
    outlook = outlook or Outlook()
    for left in estimates:
        outlook.add(Burst(1, 10**6, "sweep", left))
    return outlook


@pytest.mark.parametrize(
    ("estimates", "seconds"),
    [
        ([None] * 3, 3),  # As long again.
        ([100, 99, 98], 49),  # Half of what is left, at its pace so far.
        ([100, 50, 1], 0.01),
        ([10**8], 50),  # Until it has a pace of its own, an estimate is taken as effort.
        ([100, 50, 1, 1, 1], 2),  # It is stuck, so the estimate was wrong.
        ([100, 1, 100, 99], 49.5),  # The pace of an earlier job does not count.
    ],
)
def test_the_outlook_follows_the_job_s_own_estimate(estimates, seconds):
    assert after(estimates).seconds() == pytest.approx(seconds, abs=0.001)


def test_another_job_type_s_estimate_is_no_progress():
    outlook = after([10**9, 10**9 - 1])
    outlook.forget_estimate()
    assert after([1, 0.99], outlook).seconds() == pytest.approx(49.5)


def test_with_no_estimate_a_job_is_expected_to_last_as_long_as_those_before_it():
    assert [after([None] * 3).seconds(history) for history in (1, 10, 1000)] == [3, 10, 24]
    assert after([100, 50, 1]).seconds(1000) == pytest.approx(0.01, abs=0.001)
