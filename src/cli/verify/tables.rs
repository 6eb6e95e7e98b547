//! The scores as tables, for the terminal and for the report.

use crate::{
    cli::text_table::TextTable,
    domain::{Time, counted, figure, iso},
    skill::{
        Agreement, Contender, CourseScores, FluxScores, GoScores, ListedStorm, Outcome,
        ProbabilityScores, Rule, Scores, WarningScores,
    },
};

type Column<T> = (&'static str, fn(&T) -> Option<f64>);

const WARNING_ROWS: [Column<WarningScores>; 11] = [
    ("hits", |s| Some(s.hits as f64)),
    ("misses", |s| Some(s.misses as f64)),
    ("false_alarms", |s| Some(s.false_alarms as f64)),
    ("pod", |s| s.pod),
    ("far", |s| s.far),
    ("pod_30min", |s| s.pod_30min),
    ("median_lead_min", |s| s.median_lead_min),
    ("capped_lead_min", |s| s.capped_lead_min),
    ("calm_time_warned", |s| s.calm_time_warned),
    ("first_row_hits", |s| Some(s.first_row_hits as f64)),
    ("first_row_median_lead_min", |s| s.first_row_median_lead_min),
];

const FLUX_ROWS: [Column<FluxScores>; 15] = [
    ("rise_mae", |s| s.rise_mae),
    ("rise_mae_persistence", |s| s.rise_mae_persistence),
    ("rise_ratio", |s| s.rise_ratio),
    ("active_ratio", |s| s.active_ratio),
    ("all_ratio", |s| s.all_ratio),
    ("rows_forecast", |s| s.rows_forecast),
    ("band_score_rise", |s| s.band_score_rise),
    ("band_coverage", |s| s.band_coverage),
    ("band_coverage_rise", |s| s.band_coverage_rise),
    ("Onset-to-peak lag, min", |s| s.lags.onset_to_peak_min),
    ("  of persistence", |s| s.lags_persistence.onset_to_peak_min),
    ("Onset-to-threshold lag, min", |s| s.lags.onset_to_threshold_min),
    ("  of persistence", |s| s.lags_persistence.onset_to_threshold_min),
    ("ln(10) lag, min", |s| s.lags.ln10_min),
    ("  of persistence", |s| s.lags_persistence.ln10_min),
];

const BRIER_ROWS: [Column<ProbabilityScores>; 4] = [
    ("base_rate", |s| Some(s.base_rate)),
    ("brier", |s| Some(s.brier)),
    ("brier_persistence", |s| Some(s.brier_persistence)),
    ("brier_skill", |s| s.brier_skill),
];

pub fn headline(scores: &Scores) -> String {
    let Scores { channel, threshold_pfu, onsets, days, .. } = scores;
    format!(
        "{channel} at {threshold_pfu} pfu: {} in {days:.1} days of rows. Brackets hold 95% intervals.",
        counted(*onsets, "onset")
    )
}

pub fn of_scores(scores: &Scores) -> Vec<TextTable> {
    let with_interval =
        |group: &str, name: &str, value| match scores.intervals.get(&format!("{group}.{name}")) {
            Some(&[low, high]) => format!("{} ({} to {})", cell(value), figure(low), figure(high)),
            None => cell(value),
        };
    let (of_warnings, of_watches) = (&scores.warnings_baseline, scores.watches_baseline.as_ref());
    let mut warnings = TextTable::new(
        "Warnings, each beside the best flux rule with no more false alarms",
        ["", "Model", "Its best rule", "With watches", "Their best rule"],
    );
    warnings.push([
        "rule".into(),
        "-".into(),
        rule_name(&of_warnings.best_rule),
        "-".into(),
        of_watches.map_or("-".into(), |own| rule_name(&own.best_rule)),
    ]);
    for (name, score) in WARNING_ROWS {
        let others = [
            Some(&of_warnings.best_rule.scores),
            scores.watches.as_ref(),
            of_watches.map(|own| &own.best_rule.scores),
        ];
        let own = [name.into(), with_interval("warnings", name, score(&scores.warnings))];
        warnings.push(own.into_iter().chain(others.map(|other| cell(other.and_then(score)))));
    }
    let gains =
        [of_warnings.lead_gain_min, None, of_watches.and_then(|own| own.lead_gain_min), None];
    warnings.push(["lead_gain_min".into()].into_iter().chain(gains.map(cell)));

    let mut flux = TextTable::new("Flux, in ln pfu, beside persistence", ["", "30 min", "60 min"]);
    for (name, score) in FLUX_ROWS {
        let at = [("30min", &scores.at_30), ("60min", &scores.at_60)];
        flux.push(
            [name.into()]
                .into_iter()
                .chain(at.map(|(group, at)| with_interval(group, name, score(at)))),
        );
    }
    let mut tables = vec![warnings, flux];
    let near =
        [("60 min", &scores.storm_60), ("3 h", &scores.storm_180), ("6 h", &scores.storm_360)];
    let later = [("12 h", 720), ("24 h", 1440), ("48 h", 2880), ("72 h", 4320)];
    let later = later.into_iter().filter_map(|(name, minutes)| {
        Some((name, scores.coming.get(&format!("storm_{minutes}"))?))
    });
    let chances = Vec::from_iter(present(&near).chain(later));
    tables.extend(of_chances("Chance of a storm, on calm rows", &chances, true));
    tables.extend(scores.course.iter().map(of_course));
    let GoScores { course_day, course_later, quiet } = &scores.go;
    let go = [
        ("With a course, day 1", course_day),
        ("With a course, days 2-3", course_later),
        ("In quiet times", quiet),
    ];
    tables.extend(of_chances(
        "Go or no-go: the chance of exceeding a limit in 4 hours",
        &Vec::from_iter(present(&go)),
        true,
    ));
    tables.push(of_events(scores));
    tables.retain(|table| !table.rows.is_empty());
    tables
}

fn rule_name(rule: &Rule) -> String {
    format!("{} h after {} pfu", rule.hold_hours, figure(rule.pfu))
}

/// Each forecaster's scores, and its lead on each storm.
pub fn side_by_side(contenders: &[Contender]) -> [TextTable; 2] {
    let table = |title, first| {
        let mut table = TextTable::new(title, [first]);
        table.header.extend(contenders.iter().map(|own| own.name.clone()));
        table
    };
    let row = |name: String, of: &dyn Fn(&Contender) -> String| {
        [name].into_iter().chain(contenders.iter().map(of)).collect::<Vec<_>>()
    };
    let mut scores = table("Side by side, on the same storms", "");
    scores.push(row("rows_covered".into(), &|own| cell(own.rows_covered)));
    for (name, score) in WARNING_ROWS {
        scores.push(row(name.into(), &|own| cell(score(&own.warnings))));
    }
    scores.push(row("best rule".into(), &|own| rule_name(&own.baseline.best_rule)));
    scores.push(row("lead_gain_min".into(), &|own| cell(own.baseline.lead_gain_min)));

    let mut leads = table("Lead on each storm, min", "Start");
    for onset in contenders[0].events.iter().filter(|event| event.lead_min.is_some()) {
        leads.push(row(iso(onset.time), &|own| {
            let hit = own
                .events
                .iter()
                .find(|event| event.time == onset.time && event.outcome == Outcome::Hit);
            hit.map_or("miss".into(), |hit| cell(hit.lead_min))
        }));
    }
    [scores, leads]
}

fn present<'a, T>(all: &[(&'a str, &'a Option<T>)]) -> impl Iterator<Item = (&'a str, &'a T)> {
    all.iter().filter_map(|&(name, own)| Some((name, own.as_ref()?)))
}

