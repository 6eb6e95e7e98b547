"""The training loop. Every model that is fitted by its gradients goes through `fit`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial

import torch
from torch import Tensor, nn
from torch.optim.lr_scheduler import CosineAnnealingLR, LRScheduler, OneCycleLR

from . import device


@dataclass(frozen=True)
class Optimiser:
    """How one batch's gradients change the weights."""

    algorithm: torch.optim.Optimizer
    schedule: LRScheduler | None = None
    """Sets the learning rate after each batch."""
    max_gradient_norm: float | None = None


def one_cycle_adamw(
    model: nn.Module, steps: int, *, learning_rate: float, weight_decay: float, warm_up_share: float
) -> Optimiser:
    """The rate rises to `learning_rate` over `warm_up_share` of the steps, and then falls."""
    algorithm = torch.optim.AdamW(model.parameters(), weight_decay=weight_decay, fused=True)
    schedule = OneCycleLR(algorithm, learning_rate, total_steps=steps, pct_start=warm_up_share)
    return Optimiser(algorithm, schedule)


def cosine_adamw(
    model: nn.Module, steps: int, *, learning_rate: float = 3e-3, weight_decay: float = 0.01
) -> Optimiser:
    """The rate falls from `learning_rate` to 0, and the gradients are clipped."""
    algorithm = torch.optim.AdamW(model.parameters(), lr=learning_rate, weight_decay=weight_decay)
    return Optimiser(algorithm, CosineAnnealingLR(algorithm, steps), max_gradient_norm=1.0)


def random_batches(rows: Tensor, steps: int, *shape: int) -> Iterator[Tensor]:
    """For each step, a tensor of `shape` that is drawn from `rows` with replacement."""
    for _ in range(steps):
        yield rows[torch.randint(len(rows), shape)]


def fit(
    model: nn.Module,
    optimiser: Optimiser,
    batches: Iterable[Tensor],
    loss_of: Callable[[Tensor], Tensor],
    *,
    on_cpu: bool = False,
) -> None:
    """Takes one step for each batch of row numbers, and leaves `model` ready to predict.

    The model is fitted on the device that `--device` chose, unless `on_cpu` is set.
    """

    def find_gradients(rows: Tensor) -> Tensor:
        optimiser.algorithm.zero_grad()
        with device.tensors_follow_model():
            loss = loss_of(rows)
        torch.autograd.backward(loss)
        if optimiser.max_gradient_norm is not None:
            nn.utils.clip_grad_norm_(model.parameters(), optimiser.max_gradient_norm)
        return loss

    model.train()
    with nullcontext() if on_cpu else device.on_chosen_device(model):
        for rows in batches:
            # The algorithm gets a function, because L-BFGS needs many gradients in one step.
            optimiser.algorithm.step(partial(find_gradients, rows))  # type: ignore[arg-type]
            if optimiser.schedule is not None:
                optimiser.schedule.step()
    model.eval()
