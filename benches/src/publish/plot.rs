//! SVG plots of a few series over labelled positions.

use anyhow::{Result, ensure};
use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

const SIZE: (u32, u32) = (960, 420);
const FONT: &str = "sans-serif";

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

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Canvas<'a> = DrawingArea<SVGBackend<'a>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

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
    /// The label of each position. A newline starts a second line.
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
    /// If there are more series than colours, or a series does not have a value for each tick.
    pub fn to_svg(&self) -> Result<String> {
        ensure!(self.series.len() <= COLOURS.len(), "a plot holds at most eight series");
        ensure!(
            self.series.iter().all(|series| series.values.len() == self.ticks.len()),
            "each series of `{}` needs one value for each tick",
            self.title
        );
        let mut svg = String::new();
        self.draw(&SVGBackend::with_string(&mut svg, SIZE).into_drawing_area())?;
        Ok(svg)
    }

    fn draw(&self, root: &Area<'_>) -> Result<()> {
        root.fill(&WHITE)?;
        root.draw_text(&self.title, &text(22, HPos::Left), (16, 22))?;
        let (left, legend) = root.split_horizontally(SIZE.0 - self.legend_width());
        let levels = self.levels();
        let (bottom, top) = (levels[0].0, levels[levels.len() - 1].0);
        let right = self.ticks.len() as f64 - 0.5;
        let chart = ChartBuilder::on(&left)
            .margin_top(56)
            .margin_left(84)
            .margin_bottom(68)
            .build_cartesian_2d(-0.5..right, bottom..top)?;
        let canvas = chart.plotting_area();

        for (level, label) in &levels {
            let shade = BLACK.mix(if *level == bottom { 0.8 } else { 0.12 });
            canvas.draw(&PathElement::new([(-0.5, *level), (right, *level)], shade))?;
            let (x, y) = canvas.map_coordinate(&(-0.5, *level));
            root.draw_text(label, &text(16, HPos::Right), (x - 8, y))?;
        }
        for (position, tick) in self.ticks.iter().enumerate() {
            let (x, y) = canvas.map_coordinate(&(position as f64, bottom));
            for (line, y) in tick.lines().zip((y + 15..).step_by(16)) {
                root.draw_text(line, &text(16, HPos::Center), (x, y))?;
            }
        }
        let (x, y) = canvas.map_coordinate(&((right - 0.5) / 2.0, (bottom + top) / 2.0));
        root.draw_text(&self.x_label, &text(17, HPos::Center), (x, SIZE.1 as i32 - 18))?;
        let upright = text(17, HPos::Center).transform(FontTransform::Rotate270);
        root.draw_text(&self.y_label, &upright, (18, y))?;

        for index in (0..self.series.len()).rev() {
            self.draw_series(canvas, index)?;
            self.draw_key(&legend, index)?;
        }
        Ok(root.present()?)
    }

    fn draw_series(&self, canvas: &Canvas<'_>, index: usize) -> Result<()> {
        let colour = COLOURS[index];
        let values = self.series[index].values.iter().enumerate();
        let points: Vec<_> =
            values.map(|(x, y)| Some((x as f64, y.filter(|y| y.is_finite())?))).collect();
        if self.style == Style::Bars {
            let width = 0.8 / self.series.len() as f64;
            for &(x, y) in points.iter().flatten() {
                let left = x - 0.4 + width * index as f64;
                let corners = [(left, y), (left + width * 0.9, 0.0)];
                canvas.draw(&Rectangle::new(corners, colour.filled()))?;
            }
            return Ok(());
        }
        for stretch in points.split(Option::is_none) {
            let line: Vec<_> = stretch.iter().flatten().copied().collect();
            canvas.draw(&PathElement::new(line, colour.stroke_width(2)))?;
        }
        for &point in points.iter().flatten() {
            canvas.draw(&(EmptyElement::at(point) + marker(index)))?;
        }
        Ok(())
    }

    fn draw_key(&self, legend: &Area<'_>, index: usize) -> Result<()> {
        let (colour, y) = (COLOURS[index], 66 + 26 * index as i32);
        if self.style == Style::Bars {
            legend.draw(&Rectangle::new([(22, y - 7), (40, y + 7)], colour.filled()))?;
        } else {
            legend.draw(&PathElement::new([(16, y), (42, y)], colour.stroke_width(2)))?;
            legend.draw(&(EmptyElement::at((29, y)) + marker(index)))?;
        }
        let name = self.series[index].name.replace('`', "");
        Ok(legend.draw_text(&name, &text(16, HPos::Left), (48, y))?)
    }

    /// Room for the keys and the longest name. The viewer picks the font, so this is an estimate.
    fn legend_width(&self) -> u32 {
        let letters = self.series.iter().map(|series| series.name.chars().count()).max();
        (60 + 7 * letters.unwrap_or(0) as u32).min(SIZE.0 / 2)
    }

    /// The heights and labels of the grid lines, from zero to above every value.
    fn levels(&self) -> Vec<(f64, String)> {
        let values = self.series.iter().flat_map(|series| series.values.iter().flatten());
        let most =
            values.copied().filter(|value| value.is_normal()).reduce(f64::max).unwrap_or(1.0);
        // Rounding keeps a label such as 0.3 from being written as 0.30000000000000004.
        let label = |value: f64| ((value * 1e9).round() / 1e9).to_string();
        let unit = 10_f64.powf((most / 7.0).log10().floor());
        let steps = [1.0, 2.0, 5.0].map(|factor| factor * unit);
        let step = steps.into_iter().find(|step| most / step <= 7.0).unwrap_or(10.0 * unit);
        let levels = (0..=(most / step).ceil() as u32).map(|count| f64::from(count) * step);
        levels.map(|level| (level, label(level))).collect()
    }
}

fn text(size: u32, side: HPos) -> TextStyle<'static> {
    TextStyle::from((FONT, size)).pos(Pos::new(side, VPos::Center))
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

#[cfg(test)]
mod tests {
    use super::*;

    fn axis(style: Style, values: &[f64]) -> String {
        let values = values.iter().copied().map(Some).collect();
        let series = vec![Series { name: String::new(), values }];
        let [title, x_label, y_label] = Default::default();
        let plot = Plot { title, x_label, y_label, ticks: Vec::new(), series, style };
        plot.levels().into_iter().map(|(_, label)| label).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn the_axis_encloses_every_value_that_can_be_drawn() {
        assert_eq!(axis(Style::Lines, &[0.02, 0.38, f64::NAN]), "0 0.1 0.2 0.3 0.4");
        assert_eq!(axis(Style::Bars, &[0.0]), "0 0.2 0.4 0.6 0.8 1");
    }
}
