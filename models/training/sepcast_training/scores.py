"""Scores: the binary's, and a copy of how it counts warnings, for the search for levels."""

import json
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .timeline import DAY_MINUTES, STEP_MINUTES, TIME_FORMAT, Flags, Floats
from .truth import Truth

# The scores that manifests and reports take from `sepcast verify --json`.
WARNING_SCORES = ("hits", "false_alarms", "far", "pod_30min", "median_lead_min", "calm_time_warned")
FLUX_SCORES = (
    *("all_ratio", "band_coverage", "active_ratio"),
    *("rise_mae", "rise_ratio", "band_coverage_rise", "band_score_rise"),
)


def verify(command: Sequence[str | Path], *tables: pd.DataFrame) -> dict[str, Any]:
    """Runs a `verify` command of the binary, with `tables` as its files."""
    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder) / f"{number}.csv" for number in range(len(tables))]
        for table, file in zip(tables, files, strict=True):
            table.to_csv(file, index=False, date_format=TIME_FORMAT)
        return dict(json.loads(subprocess.check_output([*command, *files, "--json"])))


def verify_protons(sepcast: Path, channel: str, table: pd.DataFrame) -> dict[str, Any]:
    """`table` has `time`, the observed `channel`, and that channel's hindcast with no prefix."""
    hindcast = table.drop(columns=channel).set_index("time").add_prefix(prefix(channel))
    command: list[str | Path] = [sepcast, "verify", "--channel", channel]
    return verify(command, hindcast.reset_index(), table[["time", channel]])


def prefix(channel: str) -> str:
    """What a channel's columns start with in a hindcast."""
    return "" if channel == "p10" else f"{channel}_"


@dataclass(frozen=True)
class WarningScores:
    leads: Floats
    """Minutes of warning for each onset. A miss has 0."""
    false_alarms: int

    @property
    def hits(self) -> int:
        return int((self.leads > 0).sum())


def score_warnings(truth: Truth, warning: Flags) -> WarningScores:
    """A run of warning is a hit if it lasts until a storm starts, and else a false alarm."""
    minutes = truth.minutes
    rows = np.flatnonzero(warning & truth.calm)
    breaks = (np.diff(rows) > 1) | (np.diff(minutes[rows]) > 60)
    raised = minutes[np.concatenate([rows[:1], rows[1:][breaks]])]
    last_rows = np.concatenate([rows[:-1][breaks], rows[-1:]])
    lowered = minutes[last_rows]
    next_seen = minutes[np.minimum(last_rows + 1, len(minutes) - 1)]

    storm_stamps = np.append(minutes[truth.in_storm], np.iinfo(np.int64).max)
    next_storm = storm_stamps[np.searchsorted(storm_stamps, raised, side="right")]
    deadline = np.maximum(lowered + 3 * STEP_MINUTES, np.minimum(next_seen, lowered + 60))
    followed = next_storm <= np.minimum(deadline, raised + DAY_MINUTES)

    lead = next_storm - raised - STEP_MINUTES
    lead_of = dict(zip(next_storm[followed].tolist(), lead[followed].tolist(), strict=True))
    leads = np.array([lead_of.get(onset, 0) for onset in truth.onsets.tolist()], dtype=float)
    return WarningScores(leads, int((~followed).sum()))
