//! Splits a JSON array of objects into records that fail one at a time.
//!
//! SWPC serves cut files, stray bytes and the odd bare `NaN`. A whole-body parser would lose
//! every row to one of those.

use anyhow::{bail, ensure};
use serde::Deserialize;

use super::parsed::{Parsed, Place};
use crate::domain::quoted;

pub struct Objects<'a> {
    pub objects: Vec<&'a [u8]>,
    /// The array never closed.
    pub cut: bool,
}

pub fn split(body: &[u8]) -> anyhow::Result<Objects<'_>> {
    let inside = array_start(body)?;
    let mut objects = Vec::new();
    let mut depth = 0usize;
    // Where the present record began.
    let mut start = 0;
    let mut in_string = false;
    let mut escaped = false;
    // Files get joined, so records after the closing bracket count too.
    let mut closed = false;
    for (index, &byte) in inside.iter().enumerate() {
        match byte {
            _ if escaped => escaped = false,
            b'\\' if in_string => escaped = true,
            // After a lost quote or brace, the start of the next record resets the state.
            b'{' if (in_string || depth == 1) && starts_a_record(inside, index) => {
                objects.push(&inside[start..index]);
                depth = 1;
                start = index;
                in_string = false;
            }
            b'"' if depth > 0 => in_string = !in_string,
            _ if in_string => {}
            b'{' if depth == 0 => {
                depth = 1;
                start = index;
                closed = false;
            }
            b']' if depth == 0 => closed = true,
            _ if depth == 0 => {}
            b'{' | b'[' => depth += 1,
            b'}' | b']' => {
                depth -= 1;
                if depth == 0 {
                    objects.push(&inside[start..=index]);
                }
            }
            _ => {}
        }
    }
    Ok(Objects { objects, cut: !closed })
}

/// Whether the `{` at `index` stands between a comma and a quoted name. That cannot occur directly
/// inside a record, nor in a well-formed string.
fn starts_a_record(inside: &[u8], index: usize) -> bool {
    let before = inside[..index].trim_ascii_end();
    let after = inside[index + 1..].trim_ascii_start();
    before.ends_with(b",") && matches!(after, [b'"', letter, ..] if letter.is_ascii_alphabetic())
}

/// What follows the array's opening bracket, or an error that names the shape found instead.
fn array_start(body: &[u8]) -> anyhow::Result<&[u8]> {
    let body = body.trim_ascii();
    ensure!(!body.is_empty(), "expected a JSON array of objects, found an empty body");
    let found = match body.iter().position(|byte| matches!(byte, b'[' | b'{' | b'<')) {
        Some(opening) if body[opening] == b'[' => {
            let inside = body[opening + 1..].trim_ascii_start();
            match inside.first() {
                None | Some(b'{' | b']') => return Ok(inside),
                Some(b'[') => "an array of arrays",
                Some(_) => "an array of plain values",
            }
        }
        Some(opening) if body[opening] == b'{' => "a single object",
        Some(_) => "HTML",
        None => "text",
    };
    let start = quoted(&String::from_utf8_lossy(&body[..body.len().min(200)]));
    bail!("expected a JSON array of objects, found {found}: {start}")
}

/// Hands each record of `body` to `read`, and counts those that cannot be read as rejects.
pub fn read_each<'a, T: Deserialize<'a>>(
    body: &'a [u8],
    mut read: impl FnMut(T, &mut Parsed) -> Result<(), String>,
) -> anyhow::Result<Parsed> {
    let records = split(body)?;
    let mut parsed = Parsed { cut: records.cut, ..Parsed::default() };
    for (index, object) in records.objects.iter().enumerate() {
        let record = serde_json::from_slice(object).map_err(|error| error.to_string());
        parsed.read_row(Place::Record(index + 1), |parsed| read(record?, parsed));
    }
    if let Some(first) = parsed.rejects.first()
        && parsed.reject_count == records.objects.len()
    {
        let object = quoted(&String::from_utf8_lossy(records.objects[0]));
        bail!("the records have an unknown shape: {} in {object}", first.reason);
    }
    Ok(parsed)
}
