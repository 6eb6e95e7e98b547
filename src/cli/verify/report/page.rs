//! The report's page.

use maud::{DOCTYPE, Markup, PreEscaped, html};

use super::{event_figure, glossary, trade_off};
use crate::{
    cli::{text_table::TextTable, verify::tables},
    skill::{Scores, TrackRecord},
};

const STYLE: &str = include_str!("style.css");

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
                    figure.wide { (trade_off::render(record, scores)?) }
                }
                div.tables { @for table in tables { (html_table(table)) } }
                h2 { "Key" }
                dl {
                    @for term in glossary::TERMS {
                        @if let Some(meaning) = term.meaning { dt { (term.name) } dd { (meaning) } }
                    }
                }
                @if !scores.events.is_empty() {
                    h2 { "Each storm and false alarm" }
                    p {
                        "Black is the observed flux. Blue is the 60-minute forecast with its 5 to 95% band, drawn at the time that it is for. "
                        "Amber is time under warning, and the dashed line is the threshold."
                    }
                    div.storms { @for event in &scores.events { (event_figure::render(record, event)?) } }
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
                @for row in &table.rows { tr { @for cell in row { td { (glossary::name_of(cell)) } } } }
            }
        }
    }
}
