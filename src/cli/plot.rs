//! Pictures, as SVG.

use plotters::coord::Shift;
use plotters::prelude::*;
use unicode_width::UnicodeWidthStr;

use super::console::{printable, rounded};
use crate::error::{Error, Result};
use crate::solution::Solution;

const INK: RGBColor = RGBColor(38, 102, 168);
const ACCENT: RGBColor = RGBColor(200, 82, 40);
const GREY: RGBColor = RGBColor(130, 130, 130);
const FONT: &str = "sans-serif";
const MOST_BARS: usize = 60;
const BAR_HEIGHT: u32 = 17;

type Area<'s> = DrawingArea<SVGBackend<'s>, Shift>;
type Drawn = std::result::Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// A label, a length, and whether the bar stands out.
pub(super) type Bar = (String, f64, bool);

fn picture(width: u32, bars: usize, draw: impl FnOnce(&Area<'_>) -> Drawn) -> Result<String> {
    let mut svg = String::new();
    let area = SVGBackend::with_string(&mut svg, (width, (100 + BAR_HEIGHT * bars as u32).max(380)))
        .into_drawing_area();
    area.fill(&WHITE)
        .and_then(|()| draw(&area))
        .and_then(|()| area.present())
        .map_err(|error| Error::Other(error.into()))?;
    drop(area);
    Ok(svg)
}

/// `ranked` has the labels and coordinates, largest first, and `history` the sieve's best values.
pub(super) fn solution(
    solution: &Solution,
    ranked: &[(&str, f64)],
    history: &[(u64, f64)],
) -> Result<String> {
    let bars: Vec<Bar> = ranked.iter().take(MOST_BARS).map(|&(label, x)| (label.into(), x, false)).collect();
    let title = match ranked.len() {
        all if all > MOST_BARS => format!("The largest {MOST_BARS} of {all} coordinates"),
        _ => "The chosen coordinates".into(),
    };
    let closing: Vec<_> = solution.closing.iter().filter(|point| point.2.is_finite()).collect();
    if history.is_empty() && closing.is_empty() {
        return bar_chart(&format!("{title}: value {}", rounded(solution.value)), "x", &bars);
    }
    picture(1100, bars.len(), |area| {
        let (left, right) = area.split_horizontally(480);
        draw_bars(&left, &title, "x", &bars)?;
        match closing.last() {
            Some(&&(nodes, value, bound)) => {
                let end = (nodes as f64).max(2.0);
                let (values, bounds): (Vec<_>, Vec<_>) =
                    closing.iter().map(|point| ((point.0, point.1), (point.0, point.2))).unzip();
                let lines = [
                    (format!("upper bound {}", rounded(bound)), stairs(&bounds, end), GREY),
                    (format!("value {}", rounded(value)), stairs(&values, end), ACCENT),
                ];
                let margin = (0.05 * (bounds[0].1 - values[0].1)).max(1e-6 * value.abs()).max(1e-290);
                draw_lines(
                    &right,
                    ("Value and bound closing", "regions searched"),
                    (end, values[0].1 - margin..bounds[0].1 + margin),
                    lines,
                )
            }
            None => draw_history(&right, solution, history),
        }
    })
}

/// The value and its bound against the limit that is called `name`, and beside them the total's multiplier if there is one.
/// The points are by ascending limit.
pub(super) fn frontier(name: &str, points: &[(f64, &Solution)]) -> Result<String> {
    let curve = |of: fn(&Solution) -> Option<f64>| -> Vec<(f64, f64)> {
        points.iter().filter_map(|&(limit, solution)| Some((limit, of(solution)?))).collect()
    };
    let values = [
        ("upper bound", curve(|solution| solution.upper_bound), GREY),
        ("value", curve(|solution| Some(solution.value)), ACCENT),
    ];
    let multipliers = curve(|solution| solution.multipliers.as_ref()?.total);
    let limits = span(points.iter().map(|point| point.0));
    let title = format!("The value against {}", if name == "k" { name } else { "the total" });
    if multipliers.is_empty() {
        return picture(760, 0, |area| draw_curves(area, (&title, name), limits, &values));
    }
    picture(1100, 0, |area| {
        let (left, right) = area.split_horizontally(550);
        draw_curves(&left, (&title, name), limits.clone(), &values)?;
        draw_curves(&right, ("What one more unit is worth", name), limits, &[("", multipliers, INK)])
    })
}

/// A name, points and a colour.
type Line<'l> = (&'l str, Vec<(f64, f64)>, RGBColor);

