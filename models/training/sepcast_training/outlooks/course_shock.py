"""What a CME's expected arrival adds to a course. DONKI begins in 2010, so it learns from then."""

import numpy as np
import pandas as pd
import torch
from sklearn.linear_model import Ridge
from torch import Tensor

from ..data.dataset import Dataset
from ..data.timeline import DAY_MINUTES
from ..learning.prediction import predict
from ..scoring.verify import verify
from .course_model import LEVELS, Course, shock_features
from .run import TrainingRun

OBSERVED = "goes/test/*"
# A correction does not help the nearer fluxes or the peak.
# Only `p10` gets one, since a shock adds few protons of high energy.
CORRECTED = ("flux_720", "flux_1440")
# The first outputs of the model have these columns in a hindcast.
COLUMNS = [f"{name}_{ahead}" for ahead in (180, 360, 720, 1440) for name in ("flux", "low", "high")]
COLUMNS += ["peak_1440", "peak_low_1440", "peak_high_1440"]


def _fit_shock_weights(data: Dataset, outputs: Tensor, rows: "pd.Series[bool]") -> Tensor:
    """Each storm counts alike, and an error counts for half a decade at most."""
    storm = np.cumsum(np.diff(data.minutes, prepend=0) > DAY_MINUTES)
    weights = torch.zeros(3, 3, len(LEVELS))
    for name in CORRECTED:
        level = LEVELS.index(name)
        error = data.observed([f"p10_{name}"])[:, 0].log10() - outputs[:, 3 * level]
        known = np.flatnonzero(rows & error.isfinite().numpy())
        line = Ridge(1.0, fit_intercept=False)
        share = 1 / np.bincount(storm[known])[storm[known]]
        line.fit(shock_features(data.windows[:, -1:])[known], error[known].clamp(-0.5, 0.5), share)
        weights[:, 0, level] = torch.tensor(line.coef_)
    return weights


def learn_shocks(run: TrainingRun, model: Course) -> pd.DataFrame:
    """Sets the model's correction, and returns its scores with each year left out in turn."""
    data = run.dataset("course", [OBSERVED, "cme/donki_cmes"])
    data = data.where((data.rows["subject"] == "earth") & (data.windows[:, -1, 0] >= 10).numpy())
    uncorrected, years = predict(model, data.windows), pd.Series(data.years)
    corrected = uncorrected.clone()
    for year in years.unique():
        model.shock_weights[:] = _fit_shock_weights(data, uncorrected, years != year)
        corrected[data.years == year] = predict(model, data.where(years == year).windows)
    model.shock_weights[:] = _fit_shock_weights(data, uncorrected, years > 0)

    def scores(outputs: Tensor) -> dict[str, float]:
        table = pd.DataFrame(10 ** outputs[:, : len(COLUMNS)].numpy(), columns=COLUMNS)
        observed = pd.concat(map(pd.read_csv, sorted(run.data.glob(OBSERVED))))[["time", "p10"]]
        hindcast = table.assign(time=data.rows["time"], warning=0, flux_30=None, flux_60=None)
        course = verify(run.sepcast, [], hindcast, observed)["course"]
        names = [*LEVELS[:4], "peak_at_start"]
        return {
            f"{name} {measure}": course[name][measure]
            for name in names
            for measure in ("ratio", "coverage")
        }

    both = {"without CMEs": scores(uncorrected), "with CMEs": scores(corrected)}
    return pd.DataFrame(both).rename_axis("score").reset_index()
