//! Paths as people type them: with `~` and with variables, where no shell has expanded those.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use nix::unistd::User;

use crate::support::text::spelling::printable;

/// A problem, and how to fix it.
pub type Refusal = (String, String);

/// Where a path was typed.
#[derive(Clone, Copy, PartialEq)]
pub enum Typed {
    /// No shell has seen it.
    InPlan,
    /// A `$` inside a name has survived a shell, so it stays unless it names a variable that is set.
    OnCommandLine,
}

fn home(user: &str) -> Result<PathBuf, Refusal> {
    let found = match user {
        "" => env::home_dir(),
        _ => User::from_name(user).ok().flatten().map(|user| user.dir),
    };
    let user = printable(user);
    found.ok_or_else(|| {
        (
            format!("~{user} is nobody's home folder"),
            format!("write ~/{user} for a folder in your home, or ./~{user} for one of that name"),
        )
    })
}

/// Reads what follows a `$`: the variable's name, its default, and the rest of the text.
fn reference(text: &str) -> Option<(&str, Option<&str>, &str)> {
    let (name, default, rest) = match text.strip_prefix('{') {
        Some(braced) => {
            let (inside, rest) = braced.split_once('}')?;
            inside
                .split_once(":-")
                .map_or((inside, None, rest), |(name, default)| (name, Some(default), rest))
        }
        None => {
            let (name, rest) = text.split_at(text.find(|c| !is_in_name(c)).unwrap_or(text.len()));
            (name, None, rest)
        }
    };
    let is_name = name.starts_with(|c: char| !c.is_ascii_digit()) && name.chars().all(is_in_name);
    is_name.then_some((name, default, rest))
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

fn expand_with(
    text: &str,
    typed: Typed,
    variable: &dyn Fn(&str) -> Option<OsString>,
) -> Result<OsString, Refusal> {
    let (mut path, mut rest) = (OsString::new(), text);
    if let Some(after) = text.strip_prefix('~') {
        let (user, after) = after.split_at(after.find('/').unwrap_or(after.len()));
        (path, rest) = (home(user)?.into(), after);
    }
    while let Some((before, after)) = rest.split_once('$') {
        path.push(before);
        let is_meant =
            typed == Typed::InPlan || path.is_empty() || before.ends_with('/') || after.starts_with('{');
        // An empty variable would turn $SCRATCH/run into /run.
        let value = |name: &str| variable(name).filter(|value| !value.is_empty());
        let (piece, after) = match reference(after)
            .map(|(name, default, after)| (name, value(name), default, after))
        {
            Some((_, Some(value), _, after)) => (value, after),
            Some((_, None, Some(default), after)) => (expand_with(default, typed, variable)?, after),
            Some((name, None, None, _)) if is_meant => {
                let fix = format!("export {name}, or write the path in full; $$ stands for a plain $");
                return Err((format!("the variable ${name} is not set"), fix));
            }
            None if is_meant && after.starts_with(['(', '{']) => {
                let fix = "only $NAME, ${NAME} and ${NAME:-default} are expanded; $$ stands for a plain $";
                return Err((format!("cannot expand ${}", printable(after)), fix.into()));
            }
            _ => ("$".into(), after.strip_prefix('$').unwrap_or(after)),
        };
        path.push(piece);
        rest = after;
    }
    path.push(rest);
    Ok(path)
}

/// Expands `~`, `~user`, `$NAME`, `${NAME}` and `${NAME:-default}`.
///
/// A path that exists as it is written stays so, because it may hold a run.
pub fn expand(path: &Path, typed: Typed) -> Result<PathBuf, Refusal> {
    let is_taken = path.is_file() || path.join("checkpoint.bin").exists();
    match path.to_str() {
        Some(text) if !is_taken => expand_with(text, typed, &|name| env::var_os(name)).map(PathBuf::from),
        _ => Ok(path.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_expanded_or_refused() {
        let variable = |name: &str| {
            [("A", "/a"), ("EMPTY", "")].iter().find(|pair| pair.0 == name).map(|pair| pair.1.into())
        };
        let expand =
            |text, typed| expand_with(text, typed, &variable).ok().map(|path| path.into_string().unwrap());
        for (text, path) in [
            ("$A/run", "/a/run"),
            ("x${A}y$A", "x/ay/a"),
            ("${B:-$A}/run", "/a/run"),
            ("$$A/5$/$1", "$A/5$/$1"),
            ("a/~", "a/~"),
        ] {
            assert_eq!(expand(text, Typed::InPlan).unwrap(), path);
        }
        for text in ["$B/run", "$EMPTY/run", "x/${B}", "$(pwd)/run", "${A", "~no such user/run"] {
            assert!(
                expand(text, Typed::InPlan).is_none() && expand(text, Typed::OnCommandLine).is_none(),
                "{text}"
            );
        }
        assert_eq!(
            [Typed::InPlan, Typed::OnCommandLine].map(|typed| expand("an $array", typed)),
            [None, Some("an $array".into())]
        );
    }
}
