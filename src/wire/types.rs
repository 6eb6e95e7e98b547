//! The patterns by which subscribers and clients choose message types.

use anyhow::ensure;

use crate::alerts::MessageType;
use strum::VariantArray;

/// What a subscriber gets unless it lists its `types`.
pub const DEFAULT_TYPES: [&str; 5] = ["warning.*", "storm.*", "data.*", "model.*", "database.*"];

/// The types that names such as `storm.started`, `storm.*` and `*` stand for.
pub fn matching_types<'a>(
    patterns: impl IntoIterator<Item = &'a str>,
) -> anyhow::Result<Vec<MessageType>> {
    let known = || MessageType::VARIANTS.iter().copied().filter(|&kind| kind != MessageType::Test);
    let mut types = Vec::new();
    for pattern in patterns {
        let before = types.len();
        types.extend(known().filter(|&kind| matches(pattern, kind)));
        let names = || known().map(MessageType::name).collect::<Vec<_>>().join(", ");
        ensure!(
            types.len() > before,
            "no message type matches {pattern:?}; the types are {}",
            names()
        );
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
