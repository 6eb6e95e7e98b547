//! The report's plots.

use std::ops::Range;

use maud::{Markup, PreEscaped, html};
use plotters::{coord::types::RangedCoordf64, prelude::*};

pub const INK: RGBColor = RGBColor(0x16, 0x19, 0x1d);
pub const GREY: RGBColor = RGBColor(0x8a, 0x92, 0x9c);
pub const MODEL: RGBColor = RGBColor(0x00, 0x72, 0xb2);
pub const WARNED: RGBColor = RGBColor(0xe6, 0x9f, 0x00);
pub const THRESHOLD: RGBColor = RGBColor(0xb3, 0x40, 0x0a);

pub type Point = (f64, f64);
/// A title and a range.
type Axis<'a> = (&'a str, Range<f64>);
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

/// `tick` words a value of the upright axis.
pub fn plot(
    (description, size): (&str, (u32, u32)),
    (x, y): (Axis, Axis),
    tick: fn(&f64) -> String,
    draw: impl FnOnce(&mut Chart) -> anyhow::Result<()>,
) -> anyhow::Result<Markup> {
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let mut chart = ChartBuilder::on(&area);
        let mut chart = chart
            .margin(14)
            .x_label_area_size(38)
            .y_label_area_size(66)
            .build_cartesian_2d(x.1, y.1)?;
        let mut mesh = chart.configure_mesh();
        mesh.max_light_lines(0).bold_line_style(GREY.mix(0.25)).label_style(("sans-serif", 14));
        mesh.x_labels(7).x_label_formatter(&|x| x.to_string()).y_labels(7).y_label_formatter(&tick);
        mesh.x_desc(x.0).y_desc(y.0).draw()?;
        draw(&mut chart)?;
    }
    Ok(html! { div role="img" aria-label=(description) { (PreEscaped(svg)) } })
}
