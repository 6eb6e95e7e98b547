//! Every route, parameter and field of a release's OpenAPI document is still in today's.

use serde_json::{Value, json};

use super::{kept, releases};
use crate::harness::*;

/// Words for people, which may change.
const PROSE: [&str; 5] = ["description", "summary", "example", "info", "tags"];

/// The fields that have been removed. The changelog must give the upgrade step of each.
const REMOVED: [&str; 2] = ["rule_5pfu", "rule_observed"];

/// The places where `now` lacks or contradicts what `then` had.
fn losses(now: &Value, then: &Value, place: &str) -> Vec<String> {
    match (now, then) {
        (Value::Object(now), Value::Object(then)) => {
            let names_fields = place.ends_with("/properties");
            let binding = then.iter().filter(|(key, _)| names_fields || !PROSE.contains(&&key[..]));
            let compare = |(key, then): (&String, _)| {
                losses(now.get(key).unwrap_or(&Value::Null), then, &format!("{place}/{key}"))
            };
            binding.flat_map(compare).collect()
        }
        (Value::Array(now), Value::Array(then)) => {
            let is_kept = |then: &&Value| now.iter().any(|now| losses(now, then, place).is_empty());
            let is_new = |now: &&Value| then.iter().all(|then| then["name"] != now["name"]);
            let demands = now.iter().filter(is_new).filter(|now| now["required"] == true);
            let lost = then.iter().filter(|then| !is_kept(then));
            lost.chain(demands).map(|item| format!("{place}: {item}")).collect()
        }
        _ if now == then => Vec::new(),
        _ => vec![place.into()],
    }
}

#[tokio::test]
async fn every_released_route_parameter_and_field_is_still_there() {
    let rig = Rig::after(".2").await;
    let now = rig.run("").await.get("/openapi.json").await;
    let documents: Vec<Value> =
        releases().iter().filter_map(|release| kept(release, "openapi.json")).collect();
    assert!(!documents.is_empty());
    for then in documents {
        let mut lost = losses(&now, &then, "");
        lost.retain(|place| !REMOVED.iter().any(|name| place.contains(name)));
        assert_eq!(lost, [""; 0]);
        for body in ["NewSubscription", "NewSecret"] {
            let required = format!("/components/schemas/{body}/required");
            assert_eq!(now.pointer(&required), then.pointer(&required));
        }
    }
}

#[test]
fn a_lost_field_and_a_newly_required_parameter_are_found() {
    let then = json!({"properties": {"summary": {"type": "string"}}, "parameters": []});
    let now = json!({"properties": {}, "parameters": [{"name": "n", "required": true}]});
    assert_eq!(losses(&now, &then, "").len(), 2);
    assert!(losses(&then, &then, "").is_empty());
}

#[test]
fn the_changelog_names_each_removed_field() {
    for name in REMOVED {
        assert!(include_str!("../../../CHANGELOG.md").contains(&format!("`{name}`")), "{name}");
    }
}
