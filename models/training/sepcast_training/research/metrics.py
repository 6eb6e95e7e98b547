"""Scores of yes or no verdicts, as the papers define them."""

from torch import Tensor


def tss(verdicts: Tensor, observed: Tensor) -> float:
    """The true skill statistic: the share of events called, less the share of the others called."""
    hit_rate = verdicts[observed == 1].sum() / (observed == 1).sum()
    false_alarm_rate = verdicts[observed == 0].sum() / (observed == 0).sum()
    return float(hit_rate - false_alarm_rate)


def f1(verdicts: Tensor, observed: Tensor) -> float:
    """The harmonic mean of precision and recall."""
    hits = verdicts[observed == 1].sum()
    false_alarms = verdicts[observed == 0].sum()
    return float(2 * hits / ((observed == 1).sum() + hits + false_alarms))