/// Their scores, and their reliability.
pub fn of_chances(
    title: &str,
    chances: &[(&str, &ProbabilityScores)],
    has_persistence: bool,
) -> [TextTable; 2] {
    let mut brier = TextTable::new(title, [""]);
    brier.header.extend(chances.iter().map(|(name, _)| name.to_string()));
    let is_shown = |(name, _): &Column<_>| {
        !chances.is_empty() && (has_persistence || !name.ends_with("persistence"))
    };
    for (name, score) in BRIER_ROWS.into_iter().filter(is_shown) {
        brier
            .push([name.into()].into_iter().chain(chances.iter().map(|(_, own)| cell(score(own)))));
    }
    let mut reliability =
        TextTable::new("Reliability", ["", "Bin", "Rows", "Forecast", "Observed"]);
    for (name, scores) in chances {
        for bin in &scores.reliability {
            let range = format!("{} to {}", bin.from, bin.to);
            reliability.push([
                name.to_string(),
                range,
                bin.rows.to_string(),
                figure(bin.forecast),
                figure(bin.observed),
            ]);
        }
    }
    [brier, reliability]
}

fn of_course(scores: &CourseScores) -> TextTable {
    let title = format!(
        "A storm's course; {} of storm time outlasted the band of its end",
        scores
            .outlasted
            .map_or("an unknown share".into(), |share| format!("{:.1}%", 100.0 * share))
    );
    let mut table = TextTable::new(
        &title,
        ["", "Storms", "Error", "Baseline's", "Ratio", "Coverage", "Band score"],
    );
    let all = [
        ("flux_180", &scores.flux_180),
        ("flux_360", &scores.flux_360),
        ("flux_720", &scores.flux_720),
        ("flux_1440", &scores.flux_1440),
        ("peak_at_start", &scores.peak_at_start),
        ("fluence_1440", &scores.fluence_1440),
        ("end_hours", &scores.end_hours),
    ];
    for (name, own) in present(&all) {
        let figures = [
            Some(own.error),
            Some(own.baseline_error),
            own.ratio,
            Some(own.coverage),
            Some(own.band_score),
        ];
        table.push([name.into(), own.storms.to_string()].into_iter().chain(figures.map(cell)));
    }
    table
}

