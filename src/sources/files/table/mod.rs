//! A table with a time column, as people really save one.

mod header;
mod headings;
mod rows;
mod time_format;

pub use self::{
    header::{Body, Origin, TIME_NAMES, Table, no_header_error},
    headings::{Heading, INDEX_NAMES},
    rows::TableRow,
};
