"""Chapter 3 of Torres's thesis: a perceptron on CDAW's list of CMEs."""

import pandas as pd
import torch
from torch import Tensor, nn

from ..learning.loop import Optimiser, fit, random_batches
from ..learning.losses import cross_entropy
from ..learning.prediction import predict
from ..outlooks.cme import oversampled, perceptron
from ..outlooks.run import TrainingRun
from .metrics import tss_and_f1
from .torres.networks import importances

# SILSO's sunspot number is among these, so nothing fitted on them is shipped.
THESIS_FILES = ["cme/cdaw_cmes", "cme/waves_type2", "daily/indices_daily"]
THESIS_END = "2017-09-06"
# Each set's count of inputs, and the thesis's TSS and F1.
THESIS_SETS = {
    "baseline": (8, 0.908, 0.128),
    "added": (17, 0.869, 0.240),
    "added and Richardson": (18, 0.846, 0.277),
}
THESIS_RUNS = 5


def _thesis_scaling(inputs: Tensor, training_rows: int) -> Tensor:
    """Medians for gaps, logarithms for wide ranges, and then division by the largest value."""
    inputs = torch.where(inputs.isnan(), inputs[:training_rows].nanmedian(0).values, inputs)
    wide = inputs[:training_rows].amax(0) - inputs[:training_rows].amin(0) > 1000
    inputs = torch.where(wide, inputs.sign() * inputs.abs().log1p(), inputs)
    return inputs / inputs[:training_rows].abs().amax(0).clamp(min=1e-9)


def _fit_thesis(inputs: Tensor, observed: Tensor, steps: int) -> nn.Sequential:
    """The thesis's settings as scikit-learn applies them: batches of 200, which scale its L2."""
    model, pool, batch = perceptron(inputs.shape[1]), oversampled(observed), 200
    algorithm = torch.optim.SGD(
        model.parameters(), lr=0.1, momentum=0.9, nesterov=True, weight_decay=0.1 / batch
    )

    def loss(rows: Tensor) -> Tensor:
        return cross_entropy(model(inputs[rows])[:, 0], observed[rows]).mean()

    fit(model, Optimiser(algorithm), random_batches(pool, steps, batch), loss)
    return model


def study(run: TrainingRun) -> dict[str, pd.DataFrame]:
    data, steps = run.dataset("cme", THESIS_FILES).between(None, THESIS_END), run.steps(3000)
    cut, observed = int(0.7 * len(data.rows)), data.observed(["storm"])[:, 0]
    inputs = _thesis_scaling(data.windows[:, 0], cut)
    rows = []
    for name, (count, thesis_tss, thesis_f1) in THESIS_SETS.items():
        own = inputs[:, :count]
        models = [_fit_thesis(own[:cut], observed[:cut], steps) for _ in range(THESIS_RUNS)]
        runs = [tss_and_f1(predict(m, own[cut:])[:, 0] >= 0, observed[cut:]) for m in models]
        spread, mean = (values.tolist() for values in torch.std_mean(torch.tensor(runs), 0))
        storms = int(observed[cut:].nansum())
        rows.append([name, storms, mean[0], spread[0], thesis_tss, mean[1], spread[1], thesis_f1])
    columns = ["inputs", "storms", "TSS", "TSS sd", "thesis TSS", "F1", "F1 sd", "thesis F1"]
    shares = torch.stack([importances(model)[0] for model in models]).mean(0)
    ranking = pd.DataFrame({"input": data.channels, "importance": shares.tolist()})
    return {
        "The thesis's method on CDAW, last 30%": pd.DataFrame(rows, columns=columns),
        "Importance, with all inputs": ranking.sort_values("importance", ascending=False),
    }
