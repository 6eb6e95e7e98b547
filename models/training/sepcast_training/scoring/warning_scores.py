"""A copy of how the binary counts hits and false alarms, for the search for levels."""

from dataclasses import dataclass

import numpy as np

from ..data.timeline import DAY_MINUTES, NEVER, STEP_MINUTES, Flags, Floats, Ints
from ..data.truth import Truth

# A warning is a hit if it lasts to within this long of the storm's start.
GRACE_MINUTES = 15
# A warning is taken to stand through a gap in the data of at most this long.
LONGEST_GAP_MINUTES = 60


@dataclass(frozen=True)
class WarningScores:
    leads: Floats
    """Minutes of warning for each onset. A miss has 0."""
    false_alarms: int

    @property
    def hits(self) -> int:
        return int((self.leads > 0).sum())


@dataclass(frozen=True)
class Runs:
    """Stretches of consecutive flagged rows."""

    first_rows: Ints
    last_rows: Ints


def find_runs(minutes: Ints, flagged: Flags, longest_gap_minutes: int) -> Runs:
    """A run ends at a row that is not flagged, or at a longer gap."""
    rows = np.flatnonzero(flagged)
    breaks = (np.diff(rows) > 1) | (np.diff(minutes[rows]) > longest_gap_minutes)
    return Runs(
        first_rows=np.concatenate([rows[:1], rows[1:][breaks]]),
        last_rows=np.concatenate([rows[:-1][breaks], rows[-1:]]),
    )


def leads_of_onsets(onsets: Ints, warned_starts: Ints, leads: Ints) -> Floats:
    """Each onset's lead, or 0 where it is not among `warned_starts`."""
    lead_by_start = dict(zip(warned_starts.tolist(), leads.tolist(), strict=True))
    return np.array([lead_by_start.get(onset, 0) for onset in onsets.tolist()], dtype=float)


def score_warnings(truth: Truth, warning: Flags) -> WarningScores:
    """A run of warning is a hit if it lasts until a storm starts, and else a false alarm."""
    minutes = truth.minutes
    runs = find_runs(minutes, warning & truth.calm, LONGEST_GAP_MINUTES)
    raised_at = minutes[runs.first_rows]
    last_warned_at = minutes[runs.last_rows]
    next_row_at = minutes[np.minimum(runs.last_rows + 1, len(minutes) - 1)]

    storm_stamps = np.append(minutes[truth.in_storm], NEVER)
    next_storm_at = storm_stamps[np.searchsorted(storm_stamps, raised_at, side="right")]
    stood_until = np.minimum(next_row_at, last_warned_at + LONGEST_GAP_MINUTES)
    deadline = np.maximum(last_warned_at + GRACE_MINUTES, stood_until)
    is_hit = next_storm_at <= np.minimum(deadline, raised_at + DAY_MINUTES)

    # A row is known only once its 5 minutes are over.
    leads = next_storm_at - raised_at - STEP_MINUTES
    return WarningScores(
        leads=leads_of_onsets(truth.onsets, next_storm_at[is_hit], leads[is_hit]),
        false_alarms=int((~is_hit).sum()),
    )
