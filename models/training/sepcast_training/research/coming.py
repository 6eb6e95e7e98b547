"""What each part adds to the chance of a new storm, on years left out."""

from dataclasses import replace
from functools import reduce

import pandas as pd
import torch

from ..outlooks import coming
from ..outlooks.run import TrainingRun

# The CME product has learnt from the years before this.
CME_UNSEEN_FROM = pd.Timestamp("2021-01-01", tz="UTC")
LEFT_OUT = [(), *((part,) for part in coming.PARTS), ("ACE", "flares' chances")]


def _skill(run: TrainingRun, hindcast: pd.DataFrame) -> dict[str, float]:
    cells: dict[str, float] = {}
    for score in run.verify("coming", hindcast):
        if score["measure"] == "roc":
            cells[f"{score['output']} ROC"] = score["model"]
        elif score["output"] in ("storm_360", "day_1"):
            # An output's first Brier score is the one beside the base rate.
            cells.setdefault(f"{score['output']} skill", 1 - score["model"] / score["baseline"])
    return cells


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data, whole, recent = coming.read(run), [], []
    for parts in LEFT_OUT:
        torch.manual_seed(0)
        lacking = replace(data, windows=reduce(coming.without, parts, data.windows))
        hindcast = coming.years_left_out(lacking, run.steps(coming.STEPS))
        name = {"without": ", ".join(parts) or "nothing"}
        whole.append(name | _skill(run, hindcast))
        is_recent = pd.to_datetime(hindcast["time"], utc=True) >= CME_UNSEEN_FROM
        recent.append(name | _skill(run, hindcast[is_recent]))
    return {"2010-2024": pd.DataFrame(whole), "2021-2024": pd.DataFrame(recent)}
