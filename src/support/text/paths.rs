//! Paths as people type them: with `~` and with variables, where no shell has expanded those.
//!
//! `shellexpand` is not used, because it leaves `~user` as it is, and a run would then go to a folder of
//! that name. Nor can it tell a `$` at the start of a file's name from one inside the name, as
//! [`Typed::OnCommandLine`] needs.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use nix::unistd::User;

use crate::support::environment;

use crate::support::text::spelling::printable;

/// A problem, and how to fix it.
pub type Refusal = (String, String);

/// Where a path was typed.
#[derive(Clone, Copy, PartialEq)]
pub enum Typed {
    /// In a plan, where no shell has seen the path.
    InPlan,
    /// In an argument. A `$` inside a name has survived a shell, so it stays unless it names a variable
    /// that is set.
    OnCommandLine,
}

/// The home folder of this user, or of the current one if the name is empty.
fn home(user: &str) -> Result<PathBuf, Refusal> {
    let found = match user {
        "" => env::home_dir(),
        _ => User::from_name(user).ok().flatten().map(|user| user.dir),
    };
    let user = printable(user);
    found.ok_or_else(|| {
        let problem = format!("~{user} is nobody's home folder");
        let fix = format!("write ~/{user} for a folder in your home, or ./~{user} for one of that name");
        (problem, fix)
    })
}

/// The mention of a variable, as `$NAME`, `${NAME}` or `${NAME:-default}`.
struct Reference<'a> {
    name: &'a str,
    default: Option<&'a str>,
    /// The text that follows the mention.
    rest: &'a str,
}

impl<'a> Reference<'a> {
    /// Reads the text that follows a `$`, if that names a variable.
    fn parse(text: &'a str) -> Option<Self> {
        let reference = if let Some(braced) = text.strip_prefix('{') {
            let (inside, rest) = braced.split_once('}')?;
            match inside.split_once(":-") {
                Some((name, default)) => Self { name, default: Some(default), rest },
                None => Self { name: inside, default: None, rest },
            }
        } else {
            let name_length = text.find(|c| !is_in_name(c)).unwrap_or(text.len());
            let (name, rest) = text.split_at(name_length);
            Self { name, default: None, rest }
        };
        is_name(reference.name).then_some(reference)
    }
}

fn is_name(text: &str) -> bool {
    text.starts_with(|c: char| !c.is_ascii_digit()) && text.chars().all(is_in_name)
}

fn is_in_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_'
}

/// Expands a leading `~` and every variable, whose value is looked up with `variable`.
fn expand_with(
    text: &str,
    typed: Typed,
    variable: &dyn Fn(&str) -> Option<OsString>,
) -> Result<OsString, Refusal> {
    let mut path = OsString::new();
    let mut rest = text;
    if let Some(after_tilde) = text.strip_prefix('~') {
        let user_length = after_tilde.find('/').unwrap_or(after_tilde.len());
        let (user, after_user) = after_tilde.split_at(user_length);
        path.push(home(user)?);
        rest = after_user;
    }
    while let Some((before, after)) = rest.split_once('$') {
        path.push(before);
        let begins_file_name = path.is_empty() || before.ends_with('/');
        let must_expand = typed == Typed::InPlan || begins_file_name || after.starts_with('{');
        if let Some(reference) = Reference::parse(after) {
            let name = reference.name;
            // An empty variable would turn $SCRATCH/run into /run.
            let mut value = variable(name).filter(|value| !value.is_empty());
            if value.is_none()
                && let Some(default) = reference.default
            {
                value = Some(expand_with(default, typed, variable)?);
            }
            if let Some(value) = value {
                path.push(value);
                rest = reference.rest;
                continue;
            }
            if must_expand {
                let fix = format!("export {name}, or write the path in full; $$ stands for a plain $");
                return Err((format!("the variable ${name} is not set"), fix));
            }
        } else if must_expand && after.starts_with(['(', '{']) {
            let fix = "only $NAME, ${NAME} and ${NAME:-default} are expanded; $$ stands for a plain $";
            return Err((format!("cannot expand ${}", printable(after)), fix.into()));
        }
        // This is a plain `$`, which may be written twice.
        path.push("$");
        rest = after.strip_prefix('$').unwrap_or(after);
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
        Some(text) if !is_taken => {
            expand_with(text, typed, &|name| environment::value(name)).map(PathBuf::from)
        }
        _ => Ok(path.to_owned()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn variable(name: &str) -> Option<OsString> {
        match name {
            "A" => Some("/a".into()),
            "EMPTY" => Some("".into()),
            _ => None,
        }
    }

    /// The expanded path, or `None` if it is refused.
    fn expanded(text: &str, typed: Typed) -> Option<String> {
        let path = expand_with(text, typed, &variable).ok()?;
        Some(path.into_string().unwrap())
    }

    #[test]
    fn variables_are_expanded_or_refused() {
        for (text, path) in [
            ("$A/run", "/a/run"),
            ("x${A}y$A", "x/ay/a"),
            ("${B:-$A}/run", "/a/run"),
            ("$$A/5$/$1", "$A/5$/$1"),
            ("a/~", "a/~"),
        ] {
            assert_eq!(expanded(text, Typed::InPlan).as_deref(), Some(path), "{text}");
        }
        for text in ["$B/run", "$EMPTY/run", "x/${B}", "$(pwd)/run", "${A", "~no such user/run"] {
            assert_eq!(expanded(text, Typed::InPlan), None, "{text}");
            assert_eq!(expanded(text, Typed::OnCommandLine), None, "{text}");
        }
        assert_eq!(expanded("an $array", Typed::InPlan), None);
        assert_eq!(expanded("an $array", Typed::OnCommandLine).as_deref(), Some("an $array"));
    }
}
