"""The daemon's warning rule, mirrored so that its levels can be chosen without running it."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..data.dataset import HORIZONS_MINUTES
from ..data.timeline import STEP_MINUTES, Flags, Floats, minutes_since
from ..data.truth import RELEASE_SHARE, Truth

NEAR_HOLD_ROWS = 6


@dataclass(frozen=True)
class Levels:
    """One entry of a manifest's `thresholds`. A level of None never triggers."""

    channel: str
    threshold_pfu: float
    warn_storm_60: float | None
    warn_storm_180: float | None
    watch_storm_180: float | None
    hold_minutes: int
    warn_storm_360: float | None = None
    watch_storm_360: float | None = None
    blind_watch_storm_360: float | None = None
    renew_storm_180: float | None = None


def held(truth: Truth, triggers: Flags, hold_minutes: int, renewals: Flags | bool = False) -> Flags:
    """Up from a trigger or a row at the threshold until the hold lapses, and through storms.

    A hold counts present rows, starts anew at a renewal, and goes on near the threshold.
    """
    rows = np.arange(len(truth.flux))

    def latest(happened: Flags) -> Floats:
        return rows - minutes_since(rows, happened)

    triggered = latest(triggers | (truth.flux >= truth.threshold_pfu))
    near = latest(truth.flux >= RELEASE_SHARE * truth.threshold_pfu)
    renewed = latest(triggers | renewals | (truth.flux >= truth.threshold_pfu))
    covered = (rows - renewed < hold_minutes / STEP_MINUTES) | (rows - near < NEAR_HOLD_ROWS)
    after_storm = np.concatenate([[False], truth.storm_state[:-1]])
    closed = latest(~covered | after_storm | truth.low_after_long_gap)
    return (covered & (triggered >= np.maximum(closed, 0))) | truth.storm_state


def warning(truth: Truth, forecasts: pd.DataFrame, levels: Levels) -> Flags:
    limits = {f"ln_{minutes}": math.log(levels.threshold_pfu) for minutes in HORIZONS_MINUTES} | {
        "storm_60": levels.warn_storm_60 or math.inf,
        "storm_180": levels.warn_storm_180 or math.inf,
    }
    if levels.warn_storm_360:
        limits["storm_360"] = levels.warn_storm_360
    triggers = truth.flux >= levels.threshold_pfu
    for output, limit in limits.items():
        triggers |= forecasts[f"{levels.channel}_{output}"].to_numpy()[truth.observed] >= limit
    chance = forecasts[f"{levels.channel}_storm_180"].to_numpy()[truth.observed]
    return held(
        truth, triggers, levels.hold_minutes, chance >= (levels.renew_storm_180 or math.inf)
    )
