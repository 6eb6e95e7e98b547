"""ACE on the whole calendar, labelled by rule from NASA SRAG's list of storms."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import data_files, proton_dataset
from ..data.timeline import DAY_MINUTES, STEP_MINUTES, Flags, Floats, Ints, to_minutes
from ..protons.examples import CHUNK_ROWS
from ..scoring.warning_scores import WarningScores
from .ace_features import ACE_CHANNELS, AceFeatures
from .model import WINDOW

# The list has no ends. In a storm ACE reads about half again as much as GOES.
ENDED_UNDER_PFU = 15.0
LONGEST_DECAY_MINUTES = 7 * DAY_MINUTES


@dataclass(frozen=True)
class Calendar:
    """One row for each of ACE's."""

    minutes: Ints
    years: Ints
    features: Tensor
    has_electrons: Flags
    calm: Flags
    """Neither in a listed storm, nor in the day after one."""
    minutes_to_storm: Ints
    onsets: Ints
    """The listed starts that follow calm, with electrons in the 6 hours before."""

    def runs(self, raised: Flags) -> tuple[Ints, Ints]:
        """The first and last row of each run of `raised` on calm rows."""
        rows = np.flatnonzero(raised & self.calm)
        breaks = (np.diff(rows) > 1) | (np.diff(self.minutes[rows]) > DAY_MINUTES)
        return np.r_[rows[:1], rows[1:][breaks]], np.r_[rows[:-1][breaks], rows[-1:]]

    def score(self, raised: Flags, year: int) -> WarningScores:
        """As warnings are scored: a run must last to within 15 minutes of a start, or its gap."""
        first, last = self.runs(raised)
        gap = np.diff(self.minutes, append=self.minutes[-1])[last]
        followed = self.minutes_to_storm[last] <= np.clip(gap, 15, 60)
        start = self.minutes[last] + self.minutes_to_storm[last]
        lead = start - self.minutes[first] - STEP_MINUTES
        followed &= lead < DAY_MINUTES
        lead_of = dict(zip(start[followed].tolist(), lead[followed].tolist(), strict=True))
        own = self.onsets[
            self.onsets.astype("datetime64[m]").astype("datetime64[Y]") == np.datetime64(str(year))
        ]
        leads = np.array([lead_of.get(onset, 0) for onset in own.tolist()], dtype=float)
        return WarningScores(leads, int((~followed & (self.years[first] == year)).sum()))

    def length_in_years(self, year: int) -> float:
        return float(self.has_electrons[self.years == year].sum()) / (365.25 * 288)


def ace_features(windows: Tensor) -> tuple[Tensor, Flags]:
    extract = AceFeatures(WINDOW)
    features, usable = zip(*map(extract, torch.split(windows, CHUNK_ROWS)), strict=True)
    return torch.cat(features), torch.cat(usable).numpy()


def _read_years(sepcast: Path, root: Path) -> Iterator[tuple[Ints, Ints, Tensor, Flags, Floats]]:
    for file in data_files(root / "ace"):
        data = proton_dataset(sepcast, [file], ACE_CHANNELS, WINDOW)
        protons = data.windows[:, -12:, ACE_CHANNELS.index("ace_p10")].nanmedian(dim=1).values
        yield data.minutes, data.years, *ace_features(data.windows), protons.numpy()


def read_calendar(sepcast: Path, root: Path) -> Calendar:
    parts = list(zip(*_read_years(sepcast, root), strict=True))
    minutes, years, _, has_electrons, protons = (np.concatenate(part) for part in parts)
    listed = pd.read_csv(root / "cme/sep_events_srag.csv.gz").dropna(subset="p10_start")
    listed = listed[listed["p10_peak_pfu"] >= 10].sort_values("p10_start")
    starts = to_minutes(listed["p10_start"])
    peaks = np.maximum(starts, to_minutes(listed["p10_peak_time"].fillna(listed["p10_start"])))

    lows = np.append(minutes[protons < ENDED_UNDER_PFU], np.iinfo(np.int64).max)
    ends = np.minimum(lows[np.searchsorted(lows, peaks)], peaks + LONGEST_DECAY_MINUTES)
    busy_until = np.r_[0, np.maximum.accumulate(ends + DAY_MINUTES)]
    begun = np.searchsorted(starts, minutes, side="right")
    seen = minutes[has_electrons]
    is_seen = np.searchsorted(seen, starts) > np.searchsorted(seen, starts - 360)
    return Calendar(
        minutes=minutes,
        years=years,
        features=torch.cat(parts[2]),
        has_electrons=has_electrons,
        calm=minutes > busy_until[begun],
        minutes_to_storm=np.append(starts, np.iinfo(np.int32).max)[begun] - minutes,
        onsets=starts[(starts > busy_until[:-1]) & is_seen],
    )
