//! `sample`: weighted cells, as CSV.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::Args;
use log::info;

use super::print_with;
use super::values::{self, whole};
use crate::error::{Error, Result};
use crate::job::store::files;
use crate::monte_carlo::sampler::cells::Cells;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::monte_carlo::tally::MAX_ATTEMPTS;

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

fn write(cells: Cells, count: u64, output: impl Write) -> io::Result<()> {
    let mut writer = csv::WriterBuilder::new().buffer_capacity(1 << 16).from_writer(output);
    let lines = || -> csv::Result<()> {
        writer.write_record(["cell", "weight", "x", "y"])?;
        (0..count).zip(cells).try_for_each(|(index, cell)| {
            cell.vertices.iter().try_for_each(|&[x, y]| writer.serialize((index, cell.weight, x, y)))
        })
    };
    match lines().map_err(csv::Error::into_kind) {
        Ok(()) => writer.flush(),
        Err(csv::ErrorKind::Io(error)) => Err(error),
        Err(other) => Err(io::Error::other(format!("{other:?}"))),
    }
}

pub fn sample(SampleArguments { n, count, output, seed }: SampleArguments) -> Result<()> {
    let cells = Cells::new(n, seed)?;
    if output == Path::new("-") {
        return print_with(|stdout| write(cells, count, stdout));
    }
    files::write_with(&output, |file| write(cells, count, file)).map_err(Error::blame_input)?;
    info!("wrote {count} independent cell(s) to {}; apply their weights in every mean", output.display());
    Ok(())
}
