//! Arguments and messages.

mod answer;
mod arguments;
mod atlas;
mod cell;
mod check;
mod exact;
mod examples;
mod law;
mod log;
mod measure;
mod merge;
mod quantities;
mod report;
mod run;
mod sample;
mod show;
mod status;
mod supervise;
mod table;
mod terminal;
mod values;

use std::io::{ErrorKind, StdoutLock, Write, stdout};
use std::panic::{PanicHookInfo, catch_unwind, set_hook};
use std::process::ExitCode;
use std::time::Duration;

use tracing::error;

use crate::error::{EXIT_FAILURE, Error, Result};
use crate::job::runner::site::launcher::Launcher;
use crate::job::runner::supervisor;
use arguments::{Arguments, Command};

/// Runs the `pvmc-mpi` command with this process's arguments, and returns its exit code.
///
/// It takes over the process's signal handlers, panic hook and logging, and may change the
/// environment: call it once, before starting any thread.
///
/// ```no_run
/// let exit_code: std::process::ExitCode = pvmc_mpi::main();
/// ```
pub fn main() -> ExitCode {
    // Under a launcher every process sees the same mistake, and one of them should say so.
    let launcher = Launcher::detect();
    let reports_errors = launcher.is_none_or(|launcher| launcher.should_report());
    let arguments = match Arguments::read() {
        Ok(arguments) => arguments,
        Err(message) => {
            if reports_errors {
                _ = message.print();
            }
            return leave(message.exit_code() as u8, reports_errors);
        }
    };
    // The other commands know nothing of launchers, and each process answers for itself.
    let uses_launcher = arguments.command.is_none() && !arguments.settings().no_mpi;
    let launcher = launcher.filter(|_| uses_launcher);
    let reports_errors = reports_errors || launcher.is_none();
    log::start(&arguments.log_wishes(), launcher.as_ref());
    set_hook(Box::new(report_panic));
    let outcome = catch_unwind(|| match arguments.command {
        None => run::run(arguments.run, arguments.log_format, launcher),
        Some(command) => dispatch(command, arguments.supervised.as_deref()),
    });
    match outcome {
        Ok(Ok(exit_code)) => leave(exit_code, reports_errors),
        Ok(Err(cause)) => {
            if reports_errors {
                error!("{cause}");
            }
            leave(cause.exit_code(), reports_errors)
        }
        Err(_) => ExitCode::from(EXIT_FAILURE),
    }
}

fn report_panic(panic: &PanicHookInfo) {
    let place = panic.location().map(ToString::to_string).unwrap_or_default();
    let formatted = panic.payload().downcast_ref::<String>().map(String::as_str);
    let literal = panic.payload().downcast_ref::<&str>().copied();
    let message = formatted.or(literal).unwrap_or_default();
    error!("internal fault at {place}: {message}; please report it. Checkpoints are unharmed");
}

fn leave(exit_code: u8, reports_errors: bool) -> ExitCode {
    if !reports_errors && exit_code != 0 {
        // The launcher would kill the process that reports the error as soon as this process exits.
        std::thread::sleep(Duration::from_secs(1));
    }
    ExitCode::from(exit_code)
}

/// Carries out a command, and returns its exit code.
fn dispatch(command: Command, supervised: Option<&Arguments>) -> Result<u8> {
    let outcome = match command {
        Command::Supervise(arguments) => return supervise::supervise(&arguments, supervised),
        Command::Standby { watchword } => supervisor::stand_by(&watchword),
        Command::Check(arguments) => check::check(arguments),
        Command::Status { folder, format } => status::status(&folder, format),
        Command::Merge { folders, output } => merge::merge(&folders, &output),
        Command::Report { folder, output } => report::report(&folder, output.as_deref().unwrap_or(&folder)),
        Command::Cell(arguments) => cell::cell(arguments),
        Command::Exact(arguments) => exact::exact(arguments),
        Command::Law(arguments) => law::law(arguments),
        Command::Table(arguments) => table::table(arguments),
        Command::Measure(arguments) => measure::measure(arguments),
        Command::Sample(arguments) => sample::sample(arguments),
        Command::Pack { folder, output, atlas: false } => table::pack(&folder, &output),
        Command::Pack { folder, output, atlas: true } => atlas::pack(&folder, &output),
    };
    outcome.map(|()| 0)
}

fn print(text: &str) -> Result<()> {
    print_with(|output| output.write_all(text.as_bytes()))
}

/// Writes to stdout. A reader that has left, as `head` does, is no error.
fn print_with(fill: impl FnOnce(&mut StdoutLock) -> std::io::Result<()>) -> Result<()> {
    let mut output = stdout().lock();
    match fill(&mut output).and_then(|()| output.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failure(format!("cannot write to stdout: {error}")))
        }
        _ => Ok(()),
    }
}
