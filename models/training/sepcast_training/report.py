"""Markdown tables and bootstrap intervals."""

import logging
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .data.timeline import Ints

log = logging.getLogger(__name__)

RESAMPLES = 2000
Row = dict[str, Any]


def _cell(value: object) -> str:
    if value is None:
        return ""
    if not isinstance(value, float):
        return str(value)
    if np.isnan(value):
        return ""
    return f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"


def _line(values: Iterable[object]) -> str:
    cells = [_cell(value) for value in values]
    return f"| {' | '.join(cells)} |\n"


def markdown_table(table: pd.DataFrame) -> str:
    lines = [_line(table.columns), _line(["---"] * len(table.columns))]
    for row in table.itertuples(index=False):
        lines.append(_line(row))
    return "".join(lines)


def write_tables(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    sections = [f"## {title}\n\n{markdown_table(table)}" for title, table in tables.items()]
    path.write_text("\n".join(sections))
    log.info("wrote %s", path)


def pick(scores: Mapping[str, Any], names: Iterable[str]) -> Row:
    return {name: scores[name] for name in names}


def interval(count: int, statistic: Callable[[Ints], float]) -> str:
    """A statistic of `count` events, with its 95% interval from resampling them."""
    resamples = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    low, high = np.nanpercentile([statistic(events) for events in resamples], [2.5, 97.5])
    return f"{statistic(np.arange(count)):.3g} ({low:.3g} to {high:.3g})"
