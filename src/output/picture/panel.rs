//! One frame of a scene, drawn as SVG.

use std::f64::consts::{FRAC_PI_2, PI};

use super::style::{
    ACCENT, BY_SHELL, BY_SIDES, CENTRAL, FIRST, FLOWER, Frame, INK, MOST_SIDES_IN_KEY, Style,
};
use crate::math::geometry::{Point, angle_between, length};
use crate::monte_carlo::diagram::scene::{Role, Scene, SceneCell};
use crate::monte_carlo::sampler::shape::Shape;

/// A panel's height, in SVG units.
pub const PANEL: f64 = 720.0;
/// The margin round a panel, in SVG units.
pub const MARGIN: f64 = 12.0;

/// The part of a scene that lies in one frame, and its place in the picture.
pub struct Panel<'a> {
    pub scene: &'a Scene,
    pub frame: Frame,
    /// The panel's left edge, in SVG units.
    pub left: f64,
    /// Whether only the central cell's edges are drawn.
    pub central_only: bool,
}

/// An element that draws the lines of `path`, or nothing if there are none.
fn stroke(path: &str, colour: &str, width: f64) -> String {
    if path.is_empty() {
        return String::new();
    }
    format!("<path d=\"{path}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"{width:.2}\"/>\n")
}

impl Panel<'_> {
    /// SVG units for each unit of length.
    fn scale(&self) -> f64 {
        PANEL / self.frame.height
    }

    /// The panel's width, in SVG units.
    pub fn width(&self) -> f64 {
        self.frame.width * self.scale()
    }

    /// A point of the plane in SVG units, in which y runs downwards.
    fn place(&self, [x, y]: Point) -> Point {
        let [centre_x, centre_y] = self.frame.centre;
        let right = (x - centre_x) * self.scale();
        let up = (y - centre_y) * self.scale();
        [self.left + 0.5 * self.width() + right, MARGIN + 0.5 * PANEL - up]
    }

    /// A point of the plane as the coordinates in a path.
    fn at(&self, point: Point) -> String {
        let [x, y] = self.place(point);
        format!("{x:.2} {y:.2}")
    }

    /// The path through these points.
    fn line(&self, points: &[Point]) -> String {
        let places: Vec<String> = points.iter().map(|&point| self.at(point)).collect();
        format!("M{}", places.join("L"))
    }

    /// The cells of this role that may be in view.
    fn cells(&self, role: Role) -> impl Iterator<Item = &SceneCell> {
        self.scene.cells.iter().filter(move |cell| cell.role == role && self.frame.may_show(&cell.outline))
    }

    /// The mean distance between successive first neighbours, in SVG units.
    fn spacing(&self) -> f64 {
        self.scale() * (4.0 * PI / self.scene.shape.vertices.len() as f64).sqrt()
    }

    /// The path of those sides of the cells of `role` that `keep` accepts, given the role across them.
    fn sides(&self, role: Role, keep: impl Fn(Role) -> bool) -> String {
        let mut path = String::new();
        for cell in self.cells(role) {
            let count = cell.outline.len();
            for end in (0..count).filter(|&end| keep(cell.across[end])) {
                let start = (end + count - 1) % count;
                path += &self.line(&[cell.outline[start], cell.outline[end]]);
            }
        }
        path
    }

    /// The flower, filled with the opacity `tint`: an arc about each vertex, from one neighbour to the next.
    fn flower(&self, tint: f64) -> String {
        let Shape { vertices, neighbours, .. } = &self.scene.shape;
        let last = neighbours[neighbours.len() - 1];
        let mut arcs = String::new();
        let mut from = last;
        for (&vertex, &to) in vertices.iter().zip(neighbours) {
            let radius = length(vertex) * self.scale();
            // The particle lies on the circle, so the arc spans twice the angle that is seen from there.
            let large_arc = u8::from(angle_between(from, to).abs() > FRAC_PI_2);
            arcs += &format!("A{radius:.2} {radius:.2} 0 {large_arc} 0 {}", self.at(to));
            from = to;
        }
        format!(
            "<path d=\"M{}{arcs}Z\" fill=\"{FLOWER}\" fill-opacity=\"{tint}\" stroke=\"{FLOWER}\" stroke-width=\"1.6\"/>\n",
            self.at(last)
        )
    }

    /// A dot for each particle in view. Those of first neighbours shrink where they are crowded.
    fn particles(&self) -> String {
        let usual = (0.08 * self.scale()).clamp(0.5, 3.0);
        let dot = |cell: &SceneCell| {
            let radius = match cell.role {
                Role::Central => usual.max(2.5),
                Role::First => (0.22 * self.spacing()).clamp(usual.min(0.9), usual),
                Role::Outer => usual,
            };
            let [x, y] = self.place(cell.particle);
            format!("<circle cx=\"{x:.2}\" cy=\"{y:.2}\" r=\"{radius:.2}\"/>\n")
        };
        let in_view = self.scene.cells.iter().filter(|cell| self.frame.may_show(&[cell.particle]));
        let dots: String = in_view.map(dot).collect();
        format!("<g fill=\"{INK}\">\n{dots}</g>\n")
    }

    /// An element that fills the wanted cells, or nothing if none is in view.
    fn fill(&self, colour: &str, is_wanted: impl Fn(&SceneCell) -> bool) -> String {
        let cells =
            self.scene.cells.iter().filter(|cell| is_wanted(cell) && self.frame.may_show(&cell.outline));
        let path: String = cells.map(|cell| self.line(&cell.outline) + "Z").collect();
        if path.is_empty() { path } else { format!("<path d=\"{path}\" fill=\"{colour}\"/>\n") }
    }

    /// The fills of the central cell, and of its shells or first neighbours.
    fn fills(&self, style: &Style) -> String {
        let central = self.line(&self.scene.cells[0].outline);
        let mut svg = format!("<path d=\"{central}Z\" fill=\"{CENTRAL}\"/>\n");
        if style.shells > 0 {
            for (k, colour) in (1..=style.shells).zip(BY_SHELL) {
                svg += &self.fill(colour, |cell| cell.shell == Some(k));
            }
        } else if style.colour || !self.central_only {
            for (sides, (_, colour)) in (3..).zip(BY_SIDES) {
                let colour = if style.colour { colour } else { FIRST };
                svg += &self.fill(colour, |cell| {
                    cell.role == Role::First && cell.outline.len().min(MOST_SIDES_IN_KEY) == sides
                });
            }
        }
        svg
    }

    /// All that lies within the border, from the lowest layer to the highest.
    fn diagram(&self, style: &Style) -> String {
        let mut svg = self.fills(style);
        let usual_width = (0.025 * self.scale()).clamp(0.2, 0.9);
        if !self.central_only {
            let between_first = self.sides(Role::First, |across| across == Role::First);
            let crowded_width = (0.06 * self.spacing()).clamp(0.02, usual_width);
            svg += &stroke(&between_first, INK, crowded_width);
            svg += &stroke(&self.sides(Role::Outer, |_| true), INK, usual_width);
        }
        if style.flower {
            // A tint would falsify the key to the colours.
            let tint = if style.colour || style.shells > 0 { 0.0 } else { 0.1 };
            svg += &self.flower(tint);
        }
        if style.boundary {
            let boundary = self.sides(Role::First, |across| across == Role::Outer);
            svg += &stroke(&boundary, ACCENT, (3.0 * usual_width).max(1.2));
        }
        svg += &stroke(&self.sides(Role::Central, |_| true), INK, 1.5);
        svg + &self.particles()
    }

    /// A bar of round length, right-aligned below the panel.
    fn scale_bar(&self) -> String {
        let longest = self.frame.width.min(self.frame.height) / 5.0;
        let power = longest.log10().floor();
        let decade = 10f64.powf(power);
        let units =
            [5.0 * decade, 2.0 * decade].into_iter().find(|&units| units <= longest).unwrap_or(decade);
        let decimals = (-power).max(0.0) as usize;
        let right = self.left + self.width();
        let bar = units * self.scale();
        let y = MARGIN + PANEL + 24.0;
        let label_x = right - bar - 8.0;
        let label_y = y + 6.0;
        format!(
            "<path d=\"M{right:.2} {y}h-{bar:.2}\" stroke=\"{INK}\" stroke-width=\"4\"/>\n\
             <text x=\"{label_x:.2}\" y=\"{label_y}\" text-anchor=\"end\">{units:.decimals$}</text>\n"
        )
    }

    /// The start of a `rect` element for this frame. The caller adds its style and closes it.
    pub fn rectangle(&self, frame: Frame) -> String {
        let [centre_x, centre_y] = frame.centre;
        let top_left = [centre_x - 0.5 * frame.width, centre_y + 0.5 * frame.height];
        let [x, y] = self.place(top_left);
        let width = frame.width * self.scale();
        let height = frame.height * self.scale();
        format!("<rect x=\"{x:.2}\" y=\"{y:.2}\" width=\"{width:.2}\" height=\"{height:.2}\"")
    }

    /// The panel with its border and scale bar. `id` must be unique in the picture.
    pub fn to_svg(&self, id: &str, style: &Style) -> String {
        let border = self.rectangle(self.frame);
        let diagram = self.diagram(style);
        let scale_bar = self.scale_bar();
        format!(
            "<clipPath id=\"{id}\">{border}/></clipPath>\n\
             <g clip-path=\"url(#{id})\" stroke-linecap=\"round\" stroke-linejoin=\"round\">\n{diagram}</g>\n\
             {border} fill=\"none\" stroke=\"{INK}\" stroke-width=\"1.2\"/>\n{scale_bar}"
        )
    }
}
