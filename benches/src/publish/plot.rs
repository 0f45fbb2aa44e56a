//! SVG plots of a few series over labelled positions.

use anyhow::{Result, ensure};
use plotters::coord::Shift;
use plotters::prelude::*;

const SIZE: (u32, u32) = (960, 420);
const LEGEND_WIDTH: u32 = 290;
const FONT: &str = "sans-serif";

/// The distance between two ticks, in the units of the horizontal axis.
const STEP: i32 = 1000;

/// Okabe and Ito's colours, which stay distinct under colour blindness, with grey for yellow.
const COLOURS: [RGBColor; 8] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(230, 159, 0),
    RGBColor(204, 121, 167),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
    RGBColor(150, 150, 150),
];

/// How a [`Plot`] draws its values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    /// A line for each series.
    Lines,
    /// A group of bars at each position.
    Bars,
}

/// One line, or one bar in each group.
#[derive(Clone, Debug)]
pub struct Series {
    /// The name in the legend. Backticks are dropped.
    pub name: String,
    /// A value for each of the plot's ticks, or `None` for a gap.
    pub values: Vec<Option<f64>>,
}

/// A plot with evenly spaced ticks and a legend at its right.
#[derive(Clone, Debug)]
pub struct Plot {
    /// The heading.
    pub title: String,
    /// What the ticks count.
    pub x_label: String,
    /// What the values measure.
    pub y_label: String,
    /// The label of each position.
    pub ticks: Vec<String>,
    /// Up to eight series. The first is drawn on top.
    pub series: Vec<Series>,
    /// Lines or bars.
    pub style: Style,
}

impl Plot {
    /// Draws the plot.
    ///
    /// # Errors
    ///
    /// If there are more series than colours.
    pub fn to_svg(&self) -> Result<String> {
        ensure!(self.series.len() <= COLOURS.len(), "a plot holds at most eight series");
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, root: &DrawingArea<SVGBackend<'_>, Shift>) -> Result<()> {
        root.fill(&WHITE)?;
        root.draw_text(&self.title, &(FONT, 22).into(), (16, 14))?;
        let (left, legend) = root.split_horizontally(SIZE.0 - LEGEND_WIDTH);
        let values = self.series.iter().flat_map(|series| series.values.iter().flatten());
        let top = values.copied().filter(|value| value.is_normal()).fold(1e-3, f64::max) * 1.05;
        let ticks = Vec::from_iter((0..self.ticks.len() as i32).map(|tick| tick * STEP));
        let span = -STEP / 2..ticks.last().unwrap_or(&0) + STEP / 2;
        let mut chart = ChartBuilder::on(&left)
            .margin(12)
            .margin_top(56)
            .x_label_area_size(50)
            .y_label_area_size(66)
            .build_cartesian_2d(span.with_key_points(ticks), 0.0..top)?;
        chart
            .configure_mesh()
            .disable_x_mesh()
            .max_light_lines(0)
            .y_labels(7)
            .x_desc(&self.x_label)
            .y_desc(&self.y_label)
            .x_label_formatter(&|&x| self.ticks[(x / STEP) as usize].clone())
            // Rounding keeps a label such as 0.3 from being written as 0.30000000000000004.
            .y_label_formatter(&|y| ((y * 1e9).round() / 1e9).to_string())
            .label_style((FONT, 17))
            .draw()?;

        for (index, Series { name, values }) in self.series.iter().enumerate().rev() {
            let (colour, key) = (COLOURS[index], 66 + 26 * index as i32);
            let point =
                |(x, y): (i32, &Option<f64>)| Some((x * STEP, y.filter(|y| y.is_finite())?));
            let points = Vec::from_iter((0..).zip(values).map(point));
            if self.style == Style::Bars {
                let width = STEP * 4 / 5 / self.series.len() as i32;
                chart.draw_series(points.iter().flatten().map(|&(x, y)| {
                    let left = x - STEP * 2 / 5 + width * index as i32;
                    Rectangle::new([(left, y), (left + width * 9 / 10, 0.0)], colour.filled())
                }))?;
                legend.draw(&Rectangle::new([(22, key - 7), (40, key + 7)], colour.filled()))?;
            } else {
                chart.draw_series(points.split(Option::is_none).map(|stretch| {
                    let line = Vec::from_iter(stretch.iter().flatten().copied());
                    PathElement::new(line, colour.stroke_width(2))
                }))?;
                let points = points.iter().flatten();
                chart.draw_series(points.map(|&point| EmptyElement::at(point) + marker(index)))?;
                legend.draw(&PathElement::new([(16, key), (42, key)], colour.stroke_width(2)))?;
                legend.draw(&(EmptyElement::at((29, key)) + marker(index)))?;
            }
            legend.draw_text(&name.replace('`', ""), &(FONT, 16).into(), (48, key - 5))?;
        }
        Ok(root.present()?)
    }
}

/// A shape that tells series apart where their colours do not.
fn marker(index: usize) -> Polygon<(i32, i32)> {
    let corners = match index % 4 {
        0 => vec![(-4, -4), (4, -4), (4, 4), (-4, 4)],
        1 => vec![(0, -6), (5, 4), (-5, 4)],
        2 => vec![(0, -6), (5, 0), (0, 6), (-5, 0)],
        _ => vec![(0, 6), (5, -4), (-5, -4)],
    };
    Polygon::new(corners, COLOURS[index].filled())
}
