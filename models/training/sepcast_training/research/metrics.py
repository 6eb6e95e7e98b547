"""Scores of yes or no verdicts, as the papers define them."""

from torch import Tensor


def tss_and_f1(verdicts: Tensor, observed: Tensor) -> tuple[float, float]:
    hits, alarms = verdicts[observed == 1].sum(), verdicts[observed == 0].sum()
    events, others = (observed == 1).sum(), (observed == 0).sum()
    return float(hits / events - alarms / others), float(2 * hits / (events + hits + alarms))
