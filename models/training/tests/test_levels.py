"""The search for levels."""

import numpy as np
import pandas as pd

from sepcast_training.scoring.levels import (
    Candidate,
    best_within_budget,
    lowest_level,
    most_useful_levels,
)

CANDIDATES = [
    Candidate("silent", false_alarms=1, usefulness=0),
    Candidate("sure", false_alarms=1, usefulness=5),
    Candidate("middling", false_alarms=3, usefulness=8),
    Candidate("as useful", false_alarms=3, usefulness=8),
    Candidate("eager", false_alarms=4, usefulness=9),
]


def test_the_first_of_the_most_useful_within_the_budget_wins():
    assert best_within_budget(CANDIDATES, budget=3) == "middling"


def test_where_none_is_within_the_budget_the_fewest_false_alarms_win():
    assert best_within_budget(CANDIDATES, budget=0) == "sure"


def test_a_level_does_not_gain_by_joining_false_alarms_into_one():
    assert lowest_level({0.1: 1, 0.2: 5, 0.3: 2, 0.4: 0}, budget=2) == 0.3


def test_a_watch_takes_an_earlier_chance_that_a_warning_cannot_afford(timeline):
    truth = timeline([0.2] * 200 + [20.0] * 10)
    chance = np.zeros(210)
    chance[[20, 175]] = 0.32
    chance[195] = 0.62
    forecasts = pd.DataFrame(
        {"p10_ln_30": -1.0, "p10_ln_60": -1.0, "p10_storm_60": 0.0, "p10_storm_180": chance}
    )
    levels = most_useful_levels(truth, forecasts)
    assert (levels.warn_storm_180, levels.watch_storm_180) == (0.6, 0.3)