/// Lines through marked points, with a legend if there are several.
fn draw_curves(
    area: &Area<'_>,
    (title, axis): (&str, &str),
    limits: std::ops::Range<f64>,
    lines: &[Line<'_>],
) -> Drawn {
    let range = span(lines.iter().flat_map(|line| &line.1).map(|point| point.1));
    let mut builder = ChartBuilder::on(area);
    builder
        .caption(title, (FONT, 20))
        .margin(14)
        .margin_right(30)
        .x_label_area_size(40)
        .y_label_area_size(70);
    let mut chart = builder.build_cartesian_2d(limits.clone(), range.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.light_line_style(TRANSPARENT).label_style((FONT, 14)).x_labels(8).y_labels(8).x_desc(axis);
    mesh.x_label_formatter(&|&x| tick(x, &limits)).y_label_formatter(&|&y| tick(y, &range)).draw()?;

    // Each line is thinner than the one before, which so still shows where they coincide.
    for (below, &(name, ref points, colour)) in (0..lines.len() as u32).rev().zip(lines) {
        let style = colour.stroke_width(2 + 3 * below);
        let series = chart.draw_series(LineSeries::new(points.iter().copied(), style))?;
        series.label(name).legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], style));
        chart.draw_series(points.iter().map(|&point| Circle::new(point, 3, colour.filled())))?;
    }
    if lines.len() == 1 {
        return Ok(());
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::LowerRight).label_font((FONT, 15));
    legend.background_style(WHITE).border_style(BLACK.mix(0.2)).draw()
}

pub(super) fn bar_chart(title: &str, axis: &str, bars: &[Bar]) -> Result<String> {
    picture(760, bars.len(), |area| draw_bars(area, title, axis, bars))
}

/// A range that holds the values, and is not a point.
fn span(values: impl Iterator<Item = f64>) -> std::ops::Range<f64> {
    let (low, high) = values.fold((0.0f64, 0.0f64), |(low, high), value| (low.min(value), high.max(value)));
    if high - low > 1e-290 { (1.05 * low).max(-1e300)..(1.05 * high).min(1e300) } else { 0.0..1.0 }
}

/// Ticks are sums of steps, so the one at zero can be off by a rounding.
fn tick(value: f64, range: &std::ops::Range<f64>) -> String {
    rounded(if value.abs() < 1e-9 * (range.end - range.start) { 0.0 } else { value })
}

