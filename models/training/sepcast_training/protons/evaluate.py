"""Scores a bundle on held-back data, through `sepcast hindcast` and `sepcast verify`."""

import subprocess
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..bundle import read_bundle
from ..data.dataset import (
    HORIZONS_MINUTES,
    THRESHOLDS_PFU,
    XRAY_CHANNELS,
    Dataset,
    data_files,
    join_files,
    proton_dataset,
)
from ..data.timeline import DAY_MINUTES, STEP_MINUTES, TIME_FORMAT, Flags, Floats, Ints, to_minutes
from ..data.truth import Truth
from ..learning.prediction import predict_table
from ..report import Row, interval, pick, write_tables
from ..scoring.verify import (
    FLUX_SCORES,
    WARNING_SCORES,
    best_rule_name,
    column_prefix,
    verify_protons,
)

TEST_YEARS = "test years"
KEPT_BEFORE_FLARE_MINUTES = 60
SCORED_BEFORE_ONSET_MINUTES = 420
PROBABILITY_EDGES = (0.0, 0.01, 0.1, 0.3, 0.6, 1.0)

Tables = defaultdict[str, list[Row]]
"""The rows of each table of the report, by its title."""


@dataclass(frozen=True)
class Scenario:
    name: str
    data: Dataset
    observed: pd.DataFrame
    given: pd.DataFrame
    """The part of `observed` that the model gets."""

    @property
    def is_complete(self) -> bool:
        return self.given is self.observed


def before_flares(truth: Truth, flare_starts: Ints) -> Flags:
    """The calm rows to remove so that each storm's data start an hour before its flare."""
    removed = np.zeros_like(truth.calm)
    for onset in truth.onsets:
        flares = flare_starts[(onset - 2 * DAY_MINUTES < flare_starts) & (flare_starts <= onset)]
        if len(flares):
            first_kept = flares.max() - KEPT_BEFORE_FLARE_MINUTES
            removed[truth.rows_between(first_kept - DAY_MINUTES, first_kept - 1)] = True
    return removed & truth.calm


def scenarios(sepcast: Path, root: Path, manifest: Mapping[str, Any]) -> Iterator[Scenario]:
    def complete(name: str, files: Sequence[Path]) -> Scenario:
        table = join_files(files)
        observed = table.loc[table["p10"] >= 0]
        data = proton_dataset(sepcast, files, manifest["channels"], manifest["window"])
        return Scenario(name, data, observed, given=observed)

    test = complete(TEST_YEARS, data_files(root / "goes/test"))
    yield test
    yield replace(test, name="no X-rays", given=test.given.drop(columns=list(XRAY_CHANNELS)))
    yield replace(test, name="p10 alone", given=test.given[["time", "p10"]])

    flares = pd.read_csv(root / "events/gsep_catalog.csv.gz")["flare_start"].dropna()
    removed = before_flares(Truth(test.data, "p10"), to_minutes(flares))
    kept = ~np.isin(to_minutes(test.given["time"]), test.data.minutes[removed])
    yield replace(test, name="slices cut", given=test.given.loc[kept])

    for span in ("2025-11_2026-04", "2024-05"):
        yield complete(f"GOES-R {span}", [root / f"goes-r/protons_{span}.csv.gz"])


def run_hindcast(sepcast: Path, bundle: Path, scenario: Scenario, folder: Path) -> pd.DataFrame:
    """One row for each observed row. Those the model did not get have no forecast or warning."""
    folder.mkdir(parents=True, exist_ok=True)
    given, written = folder / "given.csv", folder / "hindcast.csv"
    scenario.given.to_csv(given, index=False)
    scenario.observed.to_csv(folder / "observed.csv", index=False)
    subprocess.run([sepcast, "hindcast", given, "--out", written, "--models", bundle], check=True)
    issued = pd.read_csv(written, parse_dates=["time"])
    hindcast = scenario.data.rows[["time"]].merge(issued, how="left", on="time")
    alert_columns = hindcast.filter(regex="warning|watch").columns
    hindcast[alert_columns] = hindcast[alert_columns].fillna(0)
    if len(issued) < len(hindcast):
        hindcast.to_csv(written, index=False, date_format=TIME_FORMAT)
    return hindcast


def channel_table(truth: Truth, hindcast: pd.DataFrame) -> pd.DataFrame:
    """A channel's observed rows and its columns of the hindcast, as `verify_protons` takes them."""
    prefix = column_prefix(truth.channel)
    forecasts = hindcast.filter(regex=f"^{prefix}(flux|low|high|p_storm|warning|watch)")
    forecasts = forecasts.rename(columns=lambda name: name.removeprefix(prefix))
    return truth.rows[["time", truth.channel]].join(forecasts)


def warning_intervals(verified: Mapping[str, Any]) -> dict[str, str]:
    """These resample storms, or warnings for `far`. The intervals of `verify` resample weeks."""
    storms = [event for event in verified["events"] if event["outcome"] != "false_alarm"]
    leads = np.array([storm["lead_min"] for storm in storms])
    counts = verified["warnings"]
    is_false = np.array([True] * counts["false_alarms"] + [False] * counts["hits"])
    return {
        "hits": interval(len(leads), lambda drawn: (leads[drawn] > 0).sum()),
        "far": interval(len(is_false), lambda drawn: is_false[drawn].mean()),
        "pod_30min": interval(len(leads), lambda drawn: (leads[drawn] >= 30).mean()),
        "median_lead_min": interval(len(leads), lambda drawn: np.median(leads[drawn])),
    }


