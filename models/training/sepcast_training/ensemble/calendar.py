"""ACE on the whole calendar, labelled by rule from NASA SRAG's list of storms."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import data_files, proton_dataset
from ..data.timeline import DAY_MINUTES, NEVER, STEP_MINUTES, Flags, Floats, Ints, to_minutes
from ..learning.prediction import CHUNK_ROWS
from ..scoring.warning_scores import (
    GRACE_MINUTES,
    LONGEST_GAP_MINUTES,
    Runs,
    WarningScores,
    find_runs,
    leads_of_onsets,
)
from .ace_features import ACE_CHANNELS, AceFeatures, AceReading
from .model import WINDOW

# The list has no ends. In a storm ACE reads about half again as much as GOES.
ENDED_UNDER_PFU = 15.0
LONGEST_DECAY_MINUTES = 7 * DAY_MINUTES
ELECTRONS_BEFORE_ONSET_MINUTES = 360
ROWS_PER_YEAR = 365.25 * DAY_MINUTES / STEP_MINUTES


@dataclass(frozen=True)
class StormLabels:
    calm: Flags
    """The rows that are neither in a listed storm, nor in the day after one."""
    minutes_to_storm: Ints
    onsets: Ints
    """The listed starts that follow calm, with electrons in the 6 hours before."""


@dataclass(frozen=True)
class Calendar:
    """One row for each of ACE's."""

    minutes: Ints
    years: Ints
    features: Tensor
    has_electrons: Flags
    labels: StormLabels

    def runs(self, raised: Flags) -> Runs:
        """The runs of `raised` on calm rows."""
        return find_runs(self.minutes, raised & self.labels.calm, DAY_MINUTES)

    def score(self, raised: Flags, year: int) -> WarningScores:
        """Scores one year's runs as `score_warnings` does, with the listed storms as the truth."""
        runs = self.runs(raised)
        minutes_left = self.labels.minutes_to_storm[runs.last_rows]
        gap_after = np.diff(self.minutes, append=self.minutes[-1])[runs.last_rows]
        lasts_until_storm = minutes_left <= np.clip(gap_after, GRACE_MINUTES, LONGEST_GAP_MINUTES)
        storm_starts = self.minutes[runs.last_rows] + minutes_left
        leads = storm_starts - self.minutes[runs.first_rows] - STEP_MINUTES
        is_hit = lasts_until_storm & (leads < DAY_MINUTES)

        onsets = self.labels.onsets
        onsets = onsets[pd.DatetimeIndex(onsets.astype("datetime64[m]")).year == year]
        return WarningScores(
            leads=leads_of_onsets(onsets, storm_starts[is_hit], leads[is_hit]),
            false_alarms=int((~is_hit & (self.years[runs.first_rows] == year)).sum()),
        )

    def length_in_years(self, year: int) -> float:
        """How much of `year` has electrons."""
        return float(self.has_electrons[self.years == year].sum()) / ROWS_PER_YEAR


def ace_reading(windows: Tensor) -> AceReading:
    extract = AceFeatures(WINDOW)
    chunks = [extract(chunk) for chunk in torch.split(windows, CHUNK_ROWS)]
    return AceReading(
        features=torch.cat([chunk.features for chunk in chunks]),
        has_electrons=torch.cat([chunk.has_electrons for chunk in chunks]),
    )


def label_storms(
    listed: pd.DataFrame, minutes: Ints, protons_pfu: Floats, has_electrons: Flags
) -> StormLabels:
    """Labels ACE's rows from SRAG's list. A storm ends at the first low row after its peak."""
    listed = listed.dropna(subset="p10_start")
    listed = listed[listed["p10_peak_pfu"] >= 10].sort_values("p10_start")
    starts = to_minutes(listed["p10_start"])
    peaks = np.maximum(starts, to_minutes(listed["p10_peak_time"].fillna(listed["p10_start"])))
    low_stamps = np.append(minutes[protons_pfu < ENDED_UNDER_PFU], NEVER)
    ends = np.minimum(low_stamps[np.searchsorted(low_stamps, peaks)], peaks + LONGEST_DECAY_MINUTES)

    # Both are indexed by how many storms have started.
    calm_after = np.append(0, np.maximum.accumulate(ends + DAY_MINUTES))
    next_start = np.append(starts, np.iinfo(np.int32).max)
    storms_started = np.searchsorted(starts, minutes, side="right")

    electron_stamps = minutes[has_electrons]
    first_electron = np.searchsorted(electron_stamps, starts - ELECTRONS_BEFORE_ONSET_MINUTES)
    follows_electrons = np.searchsorted(electron_stamps, starts) > first_electron
    follows_calm = starts > calm_after[:-1]
    return StormLabels(
        calm=minutes > calm_after[storms_started],
        minutes_to_storm=next_start[storms_started] - minutes,
        onsets=starts[follows_calm & follows_electrons],
    )


def read_calendar(sepcast: Path, root: Path) -> Calendar:
    minutes, years, readings, protons_pfu = [], [], [], []
    # One year is read at a time, because only its features fit in memory beside the others'.
    for file in data_files(root / "ace"):
        data = proton_dataset(sepcast, [file], ACE_CHANNELS, WINDOW)
        minutes.append(data.minutes)
        years.append(data.years)
        readings.append(ace_reading(data.windows))
        last_hour = data.windows[:, -12:, ACE_CHANNELS.index("ace_p10")]
        protons_pfu.append(last_hour.nanmedian(dim=1).values.numpy())

    all_minutes = np.concatenate(minutes)
    has_electrons = torch.cat([reading.has_electrons for reading in readings]).numpy()
    listed = pd.read_csv(root / "cme/sep_events_srag.csv.gz")
    return Calendar(
        minutes=all_minutes,
        years=np.concatenate(years),
        features=torch.cat([reading.features for reading in readings]),
        has_electrons=has_electrons,
        labels=label_storms(listed, all_minutes, np.concatenate(protons_pfu), has_electrons),
    )
