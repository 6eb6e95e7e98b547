//! The models as products: a file for each, and the registry that lists them.

mod cme;
mod coming;
mod course;
mod daily;
mod flare;
mod flare_storm;
mod model_spec;
mod output;
mod product;
pub mod protons;
mod region;
mod registry;
pub mod rows;
mod sampling;

pub use self::{
    cme::{
        CME, CME_SPAN, CmeStorm, FOOTPOINT_WEST_DEG, connection_angle, log_shock, richardson,
        window_of,
    },
    coming::COMING,
    course::{ASSUMES_STORM, COURSE, course_columns},
    daily::{DAILY, WINDOW_DAYS, overtaken, window_until},
    flare_storm::{FLARE_STORM, FlareFacts},
    model_spec::ModelSpec,
    output::{OutputSpec, Outputs, Scale},
    product::{About, Case, Due, Outcomes, Product, ProductRef, Role, Shape, as_input},
    protons::{NO_P10, PROTONS, Protons},
    registry::{PRODUCTS, Registry},
};
