"""The training loop, on a line with one weight."""

import pytest
import torch

from sepcast_training.learning.loop import Optimiser, cosine_adamw, fit, random_batches

INPUTS = torch.tensor([[1.0], [2.0], [3.0], [4.0]])
# The first two rows have a slope of 2, and the others a slope of -1.
TARGETS = torch.tensor([[2.0], [4.0], [-3.0], [-4.0]])


@pytest.fixture
def line():
    model = torch.nn.Linear(1, 1, bias=False)
    torch.nn.init.zeros_(model.weight)
    return model


def squared_error(model):
    return lambda rows: (model(INPUTS[rows]) - TARGETS[rows]).square().mean()


def test_a_model_learns_from_the_rows_that_it_is_given(line):
    batches = random_batches(torch.tensor([2, 3]), 200, 4)
    fit(line, cosine_adamw(line, 200, learning_rate=0.1), batches, squared_error(line))
    assert line.weight.item() == pytest.approx(-1, abs=0.01)


def test_each_batch_has_its_own_clipped_gradient_and_its_own_rate(line):
    algorithm = torch.optim.SGD(line.parameters(), lr=0.4)
    halving = torch.optim.lr_scheduler.ExponentialLR(algorithm, 0.5)
    optimiser = Optimiser(algorithm, halving, max_gradient_norm=1.0)
    fit(line, optimiser, [torch.tensor([1]), torch.tensor([2])], squared_error(line))
    assert line.weight.item() == pytest.approx(0.4 - 0.2)


def test_gradients_do_not_add_up_over_batches(line):
    optimiser = Optimiser(torch.optim.SGD(line.parameters(), lr=0.25))
    fit(line, optimiser, [torch.tensor([0])] * 2, squared_error(line))
    assert line.weight.item() == pytest.approx(1.0 + 0.5)


def test_dropout_is_on_while_fitting_and_off_afterwards(line):
    modes = []

    def loss(rows):
        modes.append(line.training)
        return squared_error(line)(rows)

    fit(line.eval(), cosine_adamw(line, 1), [torch.tensor([0])], loss)
    assert (modes, line.training) == ([True], False)
