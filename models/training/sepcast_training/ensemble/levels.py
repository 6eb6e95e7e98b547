"""Chooses each model's levels on the years that it is not scored on."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ..data.timeline import minutes_since
from ..data.truth import Truth
from ..scoring.levels import choose_levels
from ..scoring.warning_rule import Levels, warning
from ..scoring.warning_scores import WarningScores, score_warnings
from .calendar import Calendar
from .folds import Folds
from .members import CLEAN_FROM, LeftOutYears

HOLD_MINUTES = 480
CANDIDATES = [step / 40 for step in range(4, 37)]
# Just under the chance that a slow climb near the limit is given, so that one always warns.
LINGERING_LEVEL = 0.75
RENEWING_LEVEL = 0.2
WARNING_FALSE_ALARMS_PER_STORM = 0.22
WATCH_FALSE_ALARMS_PER_STORM = 0.55
BLIND_FALSE_ALARMS_PER_YEAR = 5.0

Tally = Mapping[float, Mapping[int, WarningScores]]
"""By level and year."""


def _lowest_within(tally: Tally, allowed: Mapping[int, float], left_out: LeftOutYears) -> float:
    """The lowest level from which on the other years have no more false alarms than `allowed`."""
    years = [year for year in allowed if year not in left_out]
    budget = sum(allowed[year] for year in years)
    too_low = [at for at in CANDIDATES if sum(tally[at][y].false_alarms for y in years) > budget]
    return min((at for at in CANDIDATES if at > max(too_low, default=0)), default=CANDIDATES[-1])


def choose(folds: Folds, calendar: Calendar) -> dict[LeftOutYears, list[Levels]]:
    bare = Levels(
        "p10",
        10.0,
        None,
        None,
        None,
        HOLD_MINUTES,
        warn_storm_360=LINGERING_LEVEL,
        renew_storm_180=RENEWING_LEVEL,
    )
    years: dict[int, tuple[Truth, pd.DataFrame]] = {}
    for data, forecasts in folds.forecasts:
        for year in np.unique(data.years[data.years >= CLEAN_FROM]).tolist():
            own = data.rows["time"].dt.year == year
            years[year] = (Truth(data.where(own), "p10"), forecasts[own].reset_index(drop=True))

    def tally(levels: Levels) -> Tally:
        return {
            at: {
                year: score_warnings(truth, warning(truth, own, replace(levels, warn_storm_180=at)))
                for year, (truth, own) in years.items()
            }
            for at in CANDIDATES
        }

    # A watch is counted as a warning at its level would be, but nothing lower renews it.
    warnings, watches = tally(bare), tally(replace(bare, renew_storm_180=None))
    lengths = {year: calendar.length_in_years(year) for year in np.unique(calendar.years).tolist()}
    blind = {}
    for at in CANDIDATES:
        raised = minutes_since(calendar.minutes, folds.ace_chance >= at) < HOLD_MINUTES
        blind[at] = {year: calendar.score(raised, year) for year in lengths}

    def by_storms(counted: Tally, share: float, left_out: LeftOutYears) -> float:
        allowed = {year: share * len(truth.onsets) for year, (truth, _) in years.items()}
        return _lowest_within(counted, allowed, left_out)

    # >100 MeV is forecast from GOES alone, so its levels come from the years before ACE's.
    develop, forecasts = folds.forecasts[0]
    crew = choose_levels(Truth(develop, "p100"), forecasts)
    per_year = {year: BLIND_FALSE_ALARMS_PER_YEAR * length for year, length in lengths.items()}
    return {
        left_out: [
            replace(
                bare,
                warn_storm_180=by_storms(warnings, WARNING_FALSE_ALARMS_PER_STORM, left_out),
                watch_storm_180=by_storms(watches, WATCH_FALSE_ALARMS_PER_STORM, left_out),
                blind_watch_storm_360=_lowest_within(blind, per_year, left_out),
            ),
            crew,
        ]
        for left_out in folds.models
    }
