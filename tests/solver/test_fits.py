"""The cv from past lives."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import lexifleet
from lexifleet.simulation.distributions import shape_of

LIVES = [870, 1010, 1100, 1180, 1240, 900, 1200]


def log_likelihood(distribution, mean, cv, failed, running):
    scale, spread = shape_of(distribution, cv)
    ended, passed = ([math.log(life / (mean * scale)) / spread for life in lives] for lives in (failed, running))
    if distribution == "weibull":
        total = sum(ended) - sum(map(math.exp, [*ended, *passed]))
    else:
        total = sum(map(math.log, [*map(NormalDist().pdf, ended), *(NormalDist().cdf(-z) for z in passed)]))
    return total - sum(math.log(spread * life) for life in failed)


@pytest.mark.parametrize("distribution", ["lognormal", "weibull"])
@pytest.mark.parametrize("ended", [1, 0.4])
def test_the_fit_has_the_highest_likelihood_and_finds_the_true_law(distribution, ended):
    rng = np.random.default_rng(1)
    true = rng.lognormal(7, 0.2936, 2000) if distribution == "lognormal" else 1000 * rng.weibull(3.714, 2000)
    end = np.quantile(true, ended)
    rows = [{"hours": round(float(min(life, end)), 2), "failed": bool(life <= end)} for life in true]
    fits = lexifleet.fit(rows)
    assert fits[0].distribution == distribution
    assert fits[0].cv_low < 0.3 < fits[0].cv_high < 1.2 * fits[0].cv_low
    lives = [[row["hours"] for row in rows if row["failed"] == state] for state in (True, False)]
    for fit in fits:
        assert (fit.failed, fit.running) == tuple(map(len, lives))
        best = log_likelihood(fit.distribution, fit.mean, fit.cv, *lives)
        assert fit.log_likelihood == pytest.approx(best, rel=1e-6)
        for mean, cv in [(1.001, 1), (0.999, 1), (1, 1.001), (1, 0.999)]:
            assert log_likelihood(fit.distribution, mean * fit.mean, cv * fit.cv, *lives) < best


@pytest.mark.parametrize(
    ("header", "failed", "running", "options"),
    [
        ("status", "1", "0", {}),
        ("status", "2", "1", {}),
        ("Status", "F", "S", {}),
        ("censored", "0", "1", {}),
        ("Still running", "", "yes", {}),
        ("Failed", "yes", "no", {}),
        ("Installed", "no", "yes", {}),
        ("How it ended", "Scrapped", "In service", {}),
        ("status", "0", "1", {"running": "status=1"}),
        ("Code", "X1", "X2", {"running": {"Code": "x2"}}),
    ],
)
def test_the_ways_to_mark_a_life_that_has_not_ended(header, failed, running, options):
    rows = [{"Hours run": life, header: failed if i < 5 else running} for i, life in enumerate(LIVES)]
    best, _ = lexifleet.fit(rows, strict=True, **options)
    assert (best.failed, best.running, best.distribution, round(best.cv, 2)) == (5, 2, "weibull", 0.12)


def test_the_command_fits_each_kind_and_gives_the_flags(cli, tmp_path):
    rows = [
        f"M{i % 2},{kind},{life * size}" for kind, size in (("seal", 1), ("belt", 3)) for i, life in enumerate(LIVES)
    ]
    (tmp_path / "past.csv").write_text("\n".join(["Machine,Part,Life", *rows]))
    out = cli("fit", "past.csv", "--type-column", "Part").out
    assert "Estimated from 14 components, all of which have failed." in out
    assert out.endswith("but not clearly.\nPlan with: --cv seal=12.4% --cv belt=12.4% --distribution weibull\n")


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("life\n5\n5\n", [], "past.csv: it takes at least two different lives that have ended"),
        ("life\n5\n0\n7\n", [], "past.csv: a life of 0 fits neither distribution"),
        ("life\n5\nabc\n7\n", [], "past.csv, line 3"),
        ("life,status\n5,1\n7,1\n", ["--running", "status=0"], "no row has '0' in column 'status'"),
        ("life,failed,censored\n5,1,0\n7,0,1\n", [], "give --running COLUMN=VALUE"),
        ("life\n1e-90\n1e90\n1\n", [], "past.csv"),
    ],
)
def test_lives_that_cannot_be_fitted_are_refused(cli, tmp_path, text, options, cause):
    (tmp_path / "past.csv").write_text(text)
    run = cli("fit", "past.csv", *options)
    assert (run.code, run.out) == (2, "")
    assert cause in run.err
