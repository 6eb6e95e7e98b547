"""What happened in one observed channel: its storms, their onsets and their rises."""

from functools import cached_property

import numpy as np

from .dataset import THRESHOLDS_PFU, Dataset
from .timeline import DAY_MINUTES, Flags, Floats, Ints

RELEASE_SHARE = 0.7
RELEASE_ROWS = 24
RESET_GAP_MINUTES = 720
ONSET_HISTORY_MINUTES = 120
ONSET_HISTORY_ROWS = 20
LONGEST_RISE_MINUTES = 360
START_MINUTES = 30
"""The daemon starts a storm on three present rows within this long."""


class Truth:
    def __init__(self, data: Dataset, channel: str) -> None:
        self.channel = channel
        self.threshold_pfu = THRESHOLDS_PFU[channel]
        self.observed: Flags = data.flux(channel) >= 0
        """Which of the dataset's rows have a value. Every other attribute covers only those."""
        self.rows = data.rows[self.observed]
        self.minutes: Ints = data.minutes[self.observed]
        # In single precision, a flux of exactly 0.7 pfu would fall on the wrong side of a rule.
        self.flux: Floats = self.rows[channel].to_numpy(np.float64)
        self.in_storm: Flags = self.rows[f"{channel}_in_storm"].to_numpy() == 1
        self.minutes_to_storm: Floats = self.rows[f"{channel}_minutes_to_storm"].to_numpy(float)
        minutes_since_storm = self.rows[f"{channel}_minutes_since_storm"].to_numpy()
        self.calm: Flags = ~(minutes_since_storm <= DAY_MINUTES)
        """The rows with no storm in the day before. Those before any storm have NaN minutes."""

    def rows_between(self, first_minute: int, last_minute: int) -> Ints:
        first, end = np.searchsorted(self.minutes, [first_minute, last_minute + 1])
        return np.arange(first, end)

    @cached_property
    def onsets(self) -> Ints:
        """Stamps of the storm starts that follow a day without one, and two hours of data."""
        stamps = self.minutes[self.in_storm]
        starts = stamps[np.diff(stamps, prepend=-np.inf) > DAY_MINUTES]
        below = self.flux < self.threshold_pfu
        onsets = []
        for start in starts:
            history = self.rows_between(start - ONSET_HISTORY_MINUTES, start - 1)
            if below[history].sum() >= ONSET_HISTORY_ROWS:
                onsets.append(start)
        return np.array(onsets, dtype=np.int64)

    @cached_property
    def rises(self) -> list[Ints]:
        """Each onset's rows, from the last under a tenth of the threshold to the day's peak."""
        rises = []
        for onset in self.onsets:
            before = self.rows_between(onset - LONGEST_RISE_MINUTES, onset)
            low = before[self.flux[before] < self.threshold_pfu / 10]
            after = self.rows_between(onset, onset + DAY_MINUTES)
            peak = after[self.flux[after].argmax()]
            first = low[-1] if len(low) else before[0]
            rises.append(np.arange(first, peak + 1))
        return rises

    @cached_property
    def low_after_long_gap(self) -> Flags:
        """The rows at which the daemon closes whatever was open, as uncertain."""
        gaps = np.diff(self.minutes, prepend=self.minutes[:1])
        return (gaps > RESET_GAP_MINUTES) & (self.flux < self.threshold_pfu)

    @cached_property
    def storm_state(self) -> Flags:
        """Where the daemon is in its `storm` state, which outlasts the storm rows."""
        state = np.zeros(len(self.flux), dtype=bool)
        open_storm, high_rows, low_rows = False, 0, 0
        for row, flux in enumerate(self.flux.tolist()):
            high_rows = high_rows + 1 if flux >= self.threshold_pfu else 0
            low_rows = low_rows + 1 if flux < RELEASE_SHARE * self.threshold_pfu else 0
            starts = high_rows >= 3 and self.minutes[row] - self.minutes[row - 2] <= START_MINUTES
            released = low_rows >= RELEASE_ROWS or self.low_after_long_gap[row]
            open_storm = starts or (open_storm and not released)
            state[row] = open_storm
        return state
