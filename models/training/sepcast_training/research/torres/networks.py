"""Torres's networks, one hidden layer of 30 units, and how they are trained."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...learning.loop import Optimiser, fit, random_batches
from ...outlooks.cme import HIDDEN_UNITS

BATCH_ROWS = 128


def importances(network: nn.Module) -> Tensor:
    """Each input's share of a perceptron's outputs, [output, input]: equations 3.1 and 3.2.

    It takes magnitudes, since signed weights can sum to zero.
    """
    hidden, output = [layer for layer in network.modules() if isinstance(layer, nn.Linear)]
    return _weight_shares(output) @ _weight_shares(hidden)


def _weight_shares(layer: nn.Linear) -> Tensor:
    return functional.normalize(layer.weight.detach().abs(), p=1, eps=1e-30)


class Recurrent(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.hidden = nn.GRU(inputs, HIDDEN_UNITS, batch_first=True)
        self.output = nn.Linear(HIDDEN_UNITS, outputs)

    def forward(self, sequences: Tensor) -> Tensor:
        _, last_states = self.hidden(sequences)
        outputs: Tensor = self.output(last_states[0])
        return outputs


def fit_network(
    network: nn.Module,
    loss: Callable[[Tensor, Tensor], Tensor],
    inputs: Tensor,
    targets: Tensor,
    rows: Tensor,
    steps: int,
    learning_rate: float,
) -> nn.Module:
    """Trains with Adam on batches drawn from `rows`. With no rows, nothing changes."""
    if len(rows) == 0:
        return network
    algorithm = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    schedule = torch.optim.lr_scheduler.LinearLR(algorithm, 1.0, 0.0, total_iters=steps)

    def loss_of(batch: Tensor) -> Tensor:
        return loss(network(inputs[batch]), targets[batch])

    fit(network, Optimiser(algorithm, schedule), random_batches(rows, steps, BATCH_ROWS), loss_of)
    return network
