"""Torres's scores on rises. The lags (thesis section 4.3.2) are in steps."""

import math

import numpy as np
import pandas as pd

from ...data.timeline import STEP_MINUTES, Floats, Ints, ln_flux, value_after
from ...data.truth import Truth

MAX_LAG_STEPS = 24


def best_lag(observed: Floats, shifted: Floats) -> int:
    """The shift, among the rows of `shifted`, that brings the forecast closest to `observed`."""
    errors = np.ma.masked_invalid(np.abs(shifted - observed)).mean(axis=1)
    return int(errors.argmin())


def crossing_lag(truth: Truth, forecast: Floats, rise: Ints) -> float:
    """From the observed crossing to the forecast's. With none, to two hours past the peak."""
    first, last = truth.minutes[rise[[0, -1]]]
    event = truth.rows_between(first, last + MAX_LAG_STEPS * STEP_MINUTES)
    observed_row = event[truth.flux[event] >= truth.threshold_pfu][0]
    crossings = event[forecast[event] >= math.log(truth.threshold_pfu)]
    predicted_row = crossings[0] if len(crossings) else event[-1]
    return float(truth.minutes[predicted_row] - truth.minutes[observed_row]) / STEP_MINUTES


def score_on_rises(truth: Truth, issued: Floats, horizon: int) -> dict[str, float]:
    """`issued` is the ln flux forecast from each row. Every score is a mean over storms."""
    observed = ln_flux(truth.flux)
    offsets = [lag * STEP_MINUTES - horizon for lag in range(MAX_LAG_STEPS + 1)]
    shifted = np.stack([value_after(truth.minutes, issued, offset) for offset in offsets])
    per_storm = []
    for onset, rise in zip(truth.onsets, truth.rises, strict=True):
        until_onset = rise[truth.minutes[rise] <= onset]
        per_storm.append(
            {
                "MAE": np.nanmean(np.abs(shifted[0, rise] - observed[rise])),
                "O2P lag": best_lag(observed[rise], shifted[:, rise]),
                "O2T lag": best_lag(observed[until_onset], shifted[:, until_onset]),
                "ln(10) lag": crossing_lag(truth, shifted[0], rise),
            }
        )
    means = pd.DataFrame(per_storm).mean(skipna=False)
    return {str(name): float(mean) for name, mean in means.items()}
