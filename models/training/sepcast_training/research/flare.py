"""Jiao and others (2020): a mixed LSTM for whether a region flares, and how strongly."""

import math

import pandas as pd
import torch
from torch import Tensor

from ..learning.layers import Standardise
from ..learning.loop import cosine_adamw, fit, random_batches
from ..learning.losses import cross_entropy, mean_where_known
from ..learning.prediction import predict
from ..outlooks.flare import FILES, MixedLstm, split
from ..outlooks.run import TrainingRun
from .metrics import tss_and_f1

LEADS = (0, 6, 12, 24)
# The paper's classes are on the scale before GOES-16, which read 0.7 of today's.
OLD_SCALE = math.log10(0.7)


def joint_loss(scores: Tensor, flared: Tensor, peaks: Tensor, weights: Tensor) -> Tensor:
    """The paper's: r = 5, quiet rows at 0.2, and flares by their distance from the usual one."""
    quietness, misses = 5 * cross_entropy(scores[:, :4], flared), scores[:, 4:] - peaks.nan_to_num()
    rarity = 2 * peaks.nan_to_num().abs()
    losses = torch.where(flared == 1, rarity * (quietness + misses.square()), 0.2 * quietness)
    return mean_where_known(losses, flared, weights)


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    training, test = split(run.dataset("flare", FILES))
    centre = -5.84
    # The paper standardises raw values, whose squares need double precision.
    standardise = Standardise(training.windows.double())
    inputs, weights = standardise(training.windows).float(), training.columns(["weight"])
    flared = training.observed([f"flare_{lead}" for lead in LEADS])
    peak_names = [f"log_peak_{lead}" for lead in LEADS]
    peaks = training.observed(peak_names) + OLD_SCALE - centre
    network = MixedLstm(inputs.shape[2], 4, 8)

    def loss(rows: Tensor) -> Tensor:
        return joint_loss(network(inputs[rows]), flared[rows], peaks[rows], weights[rows])

    steps = run.steps(4000)
    batches = random_batches(torch.arange(len(inputs)), steps, 40)
    fit(network, cosine_adamw(network, steps), batches, loss)
    scores = predict(network, standardise(test.windows).float())
    yesterday_peak, yesterday_mx = test.columns(["yesterday_log_peak", "yesterday_old_mx"]).T
    rows = []
    for at in range(len(LEADS)):
        seen = test.observed([peak_names[at]])[:, 0] + OLD_SCALE
        known = test.observed([f"flare_{LEADS[at]}"])[:, 0].isfinite() & yesterday_mx.isfinite()
        seen, peak = seen[known], scores[known, 4 + at] + centre
        # With a margin for rounding, since M1.0 is exactly -5.
        strong = (seen >= -5.0001).float()
        rows.append(
            {
                "lead": LEADS[at],
                "MSE": float((peak - seen).square().nanmean()),
                "yesterday's MSE": float(
                    (yesterday_peak[known] + OLD_SCALE - seen).square().nanmean()
                ),
                "TSS": tss_and_f1((scores[known, at] >= 0) & (peak >= -5), strong)[0],
                "yesterday's TSS": tss_and_f1(yesterday_mx[known], strong)[0],
            }
        )
    return {"The paper's method from 2015 (paper: MSE 0.25, TSS 0.51)": pd.DataFrame(rows)}
