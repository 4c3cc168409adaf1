//! `exact`: p_n, the moments and the large-n series, with no sampling.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use clap::Args;
use log::{info, warn};
use serde::Serialize;

use super::answer::{Format, print_as};
use super::terminal::table;
use super::values::{self, whole};
use crate::error::{Error, Result};
use crate::exact::solver::{self, SHIPPED_ACCURACY};
use crate::exact::{Coefficient, Exact, Solution};
use crate::job::runner::progress::Progress;
use crate::job::runner::site::cores::default_threads;
use crate::job::store::files;
use crate::job::store::results::to_json;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::support::table::to_csv;
use crate::support::text::duration::describe;
use crate::support::text::notation::two_digits;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ExactArguments {
    /// Numbers of sides, or ranges such as 3..10 [default: 3..20]
    #[arg(value_name = "N", value_parser = values::sides)]
    sides: Vec<RangeInclusive<u32>>,
    /// Give the coefficients of the large-n series instead
    #[arg(long, conflicts_with = "sides")]
    series: bool,
    #[arg(long, value_enum, ignore_case = true, default_value = "text")]
    format: Format,
    /// Compute the values from scratch, in place of quoting those that are built in
    #[arg(long)]
    solve: bool,
    /// The relative error to solve for [default: 1e-9, as built in]
    #[arg(long, value_name = "E", requires = "solve", value_parser = values::accuracy)]
    accuracy: Option<f64>,
    /// Also write the solution to this file, in the form of data/exact.json
    #[arg(long, short, value_name = "FILE", requires = "solve", value_parser = values::path())]
    output: Option<PathBuf>,
    /// The threads to solve on [default: all allowed cores]
    #[arg(long, value_name = "N", requires = "solve", value_parser = |text: &str| whole(text, 1..=4096u32))]
    threads: Option<u32>,
}

fn solve(accuracy: f64, threads: u32) -> Result<Solution> {
    info!("solving for a relative error of {accuracy:e}, on {threads} thread(s)");
    let (start, progress) = (Instant::now(), Mutex::new(Progress::new(false)));
    let display = || progress.lock().unwrap_or_else(PoisonError::into_inner);
    let solution = solver::solve(accuracy, threads as usize, &|done| {
        let elapsed = start.elapsed().as_secs_f64();
        display().show(elapsed, done, elapsed * (1.0 - done).max(0.0) / done);
    });
    display().clear();
    let mut worst = 0f64;
    for n in MIN_SIDES..=solution.last_solved() + 1 {
        worst = worst.max(solution.at(n)?.relative_error);
    }
    info!("solved in {}; the largest relative error is {worst:.1e}", describe(start.elapsed().as_secs_f64()));
    if worst > accuracy {
        warn!("that is more than the {accuracy:e} asked for; each row states its own");
    }
    Ok(solution)
}

/// Finds out before the work whether its file can be written.
fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::input(format!("{} is a folder; name a file", path.display())));
    } else if path.exists() && !path.is_file() || path.is_symlink() {
        return Ok(());
    }
    let probe = files::with_suffix(path, &format!(".{}.probe", std::process::id()));
    files::write(&probe, &[]).map_err(Error::blame_input)?;
    std::fs::remove_file(&probe).map_err(|error| Error::file("remove", &probe, error))
}

/// The value with as many digits as this relative error leaves, but for the last.
fn rounded(value: f64, relative_error: f64) -> String {
    const FINEST: f64 = 1e-12;
    let decimals = -(value.abs() * relative_error.max(FINEST)).log10().ceil();
    if value.abs() < 1e9 && decimals >= 0.0 {
        format!("{value:.*}", decimals as usize)
    } else {
        format!("{value:.*e}", (value.abs().log10().floor() + decimals).max(0.0) as usize)
    }
}

fn line(row: &Exact) -> Vec<String> {
    let show = |value: f64| rounded(value, row.relative_error);
    let p_n = format!("{}e{}", show(row.p_mantissa), row.p_exponent);
    let moments = [row.perimeter, row.perimeter2, row.area, row.area2].map(show);
    [row.n.to_string(), p_n].into_iter().chain(moments).chain([two_digits(row.relative_error)]).collect()
}

fn print_series(solution: &Solution, format: Format, source: &str) -> Result<()> {
    const FORMS: &str = "C_n/C = 1 - e_1/n + e_2/n^2 - ...\n\
                         <P>   = sqrt(pi n) + a_1/2 / n^(1/2) + a_3/2 / n^(3/2) + ...\n\
                         <P^2> = pi n + b_0 + b_1/n + ...\n\
                         <A>   = n/4 + c_0 + c_1/n + ...,  and n_0 = -4 c_0\n\
                         <A^2> = (n/4)^2 + d_-1 n + d_0 + d_1/n + ...\n\n";
    let rows = solution.coefficients();
    let line = |row: &Coefficient| vec![row.name.clone(), rounded(row.value, solution.accuracy)];
    let text = || FORMS.to_owned() + &table(&["name", "value"], rows.iter().map(line));
    print_as(format, source, text, || to_csv(&rows), &rows)
}

pub fn exact(arguments: ExactArguments) -> Result<()> {
    let ExactArguments { mut sides, format, output, .. } = arguments;
    if sides.iter().map(|range| range.clone().count()).sum::<usize>() > MAX_SIDES as usize {
        return Err(Error::input(format!("ask for at most {MAX_SIDES} rows at once")));
    }
    let solved;
    let (solution, maker) = if arguments.solve {
        output.as_deref().map_or(Ok(()), check_writable)?;
        let threads = arguments.threads.unwrap_or_else(|| default_threads(None));
        solved = solve(arguments.accuracy.unwrap_or(SHIPPED_ACCURACY), threads)?;
        (&solved, "a new solution, made")
    } else {
        (Solution::shipped()?, "the shipped solution, made")
    };
    let source = format!("{maker} by `pvmc-mpi exact --solve --accuracy {:e}`", solution.accuracy);
    let written = output.map_or(Ok(()), |path| files::write(&path, &to_json(solution)));
    if arguments.series {
        return print_series(solution, format, &source).and(written);
    }
    if sides.is_empty() {
        sides.push(MIN_SIDES..=20);
    }
    let rows = sides.into_iter().flatten().map(|n| solution.at(n)).collect::<Result<Vec<Exact>>>()?;
    let header = ["n", "p_n", "perimeter", "perimeter2", "area", "area2", "relative error"];
    print_as(format, &source, || table(&header, rows.iter().map(line)), || to_csv(&rows), &rows).and(written)
}