fn of_events(scores: &Scores) -> TextTable {
    let header = ["Time", "Outcome", "Peak, pfu", "Lead, min", "Lead to first row, min"];
    let mut table = TextTable::new("Every hit, miss and false alarm", header);
    for event in &scores.events {
        let (outcome, peak) = (outcome_name(event.outcome).into(), figure(event.peak_pfu));
        table.push([
            iso(event.time),
            outcome,
            peak,
            cell(event.lead_min),
            cell(event.first_row_lead_min),
        ]);
    }
    table
}

pub fn outcome_name(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::Hit => "hit",
        Outcome::Miss => "miss",
        Outcome::FalseAlarm => "false alarm",
    }
}

pub fn of_storm_list(comparisons: &[ListedStorm]) -> TextTable {
    let same =
        comparisons.iter().filter(|comparison| comparison.verdict == Agreement::Same).count();
    let title =
        format!("Storm detection: {same} starts match the list to the minute, and these differ");
    let mut table = TextTable::new(&title, ["Listed", "Detected", "Why"]);
    for comparison in comparisons {
        let why = match comparison.verdict {
            Agreement::Same => continue,
            Agreement::ListedAtFirstTouch => {
                "the list starts at a high row that no two more followed"
            }
            Agreement::CrossedInAGap => "rows are missing around the crossing",
            Agreement::OtherInstrumentOrRule => "these rows cross at another time than the list's",
            Agreement::WithinAnEarlierStorm => "a new surge, while the storm before had not ended",
            Agreement::ListedTwice => "the list has it twice",
            Agreement::NeverSustained => {
                "these rows never reach the threshold three times in a row"
            }
            Agreement::NoData => "there are no rows at that time",
            Agreement::UnlistedReturn => "a return to the threshold within a day of a storm's end",
            Agreement::Unlisted => "the list lacks it",
        };
        let time = |time: Option<Time>| time.map_or("-".into(), iso);
        table.push([time(comparison.listed), time(comparison.detected), why.into()]);
    }
    table
}

fn cell(value: Option<f64>) -> String {
    value.map_or("-".into(), figure)
}
