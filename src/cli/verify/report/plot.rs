//! The frame and the colours of the report's plots.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::{coord::types::RangedCoordf64, prelude::*};

pub const INK: RGBColor = RGBColor(0x16, 0x19, 0x1d);
pub const GREY: RGBColor = RGBColor(0x8a, 0x92, 0x9c);
pub const MODEL: RGBColor = RGBColor(0x00, 0x72, 0xb2);
pub const WARNED: RGBColor = RGBColor(0xe6, 0x9f, 0x00);
pub const THRESHOLD: RGBColor = RGBColor(0xb3, 0x40, 0x0a);

pub type Point = (f64, f64);
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub struct Axis {
    pub title: &'static str,
    pub range: Range<f64>,
    pub tick_label: fn(&f64) -> String,
}

pub struct Plot<'a> {
    /// A screen reader says this in place of the image.
    pub description: &'a str,
    pub width: u32,
    pub height: u32,
    pub x: Axis,
    pub y: Axis,
}

impl Plot<'_> {
    /// Draws the axes, lets `draw` add the data, and returns the image as inline SVG.
    pub fn render(
        self,
        draw: impl FnOnce(&mut Chart) -> anyhow::Result<()>,
    ) -> anyhow::Result<Markup> {
        let Self { description, width, height, x, y } = self;
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, (width, height)).into_drawing_area();
            let mut chart = ChartBuilder::on(&area)
                .margin(14)
                .x_label_area_size(38)
                .y_label_area_size(66)
                .build_cartesian_2d(x.range, y.range)?;
            chart
                .configure_mesh()
                .max_light_lines(0)
                .bold_line_style(GREY.mix(0.25))
                .label_style(("sans-serif", 14))
                .x_labels(7)
                .x_label_formatter(&x.tick_label)
                .x_desc(x.title)
                .y_labels(7)
                .y_label_formatter(&y.tick_label)
                .y_desc(y.title)
                .draw()?;
            draw(&mut chart)?;
        }
        Ok(html! { div role="img" aria-label=(description) { (PreEscaped(svg)) } })
    }
}
