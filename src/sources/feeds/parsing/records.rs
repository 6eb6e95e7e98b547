//! What a parser of events returns.

use anyhow::bail;

use super::parsed::{Parsed, Place};
use crate::domain::Time;

/// A parser's records, where they are not samples.
#[derive(Debug)]
pub struct Records<T> {
    pub items: Vec<T>,
    /// The rejects, and whether the body was cut.
    pub faults: Parsed,
}

impl<T> Records<T> {
    /// A record from the future would hide staleness.
    pub fn reject_after(&mut self, now: Time, time: impl Fn(&T) -> Time) {
        for item in self.items.extract_if(.., |item| time(item) > now) {
            self.faults.reject(Place::Stamp(time(&item)), "it is stamped in the future".into());
        }
    }

    /// Keeps each row that could be read. It is an error if there were rows, and none could.
    pub fn gather(rows: Vec<(Place, Result<T, String>)>) -> anyhow::Result<Self> {
        let mut items = Vec::new();
        let mut faults = Parsed::default();
        for (place, row) in rows {
            match row {
                Ok(item) => items.push(item),
                Err(reason) => faults.reject(place, reason),
            }
        }
        match faults.rejects.first() {
            Some(first) if items.is_empty() => bail!("the rows have an unknown shape; {first}"),
            _ => Ok(Self { items, faults }),
        }
    }
}

/// Bodies that are `valid` with a stretch cut out or replaced, for property tests.
#[cfg(test)]
pub fn damaged(valid: String) -> impl proptest::strategy::Strategy<Value = Vec<u8>> {
    use proptest::prelude::*;
    (0..valid.len(), 0..40usize, prop::collection::vec(any::<u8>(), 0..6)).prop_map(
        move |(start, length, noise)| {
            let mut body = valid.clone().into_bytes();
            body.splice(start..valid.len().min(start + length), noise);
            body
        },
    )
}
