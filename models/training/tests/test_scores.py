"""Storms, the warning rule and their scores, on timelines with one value per 5 minutes."""

import numpy as np
import pandas as pd
import pytest

from sepcast_training.data.timeline import sustained_flux
from sepcast_training.data.truth import Truth
from sepcast_training.protons.evaluate import before_flares
from sepcast_training.scoring.levels import most_useful_levels
from sepcast_training.scoring.warning_rule import held, warning
from sepcast_training.scoring.warning_scores import score_warnings

CALM = [0.2] * 100
STORM = [20.0] * 10


def flags(truth: Truth, rows) -> np.ndarray:
    return np.isin(np.arange(len(truth.flux)), rows)


def test_a_sustained_flux_needs_three_rows_in_a_row():
    flux = np.array([12, 12, 3, 12, 12, np.nan, 12, 3, 10, 11, 12])
    assert np.flatnonzero(sustained_flux(5 * np.arange(11), flux) >= 10).tolist() == [8, 9, 10]


def test_a_storm_within_a_day_of_another_is_no_onset(timeline):
    truth = timeline(CALM + STORM + CALM + STORM + CALM * 3 + STORM)
    assert (truth.onsets - truth.minutes[0]).tolist() == [500, 2600]


@pytest.mark.parametrize(
    ("rows", "lead", "false_alarms"),
    [(range(87, 100), 60, 0), (range(87, 98), 60, 0), (range(87, 97), 0, 1), ([99], 0, 0)],
    ids=["up to the start", "15 minutes short", "20 minutes short", "too late"],
)
def test_a_hit_stays_up_until_the_storm(timeline, rows, lead, false_alarms):
    truth = timeline(CALM + STORM)
    scores = score_warnings(truth, flags(truth, rows))
    assert (scores.leads.tolist(), scores.false_alarms) == ([lead], false_alarms)


def test_a_warning_lasts_its_hold_and_a_storm_until_two_low_hours(timeline):
    truth = timeline(CALM + STORM + [8.0] * 30 + CALM)
    up = held(truth, flags(truth, [10]), hold_minutes=120)
    assert np.flatnonzero(up).tolist() == [*range(10, 34), *range(100, 163)]


def test_the_chosen_level_keeps_the_hit_and_drops_the_false_alarm(timeline):
    truth = timeline(CALM * 2 + STORM)
    chance = 0.3 * flags(truth, [20]) + 0.5 * flags(truth, [185])
    forecasts = pd.DataFrame(
        {"p10_ln_30": -1.0, "p10_ln_60": -1.0, "p10_storm_60": chance, "p10_storm_180": chance}
    )
    scores = score_warnings(truth, warning(truth, forecasts, most_useful_levels(truth, forecasts)))
    assert (scores.leads.tolist(), scores.false_alarms) == ([70], 0)


def test_a_cut_slice_starts_an_hour_before_its_flare(timeline):
    truth = timeline(CALM + STORM)
    assert np.flatnonzero(~before_flares(truth, truth.minutes[0] + np.array([400, 900])))[0] == 68
