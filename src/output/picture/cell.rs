//! A cell in its surroundings, as SVG.

use std::f64::consts::{FRAC_PI_2, PI};

use super::FONTS;
use crate::math::geometry::{Point, angle_between, length};
use crate::monte_carlo::diagram::scene::{Cell, Role, Scene};
use crate::monte_carlo::sampler::shape::Shape;

/// A panel's height, the margin round it, and the strip below it, in SVG units.
const PANEL: f64 = 720.0;
const MARGIN: f64 = 12.0;
const STRIP: f64 = 44.0;
/// Beyond this, the first neighbours' edges would blacken an overview that stands beside a zoom.
const MOST_SIDES_IN_OVERVIEW: usize = 300;

const INK: &str = "#1c2430";
const CENTRAL: &str = "#f7d774";
const FIRST: &str = "#e6eef6";
const ACCENT: &str = "#c8261b";
const FLOWER: &str = "#7a3fb0";
const BY_SIDES: [(&str, &str); 5] =
    [("3", "#c9b6e4"), ("4", "#dceaf6"), ("5", "#f2a07b"), ("6", "#6cc3a0"), ("7+", "#4f8fc9")];

/// Neighbouring shells differ in lightness as well as in hue.
const BY_SHELL: [&str; 8] =
    ["#f2a07b", "#dceaf6", "#6cc3a0", "#f6dbe9", "#6fa3d6", "#eef0c6", "#b39ad8", "#dedede"];

/// A rectangle of the plane.
#[derive(Clone, Copy)]
pub struct Frame {
    pub centre: Point,
    pub width: f64,
    pub height: f64,
}

impl Frame {
    /// The distance of its farthest corner from the particle.
    pub fn reach(&self) -> f64 {
        length(self.far_corner())
    }

    fn far_corner(&self) -> Point {
        [self.centre[0].abs() + 0.5 * self.width, self.centre[1].abs() + 0.5 * self.height]
    }

    fn may_show(&self, points: &[Point]) -> bool {
        let overlaps = |axis: usize, size: f64| {
            let offsets = || points.iter().map(|point| (point[axis] - self.centre[axis]) / size);
            offsets().any(|offset| offset < 0.52) && offsets().any(|offset| offset > -0.52)
        };
        overlaps(0, self.width) && overlaps(1, self.height)
    }
}

#[derive(Default)]
pub struct Style {
    /// A box to mark on the overview.
    pub mark: Option<Frame>,
    /// Whether that box is also shown enlarged.
    pub zoom: bool,
    pub colour: bool,
    /// How many shells are coloured.
    pub shells: usize,
    pub central_only: bool,
    pub flower: bool,
    pub boundary: bool,
}

impl Style {
    /// The square that holds the flower, some rows of cells round it, the mark, and shells of this extent.
    pub fn overview(&self, shape: &Shape, shells: f64) -> Frame {
        let petals =
            shape.vertices.iter().map(|vertex| vertex[0].abs().max(vertex[1].abs()) + length(*vertex));
        let extent = petals.fold(0.0, f64::max);
        let marked = self.mark.map_or(0.0, |mark| 1.04 * mark.far_corner().into_iter().fold(0.0, f64::max));
        let side = 2.0 * (1.1 * extent + 1.8).max(marked).max(1.04 * shells);
        Frame { centre: [0.0, 0.0], width: side, height: side }
    }
}

struct Panel<'a> {
    scene: &'a Scene,
    frame: Frame,
    left: f64,
    central_only: bool,
}

