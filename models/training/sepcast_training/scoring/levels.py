"""Chooses warning and watch levels from out-of-fold forecasts."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_curve
from torch import Tensor

from ..data.truth import Truth
from .warning_rule import Levels, held, warning
from .warning_scores import WarningScores, score_warnings

HOLD_MINUTES = 240
CANDIDATE_LEVELS = (None, *(step / 20 for step in range(19, 1, -1)))
# Below 0.2, out-of-fold warnings lose much of the lead that a rule with no model has.
# Storms above 100 MeV cross within minutes, so there any lead costs more false alarms.
WARNING_FAR = {"p10": 0.2, "p100": 0.3}
WATCH_FAR = 0.5


def excess_far(truth: Truth, scores: WarningScores) -> float:
    """The false alarm ratio, less the false alarms that observed rows raise with no model.

    The early years' glitches raise many of those, and no level can prevent them.
    """
    observed_only = held(truth, np.zeros_like(truth.calm), HOLD_MINUTES)
    excess = max(scores.false_alarms - score_warnings(truth, observed_only).false_alarms, 0)
    return excess / max(excess + scores.hits, 1)


def usefulness(scores: WarningScores) -> float:
    """Half a point for each hit, and up to a point more for its first hour of lead."""
    return 0.5 * scores.hits + float(np.minimum(scores.leads, 60).sum()) / 60


def choose_levels(truth: Truth, forecasts: pd.DataFrame) -> Levels:
    """The most useful levels within each false alarm budget, or the surest if none is."""

    def rank(levels: Levels, budget: float) -> tuple[float, float]:
        scores = score_warnings(truth, warning(truth, forecasts, levels))
        return -max(excess_far(truth, scores), budget), usefulness(scores)

    candidates = [
        Levels(truth.channel, truth.threshold_pfu, within_60, within_180, None, HOLD_MINUTES)
        for within_60, within_180 in product(CANDIDATE_LEVELS, repeat=2)
    ]
    best = max(candidates, key=lambda levels: rank(levels, WARNING_FAR[truth.channel]))
    lower = [level for level in CANDIDATE_LEVELS if level and level < (best.warn_storm_180 or 1)]
    watch = max(
        lower, key=lambda level: rank(replace(best, warn_storm_180=level), WATCH_FAR), default=None
    )
    return replace(best, watch_storm_180=watch)


def best_f1_level(chances: Tensor, observed: Tensor) -> float:
    known = ~observed.isnan()
    precision, recall, levels = precision_recall_curve(observed[known], chances[known])
    return float(levels[(precision * recall / (precision + recall).clip(min=1e-9)).argmax()])
