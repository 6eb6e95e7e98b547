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
    proton_dataset,
)
from ..data.timeline import DAY_MINUTES, STEP_MINUTES, TIME_FORMAT, Flags, Floats, Ints, to_minutes
from ..data.truth import Truth
from ..report import Row, interval, write_tables
from ..scoring.verify import FLUX_SCORES, WARNING_SCORES, prefix, verify_protons
from .fitting import predict

KEPT_BEFORE_FLARE_MINUTES = 60
PROBABILITY_EDGES = (0.0, 0.01, 0.1, 0.3, 0.6, 1.0)


@dataclass(frozen=True)
class Scenario:
    name: str
    data: Dataset
    observed: pd.DataFrame
    given: pd.DataFrame
    """The part of `observed` that the model gets."""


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
    def whole(name: str, files: Sequence[Path]) -> Scenario:
        table = pd.concat(map(pd.read_csv, files)).groupby("time", as_index=False).first()
        observed = table.loc[table["p10"] >= 0]
        data = proton_dataset(sepcast, files, manifest["channels"], manifest["window"])
        return Scenario(name, data, observed, observed)

    test = whole("test years", data_files(root / "goes/test"))
    yield test
    yield replace(test, name="no X-rays", given=test.given.drop(columns=list(XRAY_CHANNELS)))
    yield replace(test, name="p10 alone", given=test.given[["time", "p10"]])
    flares = pd.read_csv(root / "events/gsep_catalog.csv.gz")["flare_start"].dropna()
    cut = test.data.minutes[before_flares(Truth(test.data, "p10"), to_minutes(flares))]
    kept = ~np.isin(to_minutes(test.given["time"]), cut)
    yield replace(test, name="slices cut", given=test.given.loc[kept])
    for span in ("2025-11_2026-04", "2024-05"):
        yield whole(f"GOES-R {span}", [root / f"goes-r/protons_{span}.csv.gz"])


def run_hindcast(sepcast: Path, bundle: Path, scenario: Scenario, folder: Path) -> pd.DataFrame:
    """One row for each observed row. Those the model did not get have no forecast or warning."""
    folder.mkdir(parents=True, exist_ok=True)
    given, written = folder / "given.csv", folder / "hindcast.csv"
    scenario.given.to_csv(given, index=False)
    scenario.observed.to_csv(folder / "observed.csv", index=False)
    subprocess.run([sepcast, "hindcast", given, "--out", written, "--models", bundle], check=True)
    issued = pd.read_csv(written, parse_dates=["time"])
    hindcast = scenario.data.rows[["time"]].merge(issued, how="left", on="time")
    hindcast = hindcast.fillna(dict.fromkeys(hindcast.filter(regex="warning|watch"), 0))
    if len(issued) < len(hindcast):
        hindcast.to_csv(written, index=False, date_format=TIME_FORMAT)
    return hindcast


def beside(truth: Truth, hindcast: pd.DataFrame) -> pd.DataFrame:
    """A channel's observed rows and its columns of the hindcast, as `verify_protons` takes them."""
    start = prefix(truth.channel)
    own = hindcast.filter(regex=f"^{start}(flux|low|high|p_storm|warning|watch)")
    return truth.rows[["time", truth.channel]].join(own.rename(columns=lambda n: n[len(start) :]))


def warning_intervals(found: Mapping[str, Any]) -> dict[str, str]:
    """Storms are resampled, and for `far` warnings are. `verify` resamples weeks."""
    leads = np.array([e["lead_min"] for e in found["events"] if e["outcome"] != "false_alarm"])
    is_false = np.repeat([True, False], [found["warnings"][n] for n in ("false_alarms", "hits")])
    return {
        "hits": interval(len(leads), lambda some: (leads[some] > 0).sum()),
        "far": interval(len(is_false), lambda some: is_false[some].mean()),
        "pod_30min": interval(len(leads), lambda some: (leads[some] >= 30).mean()),
        "median_lead_min": interval(len(leads), lambda some: np.median(leads[some])),
    }