impl Panel<'_> {
    /// SVG units for each unit of length.
    fn scale(&self) -> f64 {
        PANEL / self.frame.height
    }

    fn width(&self) -> f64 {
        self.frame.width * self.scale()
    }

    fn place(&self, point: Point) -> Point {
        let (x, y) = (point[0] - self.frame.centre[0], point[1] - self.frame.centre[1]);
        [self.left + 0.5 * self.width() + x * self.scale(), MARGIN + 0.5 * PANEL - y * self.scale()]
    }

    fn at(&self, point: Point) -> String {
        let [x, y] = self.place(point);
        format!("{x:.2} {y:.2}")
    }

    fn line(&self, points: &[Point]) -> String {
        format!("M{}", points.iter().map(|&point| self.at(point)).collect::<Vec<String>>().join("L"))
    }

    fn cells(&self, role: Role) -> impl Iterator<Item = &Cell> {
        self.scene.cells.iter().filter(move |cell| cell.role == role && self.frame.may_show(&cell.outline))
    }

    /// The mean distance between successive first neighbours, in SVG units.
    fn spacing(&self) -> f64 {
        self.scale() * (4.0 * PI / self.scene.shape.vertices.len() as f64).sqrt()
    }

    /// The sides that `keep` accepts, given the role across them.
    fn sides(&self, role: Role, keep: impl Fn(Role) -> bool) -> String {
        let of_cell = |cell: &Cell| -> String {
            let count = cell.outline.len();
            let side = |end: usize| self.line(&[cell.outline[(end + count - 1) % count], cell.outline[end]]);
            (0..count).filter(|&end| keep(cell.across[end])).map(side).collect()
        };
        self.cells(role).map(of_cell).collect()
    }

    fn flower(&self, tint: f64) -> String {
        let Shape { vertices, neighbours, .. } = &self.scene.shape;
        let last = neighbours[neighbours.len() - 1];
        let arc = |((&vertex, &to), from): ((&Point, &Point), Point)| {
            let (radius, large) =
                (length(vertex) * self.scale(), u8::from(angle_between(from, to).abs() > FRAC_PI_2));
            format!("A{radius:.2} {radius:.2} 0 {large} 0 {}", self.at(to))
        };
        let arcs: String = vertices
            .iter()
            .zip(neighbours)
            .zip([last].into_iter().chain(neighbours.iter().copied()))
            .map(arc)
            .collect();
        format!(
            "<path d=\"M{}{arcs}Z\" fill=\"{FLOWER}\" fill-opacity=\"{tint}\" stroke=\"{FLOWER}\" stroke-width=\"1.6\"/>\n",
            self.at(last)
        )
    }

    fn particles(&self) -> String {
        let usual = (0.08 * self.scale()).clamp(0.5, 3.0);
        let dot = |cell: &Cell| {
            let radius = match cell.role {
                Role::Central => usual.max(2.5),
                Role::First => (0.22 * self.spacing()).clamp(usual.min(0.9), usual),
                Role::Outer => usual,
            };
            let [x, y] = self.place(cell.particle);
            format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.2}\"/>\n")
        };
        let dots: String =
            self.scene.cells.iter().filter(|cell| self.frame.may_show(&[cell.particle])).map(dot).collect();
        format!("<g fill=\"{INK}\">\n{dots}</g>\n")
    }

    fn fill(&self, colour: &str, is_wanted: impl Fn(&Cell) -> bool) -> String {
        let cells =
            self.scene.cells.iter().filter(|cell| is_wanted(cell) && self.frame.may_show(&cell.outline));
        let path: String = cells.map(|cell| self.line(&cell.outline) + "Z").collect();
        if path.is_empty() { path } else { format!("<path d=\"{path}\" fill=\"{colour}\"/>\n") }
    }

    fn diagram(&self, style: &Style) -> String {
        let stroke = |path: String, colour: &str, width: f64| match path.is_empty() {
            true => path,
            false => format!(
                "<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width:.2}\"/>\n"
            ),
        };
        let mut svg =
            format!("<path d=\"{}Z\" fill=\"{CENTRAL}\"/>\n", self.line(&self.scene.cells[0].outline));
        for (k, colour) in (1..=style.shells).zip(BY_SHELL) {
            svg += &self.fill(colour, |cell| cell.shell == Some(k));
        }
        if style.shells == 0 && (!self.central_only || style.colour) {
            for (sides, (_, colour)) in (3..).zip(BY_SIDES) {
                let colour = if style.colour { colour } else { FIRST };
                svg +=
                    &self.fill(colour, |cell| cell.role == Role::First && cell.outline.len().min(7) == sides);
            }
        }
        let usual = (0.025 * self.scale()).clamp(0.2, 0.9);
        if !self.central_only {
            svg += &stroke(
                self.sides(Role::First, |across| across == Role::First),
                INK,
                (0.06 * self.spacing()).clamp(0.02, usual),
            );
            svg += &stroke(self.sides(Role::Outer, |_| true), INK, usual);
        }
        // A tint would falsify the key to the colours.
        svg.extend(
            style.flower.then(|| self.flower(if style.colour || style.shells > 0 { 0.0 } else { 0.1 })),
        );
        if style.boundary {
            svg += &stroke(
                self.sides(Role::First, |across| across == Role::Outer),
                ACCENT,
                (3.0 * usual).max(1.2),
            );
        }
        svg + &stroke(self.sides(Role::Central, |_| true), INK, 1.5) + &self.particles()
    }

    /// A bar of round length, right-aligned below the panel.
    fn scale_bar(&self) -> String {
        let longest = self.frame.width.min(self.frame.height) / 5.0;
        let power = longest.log10().floor();
        let units = [5.0, 2.0]
            .map(|factor| factor * 10f64.powf(power))
            .into_iter()
            .find(|&units| units <= longest)
            .unwrap_or(10f64.powf(power));
        let (right, bar, y) = (self.left + self.width(), units * self.scale(), MARGIN + PANEL + 24.0);
        format!(
            "<path d=\"M{right:.2} {y}h-{bar:.2}\" stroke=\"{INK}\" stroke-width=\"4\"/>\n\
             <text x=\"{:.2}\" y=\"{}\" text-anchor=\"end\">{units:.*}</text>\n",
            right - bar - 8.0,
            y + 6.0,
            (-power).max(0.0) as usize
        )
    }

    fn rectangle(&self, frame: Frame) -> String {
        let [x, y] = self.place([frame.centre[0] - 0.5 * frame.width, frame.centre[1] + 0.5 * frame.height]);
        format!(
            "<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{:.2}\" height=\"{:.2}\"",
            frame.width * self.scale(),
            frame.height * self.scale()
        )
    }

    fn to_svg(&self, id: &str, style: &Style) -> String {
        let border = self.rectangle(self.frame);
        format!(
            "<clipPath id=\"{id}\">{border}/></clipPath>\n\
             <g clip-path=\"url(#{id})\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{}</g>\n\
             {border} fill=\"none\" stroke=\"{INK}\" stroke-width=\"1.2\"/>\n{}",
            self.diagram(style),
            self.scale_bar()
        )
    }
}

