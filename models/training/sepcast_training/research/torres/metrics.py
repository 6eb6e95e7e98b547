"""The papers' own scores. Torres's lags (thesis section 4.3.2) are in steps."""

import math

import numpy as np

from ...data.timeline import STEP_MINUTES, Floats, Ints, ln_flux, value_after
from ...data.truth import Truth

MAX_LAG_STEPS = 24


def best_lag(seen: Floats, shifted: Floats) -> int:
    """The shift, among the rows of `shifted`, that brings the forecast closest to `seen`."""
    errors = np.ma.masked_invalid(np.abs(shifted - seen)).mean(axis=1)
    return int(errors.argmin())


def crossing_lag(truth: Truth, forecast: Floats, rise: Ints) -> float:
    """From the observed crossing to the forecast's. With none, to two hours past the peak."""
    first, last = truth.minutes[rise[[0, -1]]]
    event = truth.rows_between(first, last + MAX_LAG_STEPS * STEP_MINUTES)
    observed = event[truth.flux[event] >= truth.threshold_pfu][0]
    predicted = np.append(event[forecast[event] >= math.log(truth.threshold_pfu)], event[-1])[0]
    return float(truth.minutes[predicted] - truth.minutes[observed]) / STEP_MINUTES


def score_on_rises(truth: Truth, issued: Floats, horizon: int) -> dict[str, float]:
    """`issued` is the ln flux forecast from each row. Every score is a mean over storms."""
    seen = ln_flux(truth.flux)
    offsets = [lag * STEP_MINUTES - horizon for lag in range(MAX_LAG_STEPS + 1)]
    shifted = np.stack([value_after(truth.minutes, issued, offset) for offset in offsets])
    per_storm = []
    for onset, rise in zip(truth.onsets, truth.rises, strict=True):
        early = rise[truth.minutes[rise] <= onset]
        per_storm.append(
            [
                np.nanmean(np.abs(shifted[0, rise] - seen[rise])),
                best_lag(seen[rise], shifted[:, rise]),
                best_lag(seen[early], shifted[:, early]),
                crossing_lag(truth, shifted[0], rise),
            ]
        )
    names = ("MAE", "O2P lag", "O2T lag", "ln(10) lag")
    return dict(zip(names, np.mean(per_storm, axis=0).tolist(), strict=True))
