//! A product on samples that sepcast does not ship, with a quantity of its own. It takes this file
//! and one more entry in the registry.

use std::{fs, process::Command};

use sepcast::{
    domain::{Channel, Quantity, STALE_AFTER, Slot, Span},
    history::{History, Source, View},
    products::{
        self, About, Case, Due, Outcomes, OutputSpec, PRODUCTS, Product, Registry, Role, Scale,
        Shape,
    },
    skill::{Baseline, Comparison, Measure},
};
use serde_json::json;

use crate::harness::*;

const DOSE_PER_PFU: f64 = 2.0;

/// A made-up dose rate, 5 minutes ahead, from the last two rows above 30 MeV.
struct DoseRate;

impl Product for DoseRate {
    fn about(&self) -> &'static About {
        &About {
            name: "dose",
            summary: "A made-up dose rate.",
            caveat: "It is a toy.",
            role: Role::Outlook,
            source: Source::Samples,
            reads: &[],
            needs: "a row of p30",
            current_for: STALE_AFTER,
            if_empty: None,
        }
    }

    fn shape(&self) -> Shape {
        Shape::new(&[Channel::P30], 2)
    }

    fn output_specs(&self) -> Vec<OutputSpec> {
        let quantity = Quantity::other("dose_usv_h");
        vec![OutputSpec::new(quantity, Span::next(5), "log_dose".into(), Scale::Log10)]
    }

    fn window(&self, shape: &Shape, case: &Case, view: View) -> Option<Vec<f32>> {
        let window = products::rows::window(shape, case, view);
        window.iter().all(|value| value.is_finite()).then_some(window)
    }

    fn due(&self, view: View) -> Due {
        products::rows::due(self.about(), Channel::P30, view)
    }

    fn candidate_cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        Ok(products::rows::cases(Channel::P30, history))
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a> {
        Outcomes::numbers(vec!["observed_log_dose".into(), "present_log_dose".into()], |case| {
            let log_dose =
                |slot| Some((DOSE_PER_PFU * history.grid.value_at(Channel::P30, slot)?).log10());
            let slot = Slot::of(case.base_time);
            vec![log_dose(slot + 1), log_dose(slot)]
        })
    }

    fn comparisons(&self) -> Vec<Comparison> {
        let persistence = Baseline::column("persistence", "present_log_dose".into());
        vec![Comparison::new("log_dose".into(), Measure::Mse, persistence)]
    }
}

#[test]
#[ignore = "the command line with the toy in its registry, which the test below runs"]
fn sepcast_with_the_toy() {
    run_as_command(|| Registry([PRODUCTS, &[&DoseRate]].concat().leak()));
}

fn with_the_toy(rig: &Rig, arguments: &str) -> Command {
    let mut command = rig.test_as_command("toy_product::sepcast_with_the_toy", arguments);
    command.env("SEPCAST_MODELS__DIR", "dose");
    command
}

/// Its model carries the last step's growth on for one more step.
fn write_bundle(rig: &Rig) {
    let manifest = json!({
        "product": "dose", "channels": ["p30"], "window": 2, "outputs": ["log_dose"],
        "check": {"inputs": [[5, 5]], "outputs": [[1]]},
    });
    write_traced_bundle(&rig.path("dose"), manifest, |window| {
        let (before, newest) = (window.select(1, 0), window.select(1, 1));
        (&newest * &newest / before * DOSE_PER_PFU).log10()
    });
}

#[tokio::test]
async fn a_new_product_on_samples_runs_live_and_shows_in_the_api_the_hindcast_and_verify() {
    let rig = Rig::after(".2*4").await;
    write_bundle(&rig);
    let doubling = rows(Channel::P30, Rig::newest() - minutes(15), "1 2 4 8");
    rig.upstream.served().primary.extend(&doubling);

    let daemon = rig.launch(&mut with_the_toy(&rig, "run")).listening().await;
    let outlook = eventually("the toy's outlook", async || {
        daemon.get("/v1/outlooks/dose").await["items"].as_array()?.first().cloned()
    })
    .await;
    let period = &outlook["periods"][0];
    assert_eq!(outlook["base_time"], iso(Rig::newest()));
    assert_eq!(period["end"], iso(Rig::newest() + minutes(5)));
    let live_dose = period["other"]["dose_usv_h"].as_f64().unwrap();
    assert!((live_dose - 32.0).abs() < 1e-3, "{live_dose}");
    assert_eq!(rig.count("forecasts WHERE product = 'dose'").await, 1);
    let listed = parse_csv(&daemon.get_text("/v1/outlooks?product=dose&format=csv").await);
    assert_eq!(listed[0]["dose_usv_h"].parse(), Ok(live_dose));

    write_csv(&rig.path("p30.csv"), &doubling);
    stdout_of(&mut with_the_toy(&rig, "hindcast --product dose p30.csv --out dose.csv"));
    let hindcast = parse_csv(&fs::read_to_string(rig.path("dose.csv")).unwrap());
    let log_dose: f64 = hindcast[2]["log_dose"].parse().unwrap();
    assert_eq!((hindcast.len(), &hindcast[2]["time"]), (3, &iso(Rig::newest())));
    assert!((log_dose - live_dose.log10()).abs() < 1e-6);

    // Persistence is out by a factor of two, which is 0.30 in the logarithm.
    let report = stdout_of(&mut with_the_toy(&rig, "verify --product dose dose.csv"));
    assert!(report.contains("| log_dose | MSE | 2 | 0.0000 "), "{report}");
    assert!(report.contains("| 0.0906 | persistence |"), "{report}");
}
