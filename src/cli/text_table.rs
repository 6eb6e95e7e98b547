//! A titled table that prints with its columns aligned.

use std::{fmt, io::Write};

use tabwriter::TabWriter;

use crate::text;

pub struct TextTable {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl TextTable {
    pub fn new<const N: usize>(title: &str, header: [&str; N]) -> Self {
        Self { title: title.into(), header: header.map(String::from).into(), rows: Vec::new() }
    }

    pub fn push(&mut self, cells: impl IntoIterator<Item = String>) {
        self.rows.push(cells.into_iter().collect());
    }
}

impl fmt::Display for TextTable {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut table = TabWriter::new(Vec::new()).minwidth(0);
        writeln!(table, "  {}", self.header.join("\t")).map_err(|_| fmt::Error)?;
        for row in &self.rows {
            writeln!(table, "  {}", row.join("\t")).map_err(|_| fmt::Error)?;
        }
        let aligned = table.into_inner().map_err(|_| fmt::Error)?;
        write!(f, "{}\n{}", self.title, text::decode(&aligned))
    }
}
