//! What makes a model a product: its inputs, its cases, its estimates and its truth.

use anyhow::ensure;
use chrono::TimeDelta;
use serde_json::Value;

use super::listing::Listing;
use crate::{
    domain::{Estimates, Time},
    history::{History, Outlook, Source, Subject, View},
    inference::bundle::Bundle,
    skill::{Comparison, Sheet},
};

pub const PROTONS: &str = "protons";

pub struct About {
    /// In commands, routes and manifests.
    pub name: &'static str,
    /// What it estimates, in a sentence.
    pub summary: &'static str,
    /// What a reader must know before acting on it.
    pub caveat: &'static str,
    pub source: Source,
    /// The products whose estimates enter its windows. They come before it in the registry.
    pub reads: &'static [&'static str],
    /// What files must hold to give one case.
    pub needs: &'static str,
    /// How long after its base time an outlook speaks for the present.
    pub current_for: TimeDelta,
    /// Why it can have nothing to show, unless that only means a quiet Sun.
    pub if_empty: Option<&'static str>,
}

impl About {
    /// Whether it is the proton model, which raises the alerts.
    pub fn alerts(&self) -> bool {
        self.name == PROTONS
    }

    /// The others run in the cycle, and their estimates are stored as its forecast.
    pub fn issues_outlooks(&self) -> bool {
        self.source != Source::Samples
    }
}

/// A model's input: `steps` rows of `channels`, oldest first, with NaN for what is missing.
#[derive(Clone, Debug, PartialEq)]
pub struct Shape {
    pub channels: Vec<String>,
    pub steps: usize,
}

impl Shape {
    pub fn new(channels: &[impl ToString], steps: usize) -> Self {
        Self { channels: channels.iter().map(ToString::to_string).collect(), steps }
    }
}

/// One occasion for a forecast.
#[derive(Clone, Debug)]
pub struct Case {
    pub subject: Subject,
    pub base_time: Time,
    /// Its window is made of what was known then.
    pub known_at: Time,
}

/// What a product has to do now.
#[derive(Default)]
pub struct Agenda {
    pub cases: Vec<Case>,
    /// The subjects that were seen, and have too little data.
    pub unscored: Vec<Subject>,
    /// The subjects, as they are stored, whose outlooks the facts no longer bear out.
    pub withdrawn: Vec<String>,
    /// Why the product may not be up to date.
    pub problem: Option<String>,
}

/// What followed each case, and what the baselines said of it, as cells of CSV.
pub struct Outcomes<'a> {
    pub columns: Vec<String>,
    pub of: Cells<'a>,
}

type Cells<'a> = Box<dyn Fn(&Case) -> Vec<String> + 'a>;

impl<'a> Outcomes<'a> {
    /// In single precision, as the outputs are.
    pub fn numbers(columns: Vec<String>, of: impl Fn(&Case) -> Vec<Option<f64>> + 'a) -> Self {
        let cell =
            |value: Option<f64>| value.map(|own| (own as f32).to_string()).unwrap_or_default();
        Self { columns, of: Box::new(move |case| of(case).into_iter().map(cell).collect()) }
    }
}

/// As the registry holds one.
pub type ProductRef = &'static dyn Product;

pub trait Product: Sync {
    fn about(&self) -> &'static About;

    /// What its model takes.
    fn shape(&self) -> Shape;

    /// What its model returns, in order.
    fn outputs(&self) -> Vec<String>;

    /// The estimates that those outputs make. A manifest can list more.
    fn listings(&self) -> Vec<Listing>;

    /// Refuses a bundle that was not made for it.
    fn accept(&self, bundle: &Bundle) -> anyhow::Result<()> {
        accept_as(bundle, self.shape(), self.outputs())
    }

    /// `None` where too little is known.
    fn window(&self, shape: &Shape, case: &Case, view: View) -> Option<Vec<f32>>;

    /// The windows of `cases`, which are in the order of time, laid end to end.
    fn windows(&self, shape: &Shape, cases: &[Case], history: &History) -> Vec<f32> {
        let window = |case: &Case| self.window(shape, case, history.as_of(case.known_at));
        let mut all = Vec::with_capacity(cases.len() * shape.steps * shape.channels.len());
        cases.iter().for_each(|case| all.extend(window(case).expect("a listed case has a window")));
        all
    }

    /// Every occasion that recorded files offer, with a window or not.
    fn occasions(&self, history: &History) -> anyhow::Result<Vec<Case>>;

    /// Those that have a window, oldest first.
    fn cases(&self, history: &History) -> anyhow::Result<Vec<Case>> {
        let (mut cases, shape) = (self.occasions(history)?, self.shape());
        cases.retain(|case| self.window(&shape, case, history.as_of(case.known_at)).is_some());
        cases.sort_by_key(|case| case.base_time);
        let About { name, needs, .. } = self.about();
        ensure!(!cases.is_empty(), "the files give no {name} outlook: one needs {needs}");
        Ok(cases)
    }

    fn outcomes<'a>(&self, history: &'a History) -> Outcomes<'a>;

    /// How `verify` scores an outlook's hindcast.
    fn comparisons(&self) -> Vec<Comparison> {
        Vec::new()
    }

    /// Adds a column that is made from the hindcast itself, and says what it is.
    fn complete(&self, _: &mut Sheet) -> Option<String> {
        None
    }

    /// Whether the outlooks in `view` already show that nothing is due, which spares reading more.
    fn is_up_to_date(&self, _: View) -> bool {
        false
    }

    /// What the daemon should issue now.
    fn agenda(&self, _: View) -> Agenda {
        Agenda::default()
    }

    /// What an outlook rests on, for its readers.
    fn inputs(&self, _: &Case, _: View, _outputs: &[f32]) -> Value {
        Value::Object(Default::default())
    }

    /// Adds the estimates that follow from its model's and from other products'.
    fn derive(&self, _: &mut Estimates, _: &Case, _: View) {}

    /// The event whose chance `outlook.raised` tells of, as the rest of "the chance that".
    fn event(&self, outlook: &Outlook) -> String {
        format!("a storm follows {}", outlook.subject)
    }
}

pub fn accept_as(
    bundle: &Bundle,
    Shape { channels, steps }: Shape,
    outputs: Vec<String>,
) -> anyhow::Result<()> {
    let manifest = &bundle.manifest;
    let fits = manifest.channels == channels && manifest.window == steps;
    ensure!(fits, "it must take {steps} steps of {}", channels.join(", "));
    ensure!(manifest.outputs == outputs, "it must return {}", outputs.join(", "));
    Ok(())
}

pub fn as_input(value: Option<f64>) -> f32 {
    value.map_or(f32::NAN, |value| value as f32)
}

pub fn observed(outputs: impl IntoIterator<Item = String>) -> impl Iterator<Item = String> {
    outputs.into_iter().map(|output| format!("observed_{output}"))
}
