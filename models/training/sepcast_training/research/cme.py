"""Chapter 3 of Torres's thesis: a perceptron on CDAW's list of CMEs."""

from dataclasses import dataclass

import pandas as pd
import torch
from torch import Tensor, nn

from ..learning.loop import Optimiser, fit, random_batches
from ..learning.losses import cross_entropy
from ..learning.prediction import predict
from ..outlooks.cme import oversampled, perceptron
from ..outlooks.run import TrainingRun
from .metrics import f1, tss
from .torres.networks import importances

# SILSO's sunspot number is among these, so nothing fitted on them is shipped.
FILES = ["cme/cdaw_cmes", "cme/waves_type2", "daily/indices_daily"]
THESIS_END = "2017-09-06"
RUNS = 5
STEPS = 3000
BATCH = 200


@dataclass(frozen=True)
class InputSet:
    """The first `count` inputs, and the scores that the thesis gives them."""

    name: str
    count: int
    thesis_tss: float
    thesis_f1: float


INPUT_SETS = (
    InputSet("baseline", count=8, thesis_tss=0.908, thesis_f1=0.128),
    InputSet("added", count=17, thesis_tss=0.869, thesis_f1=0.240),
    InputSet("added and Richardson", count=18, thesis_tss=0.846, thesis_f1=0.277),
)


def _scaled_as_in_thesis(inputs: Tensor, training: slice) -> Tensor:
    """Fills gaps with medians, takes logarithms of wide ranges, and divides by the maximum."""
    inputs = torch.where(inputs.isnan(), inputs[training].nanmedian(dim=0).values, inputs)
    is_wide = inputs[training].amax(dim=0) - inputs[training].amin(dim=0) > 1000
    inputs = torch.where(is_wide, inputs.sign() * inputs.abs().log1p(), inputs)
    return inputs / inputs[training].abs().amax(dim=0).clamp(min=1e-9)


def _fit_as_in_thesis(inputs: Tensor, observed: Tensor, steps: int) -> nn.Sequential:
    """The thesis used scikit-learn, which divides the L2 penalty by the size of a batch."""
    network = perceptron(inputs.shape[1])
    algorithm = torch.optim.SGD(
        network.parameters(), lr=0.1, momentum=0.9, nesterov=True, weight_decay=0.1 / BATCH
    )

    def loss(rows: Tensor) -> Tensor:
        return cross_entropy(network(inputs[rows])[:, 0], observed[rows]).mean()

    fit(network, Optimiser(algorithm), random_batches(oversampled(observed), steps, BATCH), loss)
    return network


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data = run.dataset("cme", FILES).between(None, THESIS_END)
    first_test_row = int(0.7 * len(data.rows))
    training, test = slice(None, first_test_row), slice(first_test_row, None)
    observed = data.column("observed_storm")
    all_inputs = _scaled_as_in_thesis(data.windows[:, 0], training)

    rows = []
    for input_set in INPUT_SETS:
        inputs = all_inputs[:, : input_set.count]
        networks, tss_runs, f1_runs = [], [], []
        for _ in range(RUNS):
            network = _fit_as_in_thesis(inputs[training], observed[training], run.steps(STEPS))
            verdicts = predict(network, inputs[test])[:, 0] >= 0
            networks.append(network)
            tss_runs.append(tss(verdicts, observed[test]))
            f1_runs.append(f1(verdicts, observed[test]))
        rows.append(
            {
                "inputs": input_set.name,
                "storms": int(observed[test].nansum()),
                "TSS": torch.tensor(tss_runs).mean().item(),
                "TSS sd": torch.tensor(tss_runs).std().item(),
                "thesis TSS": input_set.thesis_tss,
                "F1": torch.tensor(f1_runs).mean().item(),
                "F1 sd": torch.tensor(f1_runs).std().item(),
                "thesis F1": input_set.thesis_f1,
            }
        )

    # These are the networks of the last set, which has every input.
    shares = torch.stack([importances(network)[0] for network in networks]).mean(dim=0)
    ranking = pd.DataFrame({"input": data.channels, "importance": shares.tolist()})
    return {
        "The thesis's method on CDAW, last 30%": pd.DataFrame(rows),
        "Importance, with all inputs": ranking.sort_values("importance", ascending=False),
    }
