"""A copy of the daemon's warning rule, so that levels can be chosen without running it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.dataset import HORIZONS_MINUTES
from ..data.timeline import STEP_MINUTES, Flags, Floats
from ..data.truth import RELEASE_SHARE, Truth

NEAR_HOLD_ROWS = 6


@dataclass(frozen=True, kw_only=True)
class Levels:
    """One entry of a manifest's `thresholds`. A level of None never triggers."""

    channel: str
    threshold_pfu: float
    warn_storm_60: float | None = None
    warn_storm_180: float | None = None
    watch_storm_180: float | None = None
    hold_minutes: int
    warn_storm_360: float | None = None
    watch_storm_360: float | None = None
    blind_watch_storm_360: float | None = None
    renew_storm_180: float | None = None


def _latest_row(happened: Flags) -> Floats:
    """For each row, the number of the latest flagged row up to it, or -inf before the first."""
    latest: Floats = np.maximum.accumulate(np.where(happened, np.arange(len(happened)), -np.inf))
    return latest


def held(truth: Truth, triggers: Flags, hold_minutes: int, renewals: Flags | bool = False) -> Flags:
    """The rows at which a warning stands.

    A trigger or a row at the threshold raises it, and it stands through a storm or until its hold
    lapses. The hold counts present rows, starts anew at a renewal, and goes on near the threshold.
    """
    rows = np.arange(len(truth.flux))
    raises = triggers | (truth.flux >= truth.threshold_pfu)
    near_threshold = truth.flux >= RELEASE_SHARE * truth.threshold_pfu
    within_hold = rows - _latest_row(raises | renewals) < hold_minutes / STEP_MINUTES
    within_hold |= rows - _latest_row(near_threshold) < NEAR_HOLD_ROWS

    after_storm = np.concatenate([[False], truth.storm_state[:-1]])
    closes = ~within_hold | after_storm | truth.low_after_long_gap
    raised_since_closing = _latest_row(raises) >= np.maximum(_latest_row(closes), 0)
    return (within_hold & raised_since_closing) | truth.storm_state


def warning(truth: Truth, forecasts: pd.DataFrame, levels: Levels) -> Flags:
    """The observed rows at which the daemon would be under a warning or in a storm."""

    def reaches(output: str, level: float | None) -> Flags:
        if level is None:
            return np.zeros_like(truth.calm)
        values: Floats = forecasts[f"{levels.channel}_{output}"].to_numpy()
        return values[truth.observed] >= level

    triggers = reaches("storm_60", levels.warn_storm_60)
    triggers |= reaches("storm_180", levels.warn_storm_180)
    triggers |= reaches("storm_360", levels.warn_storm_360)
    for minutes in HORIZONS_MINUTES:
        triggers |= reaches(f"ln_{minutes}", math.log(levels.threshold_pfu))
    renewals = reaches("storm_180", levels.renew_storm_180)
    return held(truth, triggers, levels.hold_minutes, renewals)
