//! The patterns by which subscribers and clients choose message types.

use anyhow::ensure;

use crate::alerts::MessageType;
use strum::VariantArray;

/// What a subscriber gets unless it lists its `types`. This set never grows.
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
        // `*` keeps the set that it had at the first release, so a later family must be named.
        Some(prefix)
            if (kind.is_crossing() || kind == MessageType::FlareObserved)
                && !prefix.contains('.') =>
        {
            false
        }
        Some(prefix) => kind.name().starts_with(prefix),
        None => kind.name() == pattern,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bare_star_keeps_its_released_set() {
        assert_eq!(matching_types(["*"]).unwrap().len(), 16);
        let crossings = [MessageType::LimitUnder, MessageType::LimitOver];
        assert_eq!(matching_types(["limit.*"]).unwrap(), crossings);
    }
}