def rise_intervals(sepcast: Path, truth: Truth, table: pd.DataFrame) -> dict[str, str]:
    """Storms are resampled, so `verify` scores each alone, from 7 hours before its onset."""
    storms = [table.iloc[truth.rows_between(t - 420, t + DAY_MINUTES)] for t in truth.onsets]
    found = [verify_protons(sepcast, truth.channel, storm) for storm in storms]

    def ratio(parts: Floats, wholes: Floats) -> str:
        return interval(len(parts), lambda some: parts[some].sum() / wholes[some].sum())

    intervals = {}
    for minutes in HORIZONS_MINUTES:
        each = pd.DataFrame([storm[f"{minutes}min"] for storm in found])
        errors = each[["rise_mae", "rise_mae_persistence"]].to_numpy().T
        intervals[f"rise_ratio, {minutes} min"] = ratio(*errors)
        # The band's scores are means over the rows that had a row to be forecast from.
        bases = (np.isin(truth.minutes[rise] - minutes, truth.minutes) for rise in truth.rises)
        rows = np.array([has_base.sum() for has_base in bases])
        for name in ("band_score_rise", "band_coverage_rise"):
            intervals[f"{name}, {minutes} min"] = ratio(each[name].to_numpy() * rows, rows)
    return intervals


def reliability_rows(truth: Truth, table: pd.DataFrame) -> Iterator[Row]:
    """On all calm rows, in wider bins than `verify`'s: how often a storm came, by the chance."""
    for within in (60, 180):
        chance = table[f"p_storm_{within}"].to_numpy(float)[truth.calm]
        came = truth.minutes_to_storm[truth.calm] <= within
        bins = np.digitize(chance, PROBABILITY_EDGES[1:-1])
        for index in np.unique(bins):
            yield {
                "within": within,
                "chance": f"{PROBABILITY_EDGES[index]} to {PROBABILITY_EDGES[index + 1]}",
                "rows": int((bins == index).sum()),
                "mean chance": chance[bins == index].mean(),
                "storm came": came[bins == index].mean(),
            }


def crossing_row(truth: Truth, expected_minutes: Floats) -> Row:
    """On the 3 hours before each onset, beside always answering with their middle."""
    actual = truth.minutes_to_storm
    rows = truth.calm & (actual <= 180) & np.isin(truth.minutes + actual, truth.onsets)
    return {
        "rows": int(rows.sum()),
        "mean error, min": np.abs(expected_minutes - actual)[rows].mean(),
        "the same for a constant": np.abs((180 + STEP_MINUTES) / 2 - actual[rows]).mean(),
    }


def evaluate(sepcast: Path, root: Path, bundle: Path, out: Path, scorer: Path | None) -> None:
    """`scorer`, a script that takes a hindcast and its observations, gives a second opinion."""
    model, manifest = read_bundle(bundle)
    tables: dict[str, list[Row]] = defaultdict(list)
    for scenario in scenarios(sepcast, root, manifest):
        folder = out / scenario.name.lower().replace(" ", "-")
        hindcast = run_hindcast(sepcast, bundle, scenario, folder)
        label, complete = {"data": scenario.name}, scenario.given is scenario.observed
        for channel in THRESHOLDS_PFU if complete else ["p10"]:
            truth = Truth(scenario.data, channel)
            table = beside(truth, hindcast)
            found = verify_protons(sepcast, channel, table)
            forecasters = {"warning": found["warnings"]}
            if complete:
                rule = found["warnings_baseline"]["best_rule"]
                rule_name = f"best rule: {rule['hold_hours']} h after {rule['pfu']:g} pfu"
                forecasters |= {"watch": found["watches"], rule_name: rule["scores"]}
                bins = reliability_rows(truth, table)
                tables[f"{channel} reliability"] += [label | row for row in bins]
            for name, scores in forecasters.items():
                row = label | {"forecaster": name, "onsets": found["onsets"]}
                tables[f"{channel} warnings"].append(row | {n: scores[n] for n in WARNING_SCORES})
            for minutes in HORIZONS_MINUTES:
                flux = {name: found[f"{minutes}min"][name] for name in FLUX_SCORES}
                tables[f"{channel} flux"].append(label | {"horizon": minutes} | flux)
            if (scenario.name, channel) == ("test years", "p10"):
                intervals = warning_intervals(found) | rise_intervals(sepcast, truth, table)
                tables["p10 intervals, test years"] = [
                    {"score": n, "value (95% interval)": text} for n, text in intervals.items()
                ]
                outputs = predict(model, scenario.data.windows, manifest["outputs"])
                expected = outputs["p10_crossing_minutes"].to_numpy()
                tables["p10 crossing time, test years"] = [crossing_row(truth, expected)]
        if scorer:
            files = [folder / "hindcast.csv", folder / "observed.csv"]
            opinion = subprocess.check_output([sys.executable, scorer, *files])
            (folder / "scorer.txt").write_bytes(opinion)
    write_tables(out / "scores.md", {name: pd.DataFrame(tables[name]) for name in sorted(tables)})