def _ratio_interval(numerators: Floats, denominators: Floats) -> str:
    def ratio(drawn: Ints) -> float:
        return float(numerators[drawn].sum() / denominators[drawn].sum())

    return interval(len(numerators), ratio)


def rise_intervals(sepcast: Path, truth: Truth, table: pd.DataFrame) -> dict[str, str]:
    """These resample storms, so `verify` scores each storm alone."""
    storms = []
    for onset in truth.onsets:
        rows = truth.rows_between(onset - SCORED_BEFORE_ONSET_MINUTES, onset + DAY_MINUTES)
        storms.append(verify_protons(sepcast, truth.channel, table.iloc[rows]))

    intervals = {}
    for minutes in HORIZONS_MINUTES:
        scores = pd.DataFrame([storm[f"{minutes}min"] for storm in storms])
        intervals[f"rise_ratio, {minutes} min"] = _ratio_interval(
            scores["rise_mae"].to_numpy(), scores["rise_mae_persistence"].to_numpy()
        )
        # The band's scores are means over the rows that had a row to be forecast from.
        has_base_row = np.isin(truth.minutes - minutes, truth.minutes)
        scored_rows = np.array([has_base_row[rise].sum() for rise in truth.rises])
        for name in ("band_score_rise", "band_coverage_rise"):
            totals = scores[name].to_numpy() * scored_rows
            intervals[f"{name}, {minutes} min"] = _ratio_interval(totals, scored_rows)
    return intervals


def reliability_rows(truth: Truth, table: pd.DataFrame) -> Iterator[Row]:
    """How often a storm came after a calm row, by the chance. `verify` has narrower bins."""
    for within in (60, 180):
        chance = table[f"p_storm_{within}"].to_numpy(float)[truth.calm]
        storm_came = truth.minutes_to_storm[truth.calm] <= within
        bins = np.digitize(chance, PROBABILITY_EDGES[1:-1])
        for index in np.unique(bins):
            in_bin = bins == index
            yield {
                "within": within,
                "chance": f"{PROBABILITY_EDGES[index]} to {PROBABILITY_EDGES[index + 1]}",
                "rows": int(in_bin.sum()),
                "mean chance": chance[in_bin].mean(),
                "storm came": storm_came[in_bin].mean(),
            }


def crossing_row(truth: Truth, expected_minutes: Floats) -> Row:
    """Scores the 3 hours before each onset, beside always answering with their middle."""
    actual = truth.minutes_to_storm
    rows = truth.calm & (actual <= 180) & np.isin(truth.minutes + actual, truth.onsets)
    return {
        "rows": int(rows.sum()),
        "mean error, min": np.abs(expected_minutes - actual)[rows].mean(),
        "the same for a constant": np.abs((180 + STEP_MINUTES) / 2 - actual[rows]).mean(),
    }


def _add_channel_scores(
    tables: Tables, sepcast: Path, scenario: Scenario, hindcast: pd.DataFrame, channel: str
) -> None:
    truth = Truth(scenario.data, channel)
    table = channel_table(truth, hindcast)
    verified = verify_protons(sepcast, channel, table)
    label = {"data": scenario.name}

    forecasters = {"warning": verified["warnings"]}
    if scenario.is_complete:
        rule = verified["warnings_baseline"]["best_rule"]
        forecasters["watch"] = verified["watches"]
        forecasters[best_rule_name(rule)] = rule["scores"]
        for row in reliability_rows(truth, table):
            tables[f"{channel} reliability"].append(label | row)
    for name, scores in forecasters.items():
        row = label | {"forecaster": name, "onsets": verified["onsets"]}
        tables[f"{channel} warnings"].append(row | pick(scores, WARNING_SCORES))
    for minutes in HORIZONS_MINUTES:
        flux_scores = pick(verified[f"{minutes}min"], FLUX_SCORES)
        tables[f"{channel} flux"].append(label | {"horizon": minutes} | flux_scores)

    if scenario.name == TEST_YEARS and channel == "p10":
        intervals = warning_intervals(verified) | rise_intervals(sepcast, truth, table)
        for name, text in intervals.items():
            tables["p10 intervals, test years"].append(
                {"score": name, "value (95% interval)": text}
            )


def evaluate(sepcast: Path, root: Path, bundle: Path, out: Path, scorer: Path | None) -> None:
    """`scorer`, a script that takes a hindcast and its observations, gives a second opinion."""
    model, manifest = read_bundle(bundle)
    tables: Tables = defaultdict(list)
    for scenario in scenarios(sepcast, root, manifest):
        folder = out / scenario.name.lower().replace(" ", "-")
        hindcast = run_hindcast(sepcast, bundle, scenario, folder)
        channels = list(THRESHOLDS_PFU) if scenario.is_complete else ["p10"]
        for channel in channels:
            _add_channel_scores(tables, sepcast, scenario, hindcast, channel)
        if scenario.name == TEST_YEARS:
            outputs = predict_table(model, scenario.data.windows, manifest["outputs"])
            expected_minutes = outputs["p10_crossing_minutes"].to_numpy()
            row = crossing_row(Truth(scenario.data, "p10"), expected_minutes)
            tables["p10 crossing time, test years"].append(row)
        if scorer:
            files = [folder / "hindcast.csv", folder / "observed.csv"]
            opinion = subprocess.check_output([sys.executable, scorer, *files])
            (folder / "scorer.txt").write_bytes(opinion)
    write_tables(out / "scores.md", {name: pd.DataFrame(tables[name]) for name in sorted(tables)})
