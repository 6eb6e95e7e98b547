//! The patterns by which subscribers and clients choose message types.

use anyhow::{bail, ensure};
use strum::VariantArray;

use crate::alerts::MessageType;

/// What a subscriber gets unless it lists its `types`.
pub const DEFAULT_TYPES: [&str; 5] = ["warning.*", "storm.*", "data.*", "model.*", "database.*"];

/// The types that names such as `storm.started`, `storm.*` and `*` stand for.
pub fn matching_types<'a>(
    patterns: impl IntoIterator<Item = &'a str>,
) -> anyhow::Result<Vec<MessageType>> {
    let mut selectable = MessageType::VARIANTS.to_vec();
    selectable.retain(|&kind| kind != MessageType::Test);
    let mut types = Vec::new();
    for pattern in patterns {
        let matching: Vec<MessageType> =
            selectable.iter().copied().filter(|&kind| matches(pattern, kind)).collect();
        if matching.is_empty() {
            let names: Vec<&str> = selectable.iter().map(|kind| kind.name()).collect();
            bail!("no message type matches {pattern:?}; the types are {}", names.join(", "));
        }
        types.extend(matching);
    }
    ensure!(!types.is_empty(), "types is empty, so nothing would be sent");
    types.sort();
    types.dedup();
    Ok(types)
}

fn matches(pattern: &str, kind: MessageType) -> bool {
    match pattern.strip_suffix('*') {
        Some(prefix) => kind.name().starts_with(prefix),
        None => kind.name() == pattern,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_is_every_type_that_can_be_chosen() {
        let mut every = MessageType::VARIANTS.to_vec();
        every.retain(|&kind| kind != MessageType::Test);
        assert_eq!(matching_types(["*"]).unwrap(), every);
        assert!(matching_types(DEFAULT_TYPES).unwrap().contains(&MessageType::DataDisputed));
        let crossings = [MessageType::LimitUnder, MessageType::LimitOver];
        assert_eq!(matching_types(["limit.*"]).unwrap(), crossings);
    }
}
