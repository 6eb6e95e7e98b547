//! The report: one HTML file that needs nothing else.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{
    plot::{Axis, Plot, Point},
    tables,
};
use crate::{
    cli::text_table::TextTable,
    science::{
        skill::{Event, Outcome, Record, Scores, WarningScores},
        time::{slot_of, spoken},
    },
    spelling::figure,
};

const STYLE: &str = include_str!("report.css");
const HOUR: i64 = 12;

pub fn html(record: &Record, scores: &Scores, tables: &[TextTable]) -> String {
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "sepcast verification" }
                style { (PreEscaped(STYLE)) }
            }
            body {
                h1 { "sepcast verification" }
                p { (tables::headline(scores)) }
                @if scores.onsets > 0 {
                    h2 { "Lead against false alarms" }
                    p { "Up and to the left is better. The grey line is the rule that warns for 2 hours after a row at the flux shown." }
                    figure.wide { (trade_off(record, scores)) }
                }
                div.tables { @for table in tables { (html_table(table)) } }
                @if !scores.events.is_empty() {
                    h2 { "Each storm and false alarm" }
                    p {
                        "Black is the observed flux. Blue is the 60-minute forecast with its 5 to 95% band, drawn at the time that it is for. "
                        "Amber is time under warning, and the dashed line is the threshold."
                    }
                    div.storms { @for event in &scores.events { (event_figure(record, event)) } }
                }
            }
        }
    };
    page.into_string()
}

fn html_table(table: &TextTable) -> Markup {
    html! {
        section {
            h2 { (table.title) }
            table {
                tr { @for name in &table.header { th { (name) } } }
                @for row in &table.rows { tr { @for cell in row { td { (cell) } } } }
            }
        }
    }
}

fn trade_off(record: &Record, scores: &Scores) -> Markup {
    let point = |scores: &WarningScores| {
        (scores.false_alarms as f64, scores.median_lead_min.unwrap_or(0.0))
    };
    let label = |name: &str, scores: &WarningScores| format!("{name} ({} hits)", scores.hits);
    let rules = [1.0, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3].map(|share| {
        let pfu = share * record.limit.threshold_pfu;
        let scores = record.score_warnings(&record.level_rule(pfu, 2 * HOUR));
        ("rule", point(&scores), label(&format!("{} pfu", figure(pfu)), &scores))
    });
    let own = [("Warnings", Some(&scores.warnings)), ("With watches", scores.watches.as_ref())];
    let own = own
        .into_iter()
        .filter_map(|(name, scores)| Some(("model", point(scores?), label(name, scores?))));
    let dots: Vec<_> = rules.iter().cloned().chain(own).collect();
    let most = |of: fn(Point) -> f64| dots.iter().map(|dot| of(dot.1)).fold(1.0, f64::max);
    let plot = Plot {
        size: (760.0, 380.0),
        x: Axis::from_zero("False alarms", 1.15 * most(|point| point.0)),
        y: Axis::from_zero("Median lead, minutes", most(|point| point.1)),
    };
    plot.svg(
        "Median lead against false alarms",
        html! {
            (plot.line("rules", rules.iter().map(|rule| rule.1)))
            @for (class, point, label) in &dots { (plot.dot(class, *point, label, *class == "model")) }
        },
    )
}

fn event_figure(record: &Record, event: &Event) -> Markup {
    let zero = slot_of(event.time);
    let hours = |slot: i64| (slot - zero) as f64 / HOUR as f64;
    let shown: Vec<usize> = record.between(zero - 9 * HOUR, zero + 9 * HOUR).collect();
    let logs = || shown.iter().map(|&index| record.rows[index].value.log10());
    let threshold = record.limit.threshold_pfu.log10();
    let axis_title = if event.outcome == Outcome::FalseAlarm {
        "Hours from the warning"
    } else {
        "Hours from the start"
    };
    let plot = Plot {
        size: (380.0, 220.0),
        x: Axis {
            title: axis_title,
            range: (-9.0, 9.0),
            ticks: (-3..=3).map(|t| (f64::from(3 * t), (3 * t).to_string())).collect(),
        },
        y: Axis::decades(
            "pfu",
            logs().fold(threshold, f64::min).max(-2.0),
            logs().fold(threshold, f64::max),
        ),
    };
    let slot = |index: usize| record.rows[index].slot;
    // Lines break where rows are missing, so that a gap shows as a gap.
    let stretches = || shown.chunk_by(|&a, &b| slot(b) == slot(a) + 1);
    let ahead = |stretch: &[usize], value: &dyn Fn(usize) -> Option<f64>| -> Vec<Point> {
        let within = stretch.iter().filter(|&&index| slot(index) <= zero + 8 * HOUR);
        within
            .filter_map(|&index| Some((hours(slot(index) + HOUR), value(index)?.max(1e-9).log10())))
            .collect()
    };
    let warned = stretches().flat_map(|rows| {
        rows.chunk_by(|&a, &b| record.casts[a].warning == record.casts[b].warning)
    });
    let lead = event
        .lead_min
        .filter(|_| event.outcome == Outcome::Hit)
        .map(|lead| format!(", {lead:.0} min ahead"));
    let caption = format!(
        "{}: {}{}",
        spoken(event.time),
        tables::outcome_name(event.outcome),
        lead.unwrap_or_default()
    );
    let marks = html! {
        @for run in warned.filter(|run| record.casts[run[0]].warning) {
            (plot.shade("warned", hours(slot(run[0])), hours(slot(run[run.len() - 1]) + 1)))
        }
        (plot.line("threshold", [(-9.0, threshold), (9.0, threshold)]))
        @for stretch in stretches() {
            @let low = ahead(stretch, &|index| Some(record.casts[index].band_pfu[1]?.0));
            @let high = ahead(stretch, &|index| Some(record.casts[index].band_pfu[1]?.1));
            (plot.line("band", low.into_iter().chain(high.into_iter().rev())))
            (plot.line("forecast", ahead(stretch, &|index| record.casts[index].flux_pfu[1])))
            (plot.line("observed", stretch.iter().map(|&index| (hours(slot(index)), record.rows[index].value.log10()))))
        }
    };
    html! { figure { figcaption.bad[event.outcome != Outcome::Hit] { (caption) } (plot.svg(&caption, marks)) } }
}
