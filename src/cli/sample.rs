//! `sample`: weighted cells, as CSV.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use tracing::info;

use super::print_with;
use super::values::{self, whole};
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::monte_carlo::sampler::cells::Cells;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::MAX_ATTEMPTS;
use crate::support::text::counted;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct SampleArguments {
    /// The number of sides
    #[arg(value_parser = |text: &str| whole(text, MIN_SIDES..=MAX_SIDES))]
    n: u32,
    /// The number of cells
    #[arg(long, value_name = "M", value_parser = |text: &str| whole(text, 0..=MAX_ATTEMPTS))]
    count: u64,
    /// The CSV file to write, with one line for each vertex; - is stdout
    #[arg(long, short, value_name = "FILE", value_parser = values::path())]
    output: PathBuf,
    /// Fixes the cells, here as in Python and Rust
    #[arg(long, value_name = "N", default_value_t = 0, value_parser = values::seed)]
    seed: u64,
}

const BUFFER_BYTES: usize = 1 << 16;

/// Writes the header, and a line for each vertex of the first `count` cells.
fn write_lines(cells: Cells, count: u64, writer: &mut csv::Writer<impl Write>) -> csv::Result<()> {
    writer.write_record(["cell", "weight", "x", "y"])?;
    for (index, cell) in (0..count).zip(cells) {
        for &[x, y] in &cell.vertices {
            writer.serialize((index, cell.weight, x, y))?;
        }
    }
    Ok(())
}

/// Writes the first `count` cells as CSV.
fn write(cells: Cells, count: u64, output: impl Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(BUFFER_BYTES).from_writer(output);
    // An I/O error is unwrapped, so that the caller can tell a closed pipe by its kind.
    match write_lines(cells, count, &mut writer).map_err(csv::Error::into_kind) {
        Ok(()) => writer.flush(),
        Err(csv::ErrorKind::Io(error)) => Err(error),
        Err(other) => Err(io::Error::other(format!("{other:?}"))),
    }
}

/// Draws weighted cells, and writes them to a file or to stdout.
pub fn sample(SampleArguments { n, count, output, seed }: SampleArguments) -> Result<()> {
    let cells = Cells::new(n, seed)?;
    if output == Path::new("-") {
        return print_with(|stdout| write(cells, count, stdout));
    }
    files::write_with(&output, |file| write(cells, count, file)).map_err(Error::blame_input)?;
    info!(
        "wrote {} to {}; apply their weights in every mean",
        counted(count, "independent cell"),
        output.display()
    );
    Ok(())
}
