//! A cell in its surroundings, as SVG.

use super::FONTS;
use super::panel::{MARGIN, PANEL, Panel};
use super::style::{BY_SHELL, BY_SIDES, INK, Style};
use crate::monte_carlo::diagram::scene::Scene;

/// The height of the strip below the panels, in SVG units.
const STRIP: f64 = 44.0;
/// The height at which the text in that strip stands.
const BASELINE: f64 = MARGIN + PANEL + 30.0;
/// Beyond this, the first neighbours' edges would blacken an overview that stands beside a zoom.
const MOST_SIDES_IN_OVERVIEW: usize = 300;

/// The key to the colours. Its lengths are in SVG units.
struct Key {
    title: &'static str,
    /// Where the title ends.
    title_end: usize,
    /// The distance from one entry to the next.
    step: usize,
    /// Each entry's label and colour.
    entries: Vec<(String, &'static str)>,
}

impl Key {
    /// The key that this style needs, if any.
    fn of(style: &Style) -> Option<Self> {
        if style.shells > 0 {
            let entries = (1..=style.shells).map(|k| k.to_string()).zip(BY_SHELL).collect();
            Some(Self { title: "shell", title_end: 180, step: 44, entries })
        } else if style.colour {
            let entries = BY_SIDES.iter().map(|&(label, colour)| (label.into(), colour)).collect();
            Some(Self { title: "sides", title_end: 215, step: 54, entries })
        } else {
            None
        }
    }

    fn to_svg(&self) -> String {
        let Self { title, title_end, step, entries } = self;
        let mut svg =
            format!("<text x=\"{title_end}\" y=\"{BASELINE}\" text-anchor=\"end\">{title}:</text>\n");
        let top = BASELINE - 15.0;
        for (index, (label, colour)) in entries.iter().enumerate() {
            let x = title_end + 13 + index * step;
            svg += &format!(
                "<rect x=\"{x}\" y=\"{top}\" width=\"18\" height=\"18\" fill=\"{colour}\" stroke=\"{INK}\" stroke-width=\"0.6\"/>\n"
            );
            svg += &format!("<text x=\"{}\" y=\"{BASELINE}\">{label}</text>\n", x + 24);
        }
        svg
    }
}

/// The number of sides, and the key to the colours.
fn caption(n: usize, style: &Style) -> String {
    let mut svg = format!("<text x=\"{MARGIN}\" y=\"{BASELINE}\">n = {n}</text>\n");
    if let Some(key) = Key::of(style) {
        svg += &key.to_svg();
    }
    svg
}

/// The whole picture: an overview of the scene, and beside it the zoom, if the style has one.
pub fn to_svg(scene: &Scene, style: &Style) -> String {
    let n = scene.shape.vertices.len();
    let central_only = style.central_only || (style.zoom && n > MOST_SIDES_IN_OVERVIEW);
    let overview =
        Panel { scene, frame: style.overview(&scene.shape, scene.extent), left: MARGIN, central_only };
    let leaves_colour_to_zoom = central_only && style.zoom;
    let overview_style = Style { colour: style.colour && !leaves_colour_to_zoom, ..*style };
    let mut body = overview.to_svg("overview", &overview_style);
    body += &caption(n, style);
    let mut width = PANEL + 2.0 * MARGIN;
    if let Some(frame) = style.mark {
        // A white halo sets the mark off from the edges beneath it.
        for (colour, thickness) in [("#fff", 5.0), (INK, 2.2)] {
            body += &format!(
                "{} fill=\"none\" stroke=\"{colour}\" stroke-width=\"{thickness}\"/>\n",
                overview.rectangle(frame)
            );
        }
        if style.zoom {
            let detail = Panel { scene, frame, left: width + MARGIN, central_only: style.central_only };
            body += &detail.to_svg("detail", style);
            width += (detail.width() + 2.0 * MARGIN).ceil();
        }
    }
    let height = MARGIN + PANEL + STRIP;
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" \
         font-family=\"{FONTS}\" font-size=\"18\">\n<title>A Poisson-Voronoi cell with {n} sides, at unit density</title>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n{body}</svg>\n"
    )
}
