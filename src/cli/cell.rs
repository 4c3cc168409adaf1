//! `cell`: one cell in its surroundings.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use clap::Args;
use serde_json::{Value, json};
use tracing::info;

use super::values::{self, whole};
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::math::geometry::Point;
use crate::math::lanes::chosen_level;
use crate::monte_carlo::diagram::MAX_SIDES_IN_DIAGRAM;
use crate::monte_carlo::diagram::scene::{Recipe, Scene, SceneGenerator};
use crate::monte_carlo::measure::shells::MAX_SHELLS;
use crate::monte_carlo::sampler::MIN_SIDES;
use crate::output::picture::cell::to_svg;
use crate::output::picture::png;
use crate::output::picture::style::{Frame, Style};

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct CellArguments {
    /// The number of sides, from 3 to 20000
    #[arg(value_parser = |text: &str| whole(text, MIN_SIDES..=MAX_SIDES_IN_DIAGRAM))]
    n: u32,
    /// The file to write: .svg, .png or .json
    #[arg(long, short, value_name = "FILE", value_parser = values::path())]
    output: PathBuf,
    /// Fixes the cell and its surroundings, whatever the frame and style
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = values::seed)]
    seed: u64,
    /// Follow Hilhorst's recipe: no weight, and a radius of sqrt(n/4pi)
    #[arg(long)]
    paper: bool,
    /// Mark the box centred on X,Y, and show it enlarged beside the overview
    #[arg(long, value_name = "X,Y,WIDTH[,HEIGHT]", value_parser = frame, allow_hyphen_values = true)]
    zoom: Option<Frame>,
    /// Only mark the box
    #[arg(long = "box", value_name = "X,Y,WIDTH[,HEIGHT]", value_parser = frame, allow_hyphen_values = true, conflicts_with = "zoom")]
    mark: Option<Frame>,
    /// Colour the first neighbours by their number of sides
    #[arg(long, alias = "color")]
    colour: bool,
    /// Colour the cells by their number of steps from the central one, up to K
    #[arg(long, value_name = "K", conflicts_with = "colour", value_parser = |text: &str| whole(text, 1..=MAX_SHELLS as u8))]
    shells: Option<u8>,
    /// Draw the particles, but only the central cell's edges
    #[arg(long)]
    central_only: bool,
    /// Show the flower, the region that no other particle may enter
    #[arg(long)]
    flower: bool,
    /// Stress the boundary between first and second neighbours
    #[arg(long)]
    boundary: bool,
    /// The width of a PNG
    #[arg(long, value_name = "N", default_value_t = 2000, value_parser = |text: &str| whole(text, 100..=10_000u32))]
    pixels: u32,
}

// Renderers work in single precision, and every particle out to a box must be drawn, so boxes have limits.
const LEAST_BOX_SIDE: f64 = 0.05;
const BOX_ASPECT_RATIOS: RangeInclusive<f64> = 0.2..=5.0;
const MOST_BOX_REACH: f64 = 120.0;

/// The kinds of file that `cell` writes.
enum Format {
    Svg,
    Png,
    Json,
}

impl Format {
    /// The format that a path's extension names, in either case.
    fn of(path: &Path) -> Result<Self> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        match extension.as_str() {
            "svg" => Ok(Self::Svg),
            "png" => Ok(Self::Png),
            "json" => Ok(Self::Json),
            _ => Err(Error::input(format!(
                "cannot tell the format of {}; end its name in .svg, .png or .json",
                path.display()
            ))),
        }
    }
}

/// Reads a box, written as `X,Y,WIDTH[,HEIGHT]`.
fn frame(text: &str) -> std::result::Result<Frame, &'static str> {
    let numbers: Option<Vec<f64>> = text.split(',').map(|number| number.trim().parse().ok()).collect();
    let frame = match numbers.as_deref() {
        Some(&[x, y, side]) => Frame { centre: [x, y], width: side, height: side },
        Some(&[x, y, width, height]) => Frame { centre: [x, y], width, height },
        _ => return Err("write the centre and the size, such as 4.5,0,3 or 4.5,0,3,2"),
    };
    let is_large_enough = frame.width.min(frame.height) >= LEAST_BOX_SIDE;
    let is_square_enough = BOX_ASPECT_RATIOS.contains(&(frame.width / frame.height));
    if !is_large_enough || !is_square_enough {
        Err("each side must be at least 0.05, and at most 5 times the other")
    } else if !(0.0..=MOST_BOX_REACH).contains(&frame.reach()) {
        Err("the box must lie within 120 of the particle")
    } else {
        Ok(frame)
    }
}

fn to_json(scene: &Scene, arguments: &CellArguments) -> Value {
    // The central cell comes first, and then its neighbours.
    let first_neighbours = &scene.cells[1..=scene.shape.vertices.len()];
    let mut document = json!({
        "n": arguments.n,
        "seed": arguments.seed,
        "recipe": if arguments.paper { "paper" } else { "true law" },
        "perimeter": scene.shape.perimeter(),
        "area": scene.shape.area(),
        "flower_area": scene.shape.flower_area,
        "neighbour_sides": first_neighbours.iter().map(|cell| cell.outline.len()).collect::<Vec<usize>>(),
        "vertices": scene.shape.vertices,
        "particles": scene.cells.iter().map(|cell| cell.particle).collect::<Vec<Point>>(),
    });
    if arguments.shells.is_some() {
        let central = std::iter::once(Some(0));
        let others = scene.cells[1..].iter().map(|cell| cell.shell);
        document["shells"] = central.chain(others).collect();
    }
    document
}

/// Draws one cell, and writes it in the format that the output's name asks for.
pub fn cell(arguments: CellArguments) -> Result<()> {
    let path = &arguments.output;
    let format = Format::of(path)?;
    let style = Style {
        mark: arguments.zoom.or(arguments.mark),
        zoom: arguments.zoom.is_some(),
        colour: arguments.colour,
        shells: arguments.shells.map_or(0, usize::from),
        central_only: arguments.central_only,
        flower: arguments.flower,
        boundary: arguments.boundary,
    };
    let recipe = if arguments.paper { Recipe::Paper } else { Recipe::TrueLaw };
    let scene = SceneGenerator::new(arguments.n, arguments.seed, recipe, chosen_level()?)
        .scene(style.shells, |shape, extent| style.overview(shape, extent).reach())?;
    let bytes = match format {
        Format::Json => format!("{}\n", to_json(&scene, &arguments)).into_bytes(),
        Format::Svg => to_svg(&scene, &style).into_bytes(),
        Format::Png => png::from_svg(&to_svg(&scene, &style), arguments.pixels)?,
    };
    files::write(path, &bytes).map_err(Error::blame_input)?;
    let shape = &scene.shape;
    info!(
        "wrote {}: radius {:.3}, perimeter {:.3}, area {:.3}",
        path.display(),
        shape.radius(),
        shape.perimeter(),
        shape.area()
    );
    Ok(())
}
