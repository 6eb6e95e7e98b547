//! An outlook on CMEs that sepcast does not ship, in one file and one more entry in the registry.

use std::{fs, process::Command};

use serde_json::json;

use super::{cme::cme, *};
use sepcast::{
    domain::{Quantity, Span},
    history::{History, Source, Subject, View},
    products::{
        About, Case, CmeStorm, Due, Outcomes, OutputSpec, PRODUCTS, Product, Registry, Role, Shape,
    },
    skill::{Baseline, Comparison, Measure},
};

const FOUR_DAYS: i64 = 4 * 1440;

/// The chance of a storm within four days of a CME, from the CME product's and the count of CMEs.
struct Toy;

impl Product for Toy {
    fn about(&self) -> &'static About {
        const {
            &About {
                name: "toy",
                summary: "A toy.",
                caveat: "It is a toy.",
                role: Role::Outlook,
                source: Source::Cmes,
                reads: &["cme"],
                needs: "a CME",
                current_for: days(4),
                if_empty: None,
            }
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&["cme_chance", "cmes"], 1)
    }

    fn output_specs(&self) -> Vec<OutputSpec> {
        vec![OutputSpec::chance(Quantity::Storm, Span::next(FOUR_DAYS), "storm".into())]
    }

    fn window(&self, _: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let chance = view.outlook("cme", &case.subject)?.estimates.storm_chance(3 * 1440)?;
        let analysed = view.cmes().filter(|(id, _)| view.analysis(id).is_some());
        Some(vec![chance.0 as f32, analysed.count() as f32])
    }

    fn candidate_cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        CmeStorm.candidate_cases(history)
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        CmeStorm.outcomes(history)
    }

    fn comparisons(&self) -> Vec<Comparison> {
        vec![Comparison::new("storm".into(), Measure::Brier, Baseline::BaseRate)]
    }

    fn due(&self, view: View) -> Due {
        let case = |(id, base_time): (&str, _)| Case {
            subject: Subject::Cme(id.into()),
            base_time,
            known_at: view.now,
        };
        let cases =
            view.cmes().map(case).filter(|case| view.outlook("toy", &case.subject).is_none());
        Due { cases: cases.collect(), ..Due::default() }
    }
}

#[test]
#[ignore = "the command line with the toy in its registry, which the test below runs"]
fn sepcast_with_the_toy() {
    run_as_command(|| Registry([PRODUCTS, &[&Toy]].concat().leak()));
}

fn with_the_toy(rig: &Rig, arguments: &str) -> Command {
    let mut command = rig.test_as_command("outlooks::toy::sepcast_with_the_toy", arguments);
    command.env("SEPCAST_MODELS__DIR", "toy");
    command
}

/// Its output is half of the CME product's chance, and a tenth for each CME.
fn write_bundle(rig: &Rig) {
    let manifest = json!({
        "product": "toy", "channels": ["cme_chance", "cmes"], "window": 1, "outputs": ["storm"],
        "check": {"inputs": [[1, 1]], "outputs": [[0.6]]},
    });
    write_traced_bundle(&rig.path("toy"), manifest, |window| {
        window.select(2, 0) * 0.5 + window.select(2, 1) * 0.1
    });
}

#[tokio::test]
async fn a_new_product_shows_in_the_api_the_hindcast_and_verify_and_sees_nothing_early() {
    let noon = time("2030-03-10T12:00:00Z");
    let rig = rig_at(noon).await;
    write_bundle(&rig);
    // `late` began first, and was analysed only after `early`. So was the revision of `early`.
    let cmes = json!([cme("early", 6, &[(-4, 900), (2, 2400)]), cme("late", 9, &[(1, 2000)])]);
    fs::write(rig.path("CME.json"), cmes.to_string()).unwrap();
    stdout_of(&mut with_the_toy(&rig, "hindcast --product toy CME.json --out toy.csv"));
    let toys = parse_csv(&fs::read_to_string(rig.path("toy.csv")).unwrap());
    let chances = hindcast(&rig, "cme", &["CME.json"]);
    assert_eq!(toys.len(), 3);
    for ((toy, chance), known_cmes) in toys.iter().zip(&chances).zip([1.0, 2.0, 2.0]) {
        assert_close(
            &number(toy, "storm").into(),
            0.5 * number(chance, "storm") + 0.1 * known_cmes,
        );
    }

    rig.upstream.can("/donki/get/CME", Canned::Body(cmes.to_string().into()));
    let daemon = rig.launch(&mut with_the_toy(&rig, "run")).listening().await;
    let items = outlook_since(&daemon, "toy", noon).await["items"].take();
    assert_eq!((items.as_array().unwrap().len(), &items[0]["subject"]), (1, &json!("early")));
    assert_close(&items[0]["periods"][0]["storm_probability"], number(&toys[0], "storm"));
    assert_eq!(items[0]["periods"][0]["end"], iso(noon - hours(6) + minutes(FOUR_DAYS)));
    assert_eq!(daemon.items("/v1/outlooks?product=toy").await.len(), 1);
    assert!(daemon.get("/openapi.json").await["paths"]["/v1/outlooks/toy"].is_object());

    let labelled =
        "time,speed_km_s,half_width_deg,sep_srag\n2030-01-01,2400,60,1\n2030-01-09,400,20,0\n";
    fs::write(rig.path("labelled.csv"), labelled).unwrap();
    stdout_of(&mut with_the_toy(&rig, "hindcast --product toy labelled.csv --out toy.csv"));
    let report = stdout_of(&mut with_the_toy(&rig, "verify --product toy toy.csv"));
    assert!(report.contains("| storm | Brier | 2 |"), "{report}");
}
