//! The report: one HTML file that needs nothing else.

use maud::{DOCTYPE, Markup, PreEscaped, html};
use plotters::prelude::*;

use super::{
    plot::{GREY, INK, MODEL, Point, THRESHOLD, WARNED, plot},
    tables, words,
};
use crate::{
    cli::text_table::TextTable,
    domain::{HOUR_STEPS, Pfu, Slot, counted, figure, spoken},
    skill::{Event, Outcome, Said, Scores, TrackRecord, WarningScores},
};

const STYLE: &str = include_str!("report.css");

pub fn html(record: &TrackRecord, scores: &Scores, tables: &[TextTable]) -> anyhow::Result<String> {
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
                    p { "Up and to the left is better. The grey line is the rule that warns for " (scores.warnings_baseline.best_rule.hold_hours) " hours after a row at a given flux." }
                    figure.wide { (trade_off(record, scores)?) }
                }
                div.tables { @for table in tables { (html_table(table)) } }
                h2 { "Key" }
                dl { @for (name, meaning) in words::meanings() { dt { (name) } dd { (meaning) } } }
                @if !scores.events.is_empty() {
                    h2 { "Each storm and false alarm" }
                    p {
                        "Black is the observed flux. Blue is the 60-minute forecast with its 5 to 95% band, drawn at the time that it is for. "
                        "Amber is time under warning, and the dashed line is the threshold."
                    }
                    div.storms { @for event in &scores.events { (event_figure(record, event)?) } }
                }
            }
        }
    };
    Ok(page.into_string())
}

fn html_table(table: &TextTable) -> Markup {
    html! {
        section {
            h2 { (table.title) }
            table {
                tr { @for name in &table.header { th { (name) } } }
                @for row in &table.rows { tr { @for cell in row { td { (words::name_of(cell)) } } } }
            }
        }
    }
}

fn trade_off(record: &TrackRecord, scores: &Scores) -> anyhow::Result<Markup> {
    let point = |scores: &WarningScores| {
        (scores.false_alarms as f64, scores.median_lead_min.unwrap_or(0.0))
    };
    let label =
        |name: &str, scores: &WarningScores| format!("{name} ({})", counted(scores.hits, "hit"));
    let hold_hours = scores.warnings_baseline.best_rule.hold_hours;
    let rules = [1.0, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3].map(|share| {
        let pfu = share * record.limit.threshold_pfu;
        let scores =
            WarningScores::of_rows(record, &record.level_rule(pfu, hold_hours * HOUR_STEPS));
        (GREY, point(&scores), label(&format!("The rule at {} pfu", figure(pfu)), &scores))
    });
    let own = [("Warnings", Some(&scores.warnings)), ("With watches", scores.watches.as_ref())];
    let own = own
        .into_iter()
        .filter_map(|(name, scores)| Some((MODEL, point(scores?), label(name, scores?))));
    let dots: Vec<_> = rules.iter().cloned().chain(own).collect();
    let most = |of: fn(Point) -> f64| dots.iter().map(|dot| of(dot.1)).fold(1.0, f64::max);
    let x = ("False alarms", 0.0..1.05 * most(|point| point.0));
    let y = ("Median lead, minutes", 0.0..1.15 * most(|point| point.1));
    // A number marks each place, since words would run into each other and off the plot.
    let mut places: Vec<(RGBColor, Point, String)> = Vec::new();
    for (colour, point, label) in dots.iter().rev() {
        match places.iter_mut().find(|own| own.1 == *point) {
            Some(shared) => shared.2 += &format!("; {label}"),
            None => places.push((*colour, *point, label.clone())),
        }
    }
    let plot =
        plot(("Median lead against false alarms", (420, 300)), (x, y), f64::to_string, |chart| {
            chart.draw_series(LineSeries::new(rules.iter().map(|rule| rule.1), GREY))?;
            chart.draw_series(places.iter().zip(1..).map(|((colour, point, _), number)| {
                let label = Text::new(
                    format!("{number}"),
                    (4, -15),
                    ("sans-serif", 15).into_font().color(colour),
                );
                EmptyElement::at(*point) + Circle::new((0, 0), 4, colour.filled()) + label
            }))?;
            Ok(())
        })?;
    Ok(html! { (plot) ol { @for (_, _, label) in &places { li { (label) } } } })
}

fn event_figure(record: &TrackRecord, event: &Event) -> anyhow::Result<Markup> {
    let zero = Slot::of(event.time);
    let hours = |slot: Slot| (slot - zero) as f64 / HOUR_STEPS as f64;
    let shown: Vec<usize> = record.between(zero - 9 * HOUR_STEPS, zero + 9 * HOUR_STEPS).collect();
    let logs = || shown.iter().map(|&index| record.rows[index].value.log10());
    let threshold = record.limit.threshold_pfu.log10();
    let axis_title = if event.outcome == Outcome::FalseAlarm {
        "Hours from the warning"
    } else {
        "Hours from the start"
    };
    let (bottom, top) = (
        logs().fold(threshold, f64::min).max(-2.0).floor(),
        logs().fold(threshold, f64::max).floor() + 1.0,
    );
    let slot = |index: usize| record.rows[index].slot;
    // Lines break where rows are missing, so that a gap shows as a gap.
    let stretches = || shown.chunk_by(|&a, &b| slot(b) == slot(a) + 1);
    let ahead = |stretch: &[usize], value: &dyn Fn(&Said) -> Option<Pfu>| -> Vec<Point> {
        let within = stretch.iter().filter(|&&index| slot(index) <= zero + 8 * HOUR_STEPS);
        within
            .filter_map(|&index| {
                Some((
                    hours(slot(index) + HOUR_STEPS),
                    value(&record.said[index])?.0.max(1e-9).log10(),
                ))
            })
            .collect()
    };
    let warned = stretches()
        .flat_map(|rows| rows.chunk_by(|&a, &b| record.said[a].warning == record.said[b].warning));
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
    let decade =
        |log: &f64| if log.fract() == 0.0 { figure(10f64.powf(*log)) } else { String::new() };
    let axes = ((axis_title, -9.0..9.0), ("pfu", bottom..top));
    let plot = plot((&caption, (380, 220)), axes, decade, |chart| {
        chart.draw_series(warned.filter(|run| record.said[run[0]].warning).map(|run| {
            let (from, to) = (hours(slot(run[0])), hours(slot(run[run.len() - 1]) + 1));
            Rectangle::new([(from, bottom), (to, top)], WARNED.mix(0.22).filled())
        }))?;
        chart.draw_series(DashedLineSeries::new(
            [(-9.0, threshold), (9.0, threshold)],
            4,
            3,
            THRESHOLD.into(),
        ))?;
        for stretch in stretches() {
            let mut band = ahead(stretch, &|own| Some(own.band(60)?.0));
            band.extend(ahead(stretch, &|own| Some(own.band(60)?.1)).into_iter().rev());
            chart.draw_series([Polygon::new(band, MODEL.mix(0.18))])?;
            chart.draw_series(LineSeries::new(ahead(stretch, &|own| own.flux(60)), MODEL))?;
            let observed =
                stretch.iter().map(|&index| (hours(slot(index)), record.rows[index].value.log10()));
            chart.draw_series(LineSeries::new(observed, INK))?;
        }
        Ok(())
    })?;
    Ok(html! { figure { figcaption.bad[event.outcome != Outcome::Hit] { (caption) } (plot) } })
}
