"""Markdown tables and bootstrap intervals."""

import logging
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .data.timeline import Ints

RESAMPLES = 2000
Row = dict[str, Any]


def markdown_table(table: pd.DataFrame) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return "" if np.isnan(value) else f"{value:.3g}" if abs(value) < 100 else f"{value:.0f}"
        return "" if value is None else str(value)

    rows = [list(table.columns), ["---"] * table.shape[1], *table.itertuples(index=False)]
    return "".join(f"| {' | '.join(map(cell, row))} |\n" for row in rows)


def write_tables(path: Path, tables: Mapping[str, pd.DataFrame]) -> None:
    sections = [f"## {title}\n\n{markdown_table(table)}" for title, table in tables.items()]
    path.write_text("\n".join(sections))
    logging.getLogger(__name__).info("wrote %s", path)


def interval(count: int, statistic: Callable[[Ints], float]) -> str:
    """A statistic of `count` events, with its 95% interval from resampling them."""
    resamples = np.random.default_rng(0).integers(count, size=(RESAMPLES, count))
    low, high = np.nanpercentile([statistic(chosen) for chosen in resamples], [2.5, 97.5])
    return f"{statistic(np.arange(count)):.3g} ({low:.3g} to {high:.3g})"
