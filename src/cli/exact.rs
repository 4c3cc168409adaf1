//! `exact`: p_n, the moments and the large-n series, with no sampling.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};
use std::time::Instant;

use clap::Args;
use tracing::{info, warn};

use super::answer::{AREA, Format, N, P_N, PERIMETER, Page, Sheet, Title, print_as};
use super::values::{self, whole};
use crate::error::{Error, Result};
use crate::exact::solver::{self, SHIPPED_ACCURACY};
use crate::exact::{Coefficient, Exact, Solution};
use crate::job::runner::decisions::notice::Standing;
use crate::job::runner::progress::Progress;
use crate::job::store::files;
use crate::job::store::results::to_json;
use crate::monte_carlo::sampler::{MAX_SIDES, MIN_SIDES};
use crate::support::cores::default_threads;
use crate::support::reprieve::Reprieve;
use crate::support::table::to_csv;
use crate::support::text::counted;
use crate::support::text::duration::describe;
use crate::support::text::notation::two_digits;

/// The rows that are given if none are asked for.
const DEFAULT_SIDES: RangeInclusive<u32> = MIN_SIDES..=20;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ExactArguments {
    /// Numbers of sides, or ranges such as 3..10 [default: 3..20]
    #[arg(value_name = "N", value_parser = values::sides)]
    sides: Vec<RangeInclusive<u32>>,
    /// Give the coefficients of the large-n series instead
    #[arg(long, conflicts_with = "sides")]
    series: bool,
    /// Text for people, a table for programs, or LaTeX for a paper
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

/// Solves from scratch with a display of progress, and warns if the result is less accurate than was asked.
fn solve(accuracy: f64, threads: u32) -> Result<Solution> {
    info!("solving for a relative error of {accuracy:e}, on {}", counted(threads, "thread"));
    let start = Instant::now();
    let progress = Mutex::new(Progress::new(false));
    let display = || progress.lock().unwrap_or_else(PoisonError::into_inner);
    let solution = solver::solve(accuracy, threads as usize, &|done| {
        let elapsed = start.elapsed().as_secs_f64();
        let remaining = elapsed * (1.0 - done).max(0.0) / done;
        display().show(Standing { elapsed, fraction_done: done, seconds_left: remaining, balance: None });
    });
    display().clear();
    // The series is at its worst at the first n that it serves.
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

/// Finds out before the work whether the file for the solution can be written.
fn check_writable(path: &Path) -> Result<()> {
    if path.is_dir() {
        return Err(Error::input(format!("{} is a folder; name a file", path.display())));
    }
    // A device, a pipe or a link leads elsewhere, so a probe beside it would prove nothing.
    let is_special = path.exists() && !path.is_file();
    if is_special || path.is_symlink() {
        return Ok(());
    }
    // A signal must not leave the probe behind.
    let _reprieve = Reprieve::begin();
    let probe = files::with_suffix(path, &format!(".{}.probe", std::process::id()));
    files::write(&probe, &[]).map_err(Error::blame_input)?;
    std::fs::remove_file(&probe).map_err(|error| Error::file("remove", &probe, error))
}

/// The value with as many digits as this relative error leaves, but for the last.
fn rounded(value: f64, relative_error: f64) -> String {
    /// No value is shown to a smaller relative error than this.
    const FINEST: f64 = 1e-12;
    /// From here on, a value is shown with a power of ten.
    const SCIENTIFIC_FROM: f64 = 1e9;
    let decimals = -(value.abs() * relative_error.max(FINEST)).log10().ceil();
    if value.abs() < SCIENTIFIC_FROM && decimals >= 0.0 {
        format!("{value:.*}", decimals as usize)
    } else {
        let exponent = value.abs().log10().floor();
        format!("{value:.*e}", (exponent + decimals).max(0.0) as usize)
    }
}

fn line(row: &Exact) -> Vec<String> {
    let show = |value: f64| rounded(value, row.relative_error);
    let p_n = format!("{}e{}", show(row.p_mantissa), row.p_exponent);
    vec![
        row.n.to_string(),
        p_n,
        show(row.perimeter),
        show(row.perimeter2),
        show(row.area),
        show(row.area2),
        two_digits(row.relative_error),
    ]
}

fn print_series(solution: &Solution, format: Format, source: &str) -> Result<()> {
    const FORMS: &str = "C_n/C = 1 - e_1/n + e_2/n^2 - ...\n\
                         <P>   = sqrt(pi n) + a_1/2 / n^(1/2) + a_3/2 / n^(3/2) + ...\n\
                         <P^2> = pi n + b_0 + b_1/n + ...\n\
                         <A>   = n/4 + c_0 + c_1/n + ...,  and n_0 = -4 c_0\n\
                         <A^2> = (n/4)^2 + d_-1 n + d_0 + d_1/n + ...\n\n";
    const CAPTION: &str = "The coefficients of the series in $1/n$ that begin with $C_{n}/C = 1 − e_{1}/n + e_{2}/n^{2}$, \
                           $⟨P⟩_{n} = (πn)^{1/2} + a_{1/2}/n^{1/2}$, $⟨P^{2}⟩_{n} = πn + b_{0}$, $⟨A⟩_{n} = n/4 + c_{0}$ \
                           and $⟨A^{2}⟩_{n} = (n/4)^{2} + d_{−1} n$. Also, $n_{0} = −4c_{0}$.";
    let rows = solution.coefficients();
    let name = |row: &Coefficient| match row.name.split_once('_') {
        _ if format != Format::Latex => row.name.clone(),
        Some((letter, index)) => format!("${letter}_{{{index}}}$"),
        None => format!("${}$", row.name),
    };
    let sheet = Sheet {
        name: "series".into(),
        caption: CAPTION.into(),
        titles: vec![Title::word("name"), Title::word("value")],
        rows: rows.iter().map(|row| vec![name(row), rounded(row.value, solution.accuracy)]).collect(),
    };
    let page = || Page { opening: FORMS.into(), ..Page::of(sheet) };
    print_as(format, source, page, || to_csv(&rows), &rows)
}

fn print_rows(
    solution: &Solution,
    mut sides: Vec<RangeInclusive<u32>>,
    format: Format,
    source: &str,
) -> Result<()> {
    if sides.is_empty() {
        sides.push(DEFAULT_SIDES);
    }
    let rows = sides.into_iter().flatten().map(|n| solution.at(n)).collect::<Result<Vec<Exact>>>()?;
    let titles = vec![
        N,
        P_N,
        PERIMETER,
        Title::new("perimeter2", "$⟨P^{2}⟩_{n}$"),
        AREA,
        Title::new("area2", "$⟨A^{2}⟩_{n}$"),
        Title::word("relative error"),
    ];
    let caption = "The probability $p_{n}$ that a cell has $n$ sides, and the moments of its perimeter $P$ and area $A$ at unit density.";
    let page = || {
        Page::of(Sheet {
            name: "exact".into(),
            caption: caption.into(),
            titles,
            rows: rows.iter().map(line).collect(),
        })
    };
    print_as(format, source, page, || to_csv(&rows), &rows)
}

pub fn exact(arguments: ExactArguments) -> Result<()> {
    let ExactArguments { sides, format, output, .. } = arguments;
    let row_count: usize = sides.iter().map(|range| range.clone().count()).sum();
    if row_count > MAX_SIDES as usize {
        return Err(Error::input(format!("ask for at most {MAX_SIDES} rows at once")));
    }
    let solved;
    let solution = if arguments.solve {
        if let Some(path) = &output {
            check_writable(path)?;
        }
        let threads = arguments.threads.unwrap_or_else(|| default_threads(false));
        solved = solve(arguments.accuracy.unwrap_or(SHIPPED_ACCURACY), threads)?;
        &solved
    } else {
        Solution::shipped()?
    };
    let origin = if arguments.solve { "a new solution" } else { "the shipped solution" };
    let source = format!("{origin}, made by `pvmc-mpi exact --solve --accuracy {:e}`", solution.accuracy);

    // A failure to write is reported last, so that the values are still printed.
    let written = match output {
        Some(path) => files::write(&path, &to_json(solution)),
        None => Ok(()),
    };
    if arguments.series {
        print_series(solution, format, &source)?;
    } else {
        print_rows(solution, sides, format, &source)?;
    }
    written
}
