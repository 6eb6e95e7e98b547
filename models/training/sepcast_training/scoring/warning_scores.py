"""Scores: the binary's, and a copy of how it counts warnings, for the search for levels."""

from dataclasses import dataclass

import numpy as np

from ..data.timeline import DAY_MINUTES, STEP_MINUTES, Flags, Floats
from ..data.truth import Truth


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