/// n, and the key to the colours.
fn caption(n: usize, style: &Style) -> String {
    let y = MARGIN + PANEL + 30.0;
    let mut svg = format!("<text x=\"{MARGIN}\" y=\"{y}\">n = {n}</text>\n");
    let (title, step, key): (&str, usize, Vec<(String, &str)>) = match style.shells {
        0 => (
            "sides",
            54,
            BY_SIDES.iter().filter(|_| style.colour).map(|&(label, colour)| (label.into(), colour)).collect(),
        ),
        depth => ("shell", 44, (1..=depth).map(|k| k.to_string()).zip(BY_SHELL).collect()),
    };
    if !key.is_empty() {
        let left = if style.shells > 0 { 180 } else { 215 };
        svg += &format!("<text x=\"{left}\" y=\"{y}\" text-anchor=\"end\">{title}:</text>\n");
        for ((label, colour), x) in key.iter().zip((left + 13..).step_by(step)) {
            svg += &format!(
                "<rect x=\"{x}\" y=\"{}\" width=\"18\" height=\"18\" fill=\"{colour}\" stroke=\"{INK}\" stroke-width=\"0.6\"/>\n",
                y - 15.0
            );
            svg += &format!("<text x=\"{}\" y=\"{y}\">{label}</text>\n", x + 24);
        }
    }
    svg
}

pub fn to_svg(scene: &Scene, style: &Style) -> String {
    let n = scene.shape.vertices.len();
    let central_only = style.central_only || (style.zoom && n > MOST_SIDES_IN_OVERVIEW);
    let overview =
        Panel { scene, frame: style.overview(&scene.shape, scene.extent), left: MARGIN, central_only };
    let plain = Style { colour: false, ..*style };
    let mut body = overview.to_svg("overview", if central_only && style.zoom { &plain } else { style })
        + &caption(n, style);
    let mut width = PANEL + 2.0 * MARGIN;
    if let Some(frame) = style.mark {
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
