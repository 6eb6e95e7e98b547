//! A table with a time column, as people really save one.

mod epoch;
mod header;
mod headings;
mod hints;
pub mod json;
mod records;
mod rows;
mod time_columns;
mod time_format;
mod zone;

pub use self::{
    header::{Body, NoHeader, Origin, Table, no_header_error},
    headings::{Heading, INDEX_NAMES, fills_stated_in},
    hints::{ColumnHint, Detector, Hints, TimeNotation},
    rows::TableRow,
    time_columns::TIME_NAMES,
    zone::Zone,
};
