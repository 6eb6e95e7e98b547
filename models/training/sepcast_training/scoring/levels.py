"""Chooses the chances at which warnings and watches are raised.

`best_within_budget` is the only search. Each function after it says what a kind of model counts as
its false alarms and as its usefulness. Their forecasts must come from rows that it has not seen.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Generic, TypeVar

import numpy as np
import pandas as pd
from sklearn.metrics import precision_recall_curve
from torch import Tensor

from ..data.truth import Truth
from .warning_rule import Levels, held, warning
from .warning_scores import WarningScores, score_warnings

HOLD_MINUTES = 240
# The surest level comes first, so that it wins a tie. None never triggers.
CANDIDATE_LEVELS = (None, *(step / 20 for step in range(19, 1, -1)))
# Below 0.2, out-of-fold warnings lose much of the lead that a rule with no model has.
# Storms above 100 MeV cross within minutes, so there any lead costs more false alarms.
WARNING_FAR = {"p10": 0.2, "p100": 0.3}
WATCH_FAR = 0.5

Choice = TypeVar("Choice")


@dataclass(frozen=True)
class Candidate(Generic[Choice]):
    choice: Choice
    false_alarms: float
    """A count or a ratio, in the unit of the budget."""
    usefulness: float


def best_within_budget(candidates: Sequence[Candidate[Choice]], budget: float) -> Choice:
    """The most useful choice with no more false alarms than `budget`. The first wins a tie.

    If all are over the budget, those with the fewest false alarms take part.
    """
    fewest = min(candidate.false_alarms for candidate in candidates)
    allowed = max(budget, fewest)
    within = [candidate for candidate in candidates if candidate.false_alarms <= allowed]
    return max(within, key=lambda candidate: candidate.usefulness).choice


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


def most_useful_levels(truth: Truth, forecasts: pd.DataFrame) -> Levels:
    """The levels that give the most hits and lead, within budgets for the excess ratio."""

    def scored(levels: Levels) -> Candidate[Levels]:
        scores = score_warnings(truth, warning(truth, forecasts, levels))
        return Candidate(levels, excess_far(truth, scores), usefulness(scores))

    no_levels = Levels(
        channel=truth.channel, threshold_pfu=truth.threshold_pfu, hold_minutes=HOLD_MINUTES
    )
    warnings = []
    for within_60, within_180 in product(CANDIDATE_LEVELS, repeat=2):
        levels = replace(no_levels, warn_storm_60=within_60, warn_storm_180=within_180)
        warnings.append(scored(levels))
    chosen = best_within_budget(warnings, WARNING_FAR[truth.channel])

    # A watch is scored as a warning at its lower level would be.
    watches = []
    for level in CANDIDATE_LEVELS:
        if level is not None and level < (chosen.warn_storm_180 or 1):
            watches.append(scored(replace(chosen, warn_storm_180=level)))
    if not watches:
        return chosen
    return replace(chosen, watch_storm_180=best_within_budget(watches, WATCH_FAR).warn_storm_180)


def lowest_level(false_alarms_by_level: Mapping[float, int], budget: float) -> float:
    """The lowest level that is within the budget, as every level above it is too.

    A very low level can join several false alarms into one long one, and must not gain by that.
    """
    candidates = []
    most_so_far = 0
    for level in sorted(false_alarms_by_level, reverse=True):
        most_so_far = max(most_so_far, false_alarms_by_level[level])
        candidates.append(Candidate(level, false_alarms=most_so_far, usefulness=-level))
    return best_within_budget(candidates, budget)


def best_f1_level(chances: Tensor, observed: Tensor) -> float:
    """The level with the best F1. That score counts false alarms itself, so any ratio will do."""
    known = ~observed.isnan()
    precisions, recalls, levels = precision_recall_curve(observed[known], chances[known])
    candidates = []
    # The curve has one more point than there are levels: the one that never warns.
    for level, precision, recall in zip(levels, precisions[:-1], recalls[:-1], strict=True):
        f1 = 2 * precision * recall / max(precision + recall, 1e-9)
        candidates.append(Candidate(float(level), false_alarms=1 - precision, usefulness=f1))
    return best_within_budget(candidates, budget=1.0)
