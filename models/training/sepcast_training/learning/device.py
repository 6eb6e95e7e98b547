"""Chooses where networks are fitted. Data and random draws always stay on the CPU."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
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


class _MoveOperands(TorchFunctionMode):
    """Moves a tensor to the device when an operation joins it with one that is there."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Any,
        args: tuple[Any, ...] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        operands = (args, kwargs or {})
        if any(isinstance(leaf, Tensor) and not leaf.is_cpu for leaf in tree_leaves(operands)):
            moved, kwargs = tree_map_only(Tensor, lambda tensor: tensor.to(_chosen), operands)
            # A write to a moved copy would be lost, so the target stays and the write fails.
            args = (args[0], *moved[1:]) if _writes_in_place(func) else moved
        return func(*args, **(kwargs or {}))


def _writes_in_place(func: Callable[..., Any]) -> bool:
    name = getattr(func, "__name__", "")
    return name == "__setitem__" or (name.endswith("_") and not name.endswith("__"))


def tensors_follow_model() -> AbstractContextManager[object]:
    """Lets a loss mix a batch on the CPU with a model on the chosen device."""
    if _chosen.type == "cpu":
        return nullcontext()
    return _MoveOperands()


@contextmanager
def on_chosen_device(model: nn.Module) -> Iterator[None]:
    """The model comes back afterwards, because bundles are exported from the CPU.

    Its parameters stay the same objects, so an optimiser that has taken no step still holds them.
    """
    model.to(_chosen)
    yield
    model.cpu()
