//! The report: one HTML file that needs nothing else.

mod event_figure;
mod glossary;
mod page;
mod plot;
mod trade_off;

pub use self::page::html;
