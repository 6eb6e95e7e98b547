"""Where networks are fitted. Data and random draws stay on the CPU, and each batch follows."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import torch
from torch import Tensor, nn
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map_only

_chosen = torch.device("cpu")


def choose(name: str) -> None:
    global _chosen
    try:
        torch.zeros(1, device=name)
    except (AssertionError, RuntimeError) as error:
        raise ValueError(f"PyTorch cannot use {name}: {str(error).splitlines()[0]}") from error
    _chosen = torch.device(name)


class _Follow(TorchFunctionMode):
    """Moves a tensor to the device when an operation joins it with one that is there."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Any,
        args: tuple[Any, ...] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        operands = (args, kwargs or {})
        if any(isinstance(own, Tensor) and not own.is_cpu for own in tree_leaves(operands)):
            name = getattr(func, "__name__", "")
            # A write to a moved copy would be lost, so that one is left to fail.
            writes = name == "__setitem__" or (name.endswith("_") and not name.endswith("__"))
            moved, kwargs = tree_map_only(Tensor, lambda own: own.to(_chosen), operands)
            args = (args[0], *moved[1:]) if writes else moved
        return func(*args, **(kwargs or {}))


def backward(loss_of: Callable[[], Tensor]) -> None:
    """Adds the gradients of one batch's loss."""
    if _chosen.type == "cpu":
        loss = loss_of()
    else:
        with _Follow():
            loss = loss_of()
    torch.autograd.backward(loss)


@contextmanager
def fitting(model: nn.Module) -> Iterator[None]:
    """Has `model` on the device. It comes back, since bundles are exported from the CPU."""
    model.to(_chosen)
    yield
    model.cpu()
