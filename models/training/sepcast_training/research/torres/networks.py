"""Torres's networks, one hidden layer of 30 units, and how they are trained."""

from collections.abc import Callable

import torch
from torch import Tensor, nn
from torch.nn import functional

from ...outlooks.cme import HIDDEN

BATCH_ROWS = 128


def importances(network: nn.Module) -> Tensor:
    """Each input's share of a perceptron's outputs, [output, input]: equations 3.1 and 3.2.

    It takes magnitudes, since signed weights can sum to zero.
    """
    sizes = (part.weight.detach().abs() for part in network.modules() if type(part) is nn.Linear)
    hidden, output = (functional.normalize(size, p=1, eps=1e-30) for size in sizes)
    return output @ hidden


class Recurrent(nn.Module):
    def __init__(self, inputs: int, outputs: int) -> None:
        super().__init__()
        self.hidden = nn.GRU(inputs, HIDDEN, batch_first=True)
        self.output = nn.Linear(HIDDEN, outputs)

    def forward(self, sequences: Tensor) -> Tensor:
        outputs: Tensor = self.output(self.hidden(sequences)[1][0])
        return outputs


def descend(
    network: nn.Module,
    loss: Callable[[Tensor, Tensor], Tensor],
    inputs: Tensor,
    targets: Tensor,
    rows: Tensor,
    steps: int,
    learning_rate: float,
) -> nn.Module:
    """Trains with Adam on batches drawn from `rows`. With no rows, nothing changes."""
    optimiser = torch.optim.Adam(network.parameters(), lr=learning_rate, fused=True)
    decay = torch.optim.lr_scheduler.LinearLR(optimiser, 1.0, 0.0, total_iters=steps)
    for _ in range(steps if len(rows) else 0):
        batch = rows[torch.randint(len(rows), (BATCH_ROWS,))]
        optimiser.zero_grad()
        torch.autograd.backward(loss(network(inputs[batch]), targets[batch]))
        optimiser.step()
        decay.step()
    return network
