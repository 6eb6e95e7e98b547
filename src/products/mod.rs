//! The models as products: a file for each, and the registry that lists them.

mod cme;
mod coming;
mod course;
mod daily;
mod flare;
mod flare_storm;
mod listing;
mod product;
pub mod protons;
mod recipe;
mod region;
mod registry;
mod sampling;

pub use self::{
    cme::{
        CME, CME_SPAN, CmeStorm, FOOTPOINT_WEST_DEG, connection_angle, log_shock, richardson,
        window_of,
    },
    coming::{COMING, coming_window},
    course::{ASSUMES_STORM, COURSE, add_course, course_case, course_columns, needs_course},
    daily::{DAILY, WINDOW_DAYS, overtaken, window_until},
    flare_storm::{FLARE_STORM, FlareFacts},
    listing::Listing,
    product::{About, Agenda, Case, Outcomes, PROTONS, Product, ProductRef, Shape, as_input},
    protons::{NO_P10, Protons, by_ace_alone, case_at, on_grid, sees_without_goes},
    recipe::Recipe,
    registry::{PRODUCTS, Registry},
};
