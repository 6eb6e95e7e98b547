"""Jiao and others (2020): a mixed LSTM for whether a region flares, and how strongly."""

import math

import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import Dataset
from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import cross_entropy, mean_where_known
from ..learning.prediction import predict
from ..outlooks.flare import FILES, MixedLstm, training_and_test
from ..outlooks.run import TrainingRun
from ..report import Row
from .metrics import tss

LEAD_HOURS = (0, 6, 12, 24)
# The paper's classes are on the scale before GOES-16, which read 0.7 of today's.
TO_OLD_SCALE = math.log10(0.7)
USUAL_LOG_PEAK = -5.84
STEPS = 4000
BATCH = 40


def joint_loss(scores: Tensor, flared: Tensor, peaks: Tensor, weights: Tensor) -> Tensor:
    """The paper's loss, with r = 5. `peaks` are counted from the usual one.

    A quiet row has a weight of 0.2, and a flare counts by its distance from the usual peak.
    """
    flare_logits, forecast_peaks = scores.chunk(2, dim=1)
    flare_loss = 5 * cross_entropy(flare_logits, flared)
    peak_loss = (forecast_peaks - peaks.nan_to_num()).square()
    rarity = 2 * peaks.nan_to_num().abs()
    losses = torch.where(flared == 1, rarity * (flare_loss + peak_loss), 0.2 * flare_loss)
    return mean_where_known(losses, flared, weights)


def _score_lead(test: Dataset, lead: int, flare_logit: Tensor, log_peak: Tensor) -> Row:
    yesterday_mx = test.column("yesterday_old_mx")
    known = test.column(f"observed_flare_{lead}").isfinite() & yesterday_mx.isfinite()
    observed_peak = test.column(f"observed_log_peak_{lead}")[known] + TO_OLD_SCALE
    yesterday_peak = test.column("yesterday_log_peak")[known] + TO_OLD_SCALE
    # M1.0 is exactly -5, so the limit has a margin for rounding.
    observed_mx = (observed_peak >= -5.0001).float()
    forecast_mx = (flare_logit[known] >= 0) & (log_peak[known] >= -5)
    return {
        "lead": lead,
        "MSE": float((log_peak[known] - observed_peak).square().nanmean()),
        "yesterday's MSE": float((yesterday_peak - observed_peak).square().nanmean()),
        "TSS": tss(forecast_mx, observed_mx),
        "yesterday's TSS": tss(yesterday_mx[known], observed_mx),
    }


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    training, test = training_and_test(run.dataset("flare", FILES))
    # The paper standardises raw values, whose squares need double precision.
    standardise = Standardise(training.windows.double())
    inputs = standardise(training.windows).float()
    weights = training.columns(["weight"])
    flared = training.observed([f"flare_{lead}" for lead in LEAD_HOURS])
    peaks = training.observed([f"log_peak_{lead}" for lead in LEAD_HOURS])
    peaks = peaks + TO_OLD_SCALE - USUAL_LOG_PEAK
    network = MixedLstm(inputs.shape[2], layers=4, outputs=2 * len(LEAD_HOURS))

    def loss(rows: Tensor) -> Tensor:
        return joint_loss(network(inputs[rows]), flared[rows], peaks[rows], weights[rows])

    steps = run.steps(STEPS)
    batches = random_batches(torch.arange(len(inputs)), steps, BATCH)
    fit(network, cosine_adamw(network, steps), batches, loss)

    flare_logits, forecast_peaks = predict(network, standardise(test.windows).float()).chunk(
        2, dim=1
    )
    table = []
    for column, lead in enumerate(LEAD_HOURS):
        log_peak = forecast_peaks[:, column] + USUAL_LOG_PEAK
        table.append(_score_lead(test, lead, flare_logits[:, column], log_peak))
    return {"The paper's method from 2015 (paper: MSE 0.25, TSS 0.51)": pd.DataFrame(table)}
