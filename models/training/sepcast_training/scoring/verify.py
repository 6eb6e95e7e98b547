"""Gets scores from `sepcast verify`."""

import json
import subprocess
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from ..data.dataset import write_tables_as_csv

# Manifests and reports take these scores from `sepcast verify --json`.
WARNING_SCORES = ("hits", "false_alarms", "far", "pod_30min", "median_lead_min", "calm_time_warned")
FLUX_SCORES = (
    "all_ratio",
    "band_coverage",
    "active_ratio",
    "rise_mae",
    "rise_ratio",
    "band_coverage_rise",
    "band_score_rise",
)


def verify(sepcast: Path, options: Sequence[str], *tables: pd.DataFrame) -> dict[str, Any]:
    """Runs `sepcast verify` with `tables` as its files."""
    with tempfile.TemporaryDirectory() as folder:
        files = write_tables_as_csv(tables, Path(folder))
        printed = subprocess.check_output([sepcast, "verify", *options, *files, "--json"])
    return dict(json.loads(printed))


def verify_protons(sepcast: Path, channel: str, table: pd.DataFrame) -> dict[str, Any]:
    """`table` has `time`, the observed `channel`, and that channel's hindcast with no prefix."""
    observed = table[["time", channel]]
    hindcast = table.drop(columns=channel).set_index("time").add_prefix(column_prefix(channel))
    return verify(sepcast, ["--channel", channel], hindcast.reset_index(), observed)


def column_prefix(channel: str) -> str:
    """What a channel's columns start with in a hindcast."""
    return "" if channel == "p10" else f"{channel}_"


def best_rule_name(rule: Mapping[str, Any]) -> str:
    """Names the `best_rule` that `verify` sets beside warnings or watches."""
    return f"best rule: {rule['hold_hours']} h after {rule['pfu']:g} pfu"
