"""Trains the chance of a new storm within three days."""

import math
from dataclasses import dataclass

import pandas as pd
import torch
from torch import Tensor

from ..data.dataset import Dataset
from ..learning.loop import Optimiser, fit
from ..learning.losses import mean_where_known
from ..learning.prediction import predict
from . import flare_storm
from .coming_model import SCORED_SPANS, ComingRisks, named_inputs
from .run import TrainedOutlook, TrainingRun, made_up_windows

FILES = [*flare_storm.FILES, "cme/donki_cmes"]
SCORED_YEARS = range(2010, 2025)
# The shipped bundle has learnt from every year before this.
HELD_OUT_FROM = "2025-01-01"
FOLDS = 5
STEPS = 250
RIDGE = 2e-4


@dataclass(frozen=True)
class InputGroup:
    columns: slice
    when_absent: float


INPUT_GROUPS = {
    "SWPC": InputGroup(slice(1, 6), when_absent=math.nan),
    "recent storms": InputGroup(slice(6, 7), when_absent=0.0),
    "flaring": InputGroup(slice(7, 8), when_absent=math.nan),
    "ACE": InputGroup(slice(8, 9), when_absent=math.nan),
    "flares' chances": InputGroup(slice(9, 13), when_absent=0.0),
    "CMEs' chances": InputGroup(slice(13, 16), when_absent=0.0),
}


def without(windows: Tensor, group_name: str, rows: Tensor | slice = slice(None)) -> Tensor:
    """A copy of the windows in which `rows` lack one group of inputs."""
    group = INPUT_GROUPS[group_name]
    windows = windows.clone()
    windows[rows, :, group.columns] = group.when_absent
    return windows


@dataclass(frozen=True)
class SpanLabels:
    """Both are [row, span]."""

    storm_starts: Tensor
    at_risk: Tensor
    """A span counts only where no earlier one had the storm."""


def span_labels(storm_by: Tensor) -> SpanLabels:
    """`storm_by` is 1 where a storm came by a span's end."""
    starts = storm_by.diff(dim=1, prepend=torch.zeros(len(storm_by), 1))
    return SpanLabels(storm_starts=starts == 1, at_risk=storm_by - starts == 0)


def _penalty(model: ComingRisks) -> Tensor:
    size = (
        model.lasting_weights.square().sum()
        + model.early_weights.square().sum()
        + model.ln_shares.square().sum() / 20
        + model.ln_shift_with_ace.square().sum() / 100
    )
    # The fourth day is never scored, and this term makes it go on as the third.
    return size + 10 * model.ln_hourly_risk.diff().square().sum()


def fit_risks(data: Dataset, steps: int) -> ComingRisks:
    """Learns from every rare row and a tenth of the rest, with inputs taken away at random."""
    storm_by = data.observed(data.outputs[:SCORED_SPANS])
    inputs = named_inputs(data.windows)
    causes = torch.cat([inputs.ace_chance, inputs.eruption_risks], dim=1)
    is_rare = (storm_by[:, -1] == 1) | (causes.nan_to_num().sum(dim=1) > 0.03)
    is_drawn = is_rare | (torch.rand(len(storm_by)) < 0.1)
    kept = is_drawn & ~storm_by[:, -1].isnan()

    windows, storm_by = data.windows[kept], storm_by[kept]
    for group_name in ("SWPC", "flaring", "ACE"):
        windows = without(windows, group_name, torch.rand(len(windows)) < 0.1)
    labels = span_labels(storm_by)
    weights = torch.where(is_rare[kept], 1.0, 10.0)[:, None] * labels.at_risk
    model = ComingRisks()

    def loss(rows: Tensor) -> Tensor:
        risk = model.risks(named_inputs(windows[rows])).sum(dim=1)[:, :SCORED_SPANS]
        log_loss = torch.where(labels.storm_starts[rows], -torch.log(-torch.expm1(-risk)), risk)
        mean_loss = mean_where_known(log_loss, storm_by[rows], weights[rows])
        return 100 * (mean_loss + RIDGE * _penalty(model))

    # L-BFGS takes all its iterations in one step, on one batch of every row.
    algorithm = torch.optim.LBFGS(model.parameters(), max_iter=steps, line_search_fn="strong_wolfe")
    fit(model, Optimiser(algorithm), [torch.arange(len(windows))], loss, on_cpu=True)
    return model


def hindcast_years_left_out(data: Dataset, steps: int) -> pd.DataFrame:
    """Each scored year's hindcast, by a model that has seen no year of the same fold."""
    years = pd.Series(data.years)
    hindcasts = []
    for fold in range(FOLDS):
        held_out = years.isin(SCORED_YEARS[fold::FOLDS])
        test = data.where(held_out)
        model = fit_risks(data.where(~held_out), steps)
        hindcasts.append(test.hindcast(predict(model, test.windows), {}))
    return pd.concat(hindcasts).sort_values("time")


def read(run: TrainingRun) -> Dataset:
    """ACE's chances are those of `make train`, from bundles that had not seen their years."""
    ace_chances = run.ensemble_report / "ace.csv"
    if not ace_chances.exists():
        raise FileNotFoundError(f"there is no {ace_chances}; the ensemble command writes it")
    data = run.dataset("coming", FILES, [ace_chances])
    return data.between(flare_storm.TRAINING_FROM, HELD_OUT_FROM)


def check_windows() -> Tensor:
    """Two made-up windows. The second lacks SWPC and ACE."""
    windows = made_up_windows([12, 0.1, 0.1, 0.05, 0.5, 0.1, 0.3, 8, 0.02, *[0.05] * 7], 1)
    for group_name in ("SWPC", "ACE"):
        windows = without(windows, group_name, rows=slice(1, 2))
    return windows


def train(run: TrainingRun) -> TrainedOutlook:
    data, steps = read(run), run.steps(STEPS)
    scores = run.verify("coming", hindcast_years_left_out(data, steps))
    return TrainedOutlook(
        name="coming-risks",
        model=fit_risks(data, steps),
        data=data,
        held_out_from=HELD_OUT_FROM,
        check_inputs=check_windows(),
        scores=scores,
    )