fn draw_bars(area: &Area<'_>, title: &str, axis: &str, bars: &[Bar]) -> Drawn {
    let shortened = |label: &str| match label.char_indices().nth(28) {
        Some((end, _)) => format!("{}…", &label[..end]),
        None => label.into(),
    };
    let labels: Vec<String> = bars.iter().map(|bar| shortened(&printable(&bar.0))).collect();
    let margin = (24 + 7 * labels.iter().map(|label| label.width()).max().unwrap_or(0) as u32).min(300);
    let range = span(bars.iter().map(|bar| bar.1));
    let mut builder = ChartBuilder::on(area);
    builder.caption(title, (FONT, 20)).margin(14).x_label_area_size(40).y_label_area_size(margin);
    let mut chart = builder.build_cartesian_2d(range.clone(), bars.len().max(1) as f64..0.0)?;
    let mut mesh = chart.configure_mesh();
    mesh.disable_y_mesh().y_labels(0).x_labels(6).light_line_style(TRANSPARENT).label_style((FONT, 14));
    mesh.x_label_formatter(&|&x| tick(x, &range)).x_desc(axis).draw()?;
    let style = TextStyle::from((FONT, 14)).pos(plotters::style::text_anchor::Pos::new(
        plotters::style::text_anchor::HPos::Right,
        plotters::style::text_anchor::VPos::Center,
    ));
    let corner = area.get_base_pixel();
    for (row, ((_, length, stands_out), label)) in bars.iter().zip(&labels).enumerate() {
        let row = row as f64;
        let colour = if *stands_out { ACCENT } else { INK };
        let start = (0.0, row + 0.15);
        let top = (*length, row + 0.15);
        let bottom = (*length, row + 0.85);
        chart.draw_series([Rectangle::new([start, bottom], colour.filled())])?;
        // This shows a bar of no length, such as a claim that is tight.
        chart.draw_series([PathElement::new([top, bottom], colour.stroke_width(2))])?;
        let (x, y) = chart.backend_coord(&(range.start, row + 0.5));
        area.draw_text(
            label,
            &style.color(if *stands_out { &ACCENT } else { &BLACK }),
            (x - corner.0 - 8, y - corner.1),
        )?;
    }
    Ok(())
}

/// A line that keeps each value until the next, and the last until `end`.
fn stairs(points: &[(u64, f64)], end: f64) -> Vec<(f64, f64)> {
    let ends = points.iter().skip(1).map(|point| point.0 as f64).chain([end]);
    points
        .iter()
        .zip(ends)
        .flat_map(|(&(from, value), until)| [(from.max(1) as f64, value), (until, value)])
        .collect()
}

fn draw_history(area: &Area<'_>, solution: &Solution, history: &[(u64, f64)]) -> Drawn {
    let end = (solution.elements_seen as f64).max(2.0);
    let range = span(history.iter().map(|point| point.1).chain([solution.value]).chain(solution.upper_bound));
    let level = |name: &str, value: f64, colour| {
        (format!("{name} {}", rounded(value)), stairs(&[(1, value)], end), colour)
    };
    let lines = [
        level("answer", solution.value, ACCENT),
        ("best solution in the sieve".into(), stairs(history, end), INK),
    ];
    let bound = solution.upper_bound.map(|bound| level("upper bound", bound, GREY));
    draw_lines(
        area,
        ("The value along the stream", "elements read"),
        (end, range),
        bound.into_iter().chain(lines),
    )
}

/// On a logarithmic axis from 1 to `end`.
fn draw_lines(
    area: &Area<'_>,
    (title, axis): (&str, &str),
    (end, range): (f64, std::ops::Range<f64>),
    lines: impl IntoIterator<Item = (String, Vec<(f64, f64)>, RGBColor)>,
) -> Drawn {
    let mut builder = ChartBuilder::on(area);
    builder
        .caption(title, (FONT, 20))
        .margin(14)
        .margin_right(30)
        .x_label_area_size(40)
        .y_label_area_size(70);
    let mut chart = builder.build_cartesian_2d((1.0..end).log_scale(), range.clone())?;
    let mut mesh = chart.configure_mesh();
    mesh.light_line_style(TRANSPARENT).label_style((FONT, 14)).x_labels(8).y_labels(8).x_desc(axis);
    mesh.x_label_formatter(&|&x| rounded(x)).y_label_formatter(&|&y| tick(y, &range)).draw()?;

    for (name, points, colour) in lines {
        let series = chart.draw_series(LineSeries::new(points, colour.stroke_width(2)))?;
        series
            .label(name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2)));
    }
    let mut legend = chart.configure_series_labels();
    legend
        .position(SeriesLabelPosition::LowerRight)
        .label_font((FONT, 15))
        .background_style(WHITE)
        .border_style(BLACK.mix(0.2))
        .draw()
}
