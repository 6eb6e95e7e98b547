"""Arithmetic on a 5-minute series that has gaps."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

STEP_MINUTES = 5
DAY_MINUTES = 1440
NEVER = np.iinfo(np.int64).max
"""A stamp that is later than every row."""
FLOOR_PFU = 0.01
TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"


def to_minutes(stamps: "pd.Series[Any]") -> Ints:
    """Minutes since 1970."""
    naive = pd.to_datetime(stamps, utc=True).dt.tz_localize(None)
    return naive.to_numpy().astype("datetime64[m]").astype(np.int64)


def distinct_years(years: Ints) -> list[int]:
    return [int(year) for year in np.unique(years)]


def ln_flux(pfu: Floats) -> Floats:
    return np.log(np.maximum(pfu, FLOOR_PFU))


def value_after(minutes: Ints, values: Floats, offset_minutes: int) -> Floats:
    """The value `offset_minutes` after each row, or NaN where no row has that stamp."""
    wanted = minutes + offset_minutes
    rows = np.searchsorted(minutes, wanted).clip(max=len(minutes) - 1)
    return np.where(minutes[rows] == wanted, values[rows], np.nan)


def minutes_since(minutes: Ints, happened: Flags) -> Floats:
    """Minutes since the latest flagged row: 0 on one, infinite before the first."""
    latest: Floats = np.maximum.accumulate(np.where(happened, minutes, -np.inf))
    return minutes - latest


def sustained_flux(minutes: Ints, flux: Floats) -> Floats:
    """The highest threshold at which each row is one of three in a row that reach it.

    A row is a storm row exactly when this reaches the storm's threshold. Unlike a flag, it
    can be rescaled together with an augmented window.
    """
    offsets = range(-2 * STEP_MINUTES, 3 * STEP_MINUTES, STEP_MINUTES)
    five_rows = np.nan_to_num([value_after(minutes, flux, offset) for offset in offsets])
    least_of_three = [five_rows[first : first + 3].min(axis=0) for first in range(3)]
    return np.where(np.isnan(flux), np.nan, np.max(least_of_three, axis=0))
