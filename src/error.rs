//! What can go wrong, and the exit code that it gets.

use std::fmt::{self, Display};
use std::path::Path;

/// The exit code of an error that is not due to the arguments or the plan.
pub const EXIT_FAILURE: u8 = 1;
/// The exit code of an error in the arguments or the plan.
pub const EXIT_BAD_INPUT: u8 = 2;
/// The exit code of a run that stopped early and can be resumed. It is `EX_TEMPFAIL` of `sysexits.h`.
pub const EXIT_STOPPED: u8 = 75;

/// An error of this crate. Each kind holds a message for the user, in whole sentences and with any advice.
///
/// ```
/// let refused = pvmc_mpi::Record::shipped()?.law(pvmc_mpi::Quantity::Area, Some(2), 1.0);
/// assert!(matches!(refused, Err(pvmc_mpi::Error::Input(_))));
/// # Ok::<(), pvmc_mpi::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Error {
    /// The user can fix this by changing the arguments or the plan.
    Input(String),
    /// A file could not be read or written.
    File(String),
    /// The data cannot support the value that was asked for.
    Untrusted(String),
    /// There is not enough memory.
    Memory(String),
    /// A run was told to stop before it could begin.
    Stopped(String),
    /// Anything else.
    Failure(String),
}

pub type Result<T> = std::result::Result<T, Error>;

impl Error {
    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::Input(message.into())
    }

    pub(crate) fn failure(message: impl Into<String>) -> Self {
        Self::Failure(message.into())
    }

    /// An [`Error::File`] whose message reads "cannot ACTION PATH: CAUSE".
    pub(crate) fn file(action: &str, path: &Path, cause: impl Display) -> Self {
        Self::File(format!("cannot {action} {}: {cause}", path.display()))
    }

    /// Turns an [`Error::File`] into an [`Error::Input`], for a case where the user's choice of file is at fault.
    pub(crate) fn blame_input(self) -> Self {
        if let Self::File(message) = self { Self::Input(message) } else { self }
    }

    /// The same error, said of a place such as a rank.
    pub(crate) fn within(self, place: &str) -> Self {
        let message = format!("{place}: {self}");
        if matches!(self, Self::Input(_)) { Self::Input(message) } else { Self::Failure(message) }
    }

    pub(crate) fn exit_code(&self) -> u8 {
        match self {
            Self::Input(_) => EXIT_BAD_INPUT,
            Self::Stopped(_) => EXIT_STOPPED,
            Self::File(_) | Self::Untrusted(_) | Self::Memory(_) | Self::Failure(_) => EXIT_FAILURE,
        }
    }
}

impl Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Self::Input(message)
        | Self::File(message)
        | Self::Untrusted(message)
        | Self::Memory(message)
        | Self::Stopped(message)
        | Self::Failure(message)) = self;
        formatter.write_str(message)
    }
}

impl std::error::Error for Error {}
