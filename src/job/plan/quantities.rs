//! The section `[quantities]` of a plan.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use super::source::PlanText;
use super::values::{Checked, Mistake, whole_number};
use crate::error::Result;
use crate::monte_carlo::quantity::{Bins, Quantities};
use crate::support::text::spelling::{nearest, printable};

const KEYS: [&str; 4] = ["formula", "from", "to", "bins"];
const EXAMPLE: &str =
    "write a line [quantities], and below it, for example, shape_index = \"perimeter / sqrt(area)\"";
const EXAMPLE_WITH_BINS: &str =
    "write, for example, side = { formula = \"side_length\", from = 0, to = 3, bins = 60 }";

/// Reads the quantities in the order of their lines.
pub fn read(source: &PlanText, section: Option<&Spanned<DeValue>>) -> Result<Quantities> {
    let mut quantities = Quantities::default();
    let Some(section) = section else { return Ok(quantities) };
    let Some(table) = section.get_ref().as_table() else {
        return Err(source.error(section.span().start, "`quantities` is not a table", EXAMPLE));
    };
    let mut entries: Vec<_> = table.iter().collect();
    entries.sort_by_key(|(name, _)| name.span().start);
    for (name, value) in entries {
        let place = name.span().start;
        let name = name.get_ref();
        let (formula, bins) = entry(name, value.get_ref())
            .map_err(|Mistake { problem, fix }| source.error(place, problem, fix))?;
        quantities.define(name, formula, bins).map_err(|message| source.error_at(place, message))?;
    }
    Ok(quantities)
}

/// One quantity's formula and bins.
fn entry<'a>(name: &str, value: &'a DeValue) -> Checked<(&'a str, Option<Bins>)> {
    // Without this, sampler = "squeeze" in the wrong place would read as a formula with an unknown name.
    if super::keys::PLAN_KEYS.contains(&name) {
        return Err(Mistake::new(
            format!("`{name}` cannot stand among the quantities"),
            "move it above the line [quantities]",
        ));
    }
    let name = printable(name);
    let table = match value {
        DeValue::String(formula) => return Ok((formula, None)),
        DeValue::Table(table) => table,
        _ => {
            return Err(Mistake::new(
                format!("`{name}` is not a formula"),
                "write a formula in quotes; a job's keys belong below a line [[job]]",
            ));
        }
    };
    if let Some(key) = table.keys().map(Spanned::get_ref).find(|key| !KEYS.contains(&key.as_ref())) {
        let fix = nearest(key, KEYS).map_or_else(
            || format!("the keys here are {}", KEYS.join(", ")),
            |meant| format!("did you mean `{meant}`?"),
        );
        return Err(Mistake::new(format!("unknown key `{}` in `{name}`", printable(key)), fix));
    }
    let Some(formula) = table.get("formula").and_then(|formula| formula.get_ref().as_str()) else {
        return Err(Mistake::new(format!("`{name}` has no `formula` in quotes"), EXAMPLE_WITH_BINS));
    };
    let bins = (table.len() > 1).then(|| {
        bins(table).map_err(|problem| Mistake::new(format!("in `{name}`, {problem}"), EXAMPLE_WITH_BINS))
    });
    Ok((formula, bins.transpose()?))
}

fn bins(table: &DeTable) -> std::result::Result<Bins, String> {
    let value =
        |key: &str| table.get(key).map(Spanned::get_ref).ok_or(format!("the histogram lacks `{key}`"));
    let end = |key: &str| {
        let number = match value(key)? {
            DeValue::Integer(integer) if integer.radix() == 10 => integer.as_str().parse().ok(),
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => None,
        };
        number.ok_or(format!("`{key}` is not a number"))
    };
    let count = whole_number(value("bins")?).map_err(|fault| format!("`bins` is {fault}"))?;
    Ok(Bins {
        from: end("from")?,
        to: end("to")?,
        count: u32::try_from(count).map_err(|_| "`bins` is too large")?,
    })
}
