//! SVG to PNG, with a built-in font, so that a bare compute node gives the same picture.

use std::hint::black_box;

use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{FontdbResolver, Options, Resolvers, Tree, fontdb};

use crate::error::{Error, Result};

/// The renderer's peak memory: the picture, a clipped layer, its clip and its mask, with some to spare.
const BYTES_PER_PIXEL: usize = 15;

/// Renders SVG as a PNG file that is `width` pixels wide.
pub fn from_svg(svg: &str, width: u32) -> Result<Vec<u8>> {
    let cannot = |cause: &dyn std::fmt::Display| Error::failure(format!("cannot make a PNG: {cause}"));
    let mut fonts = fontdb::Database::new();
    fonts.load_font_data(dejavu::sans::regular().to_vec());
    let fonts = FontdbResolver::new(|| fonts);
    let resolvers = Resolvers { font: &fonts, ..Resolvers::default() };
    let tree = Tree::from_str(svg, &Options::default(), &resolvers).map_err(|error| cannot(&error))?;
    let scale = width as f32 / tree.size().width();
    let height = (tree.size().height() * scale).floor() as u32;
    // The renderer aborts when it runs out of memory, so ask for its peak first.
    let bytes = BYTES_PER_PIXEL * width as usize * height as usize;
    if black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).is_err() {
        return Err(Error::failure(format!(
            "out of memory: a PNG of {width} × {height} pixels needs {} MB\n  help: raise the memory limit; for a cell, lower --pixels or write an SVG",
            bytes.div_ceil(1_000_000)
        )));
    }
    let mut pixels = Pixmap::new(width, height).ok_or_else(|| cannot(&"it has no area"))?;
    resvg::render(&tree, Transform::from_scale(scale, scale), &mut pixels.as_mut());
    pixels.encode_png().map_err(|error| cannot(&error))
}
