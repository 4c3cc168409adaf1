//! A command's tables as LaTeX, made from the cells that the terminal shows.

use super::cells::printed;
use super::document::{CaptionedTable, Part};
use super::latex;
use super::markup::from_plain;

/// A column's title on the terminal, and as markup.
#[derive(Clone, Copy)]
pub struct Title {
    pub plain: &'static str,
    pub markup: &'static str,
}

impl Title {
    pub const fn new(plain: &'static str, markup: &'static str) -> Self {
        Self { plain, markup }
    }

    pub const fn word(word: &'static str) -> Self {
        Self::new(word, word)
    }
}

/// A table for people.
pub struct Sheet {
    /// What LaTeX labels it by.
    pub name: String,
    /// Whole sentences, as markup. The terminal does not show them.
    pub caption: String,
    pub titles: Vec<Title>,
    /// The cells as the terminal shows them. Those that are no numbers must not hold any markup by chance.
    pub rows: Vec<Vec<String>>,
}

/// A whole document, whose captions name the source of the values.
pub fn document(sheets: Vec<Sheet>, source: &str) -> String {
    let source = from_plain(source);
    let table = |Sheet { name, caption, titles, rows }: Sheet| {
        let header: Vec<&str> = titles.iter().map(|title| title.markup).collect();
        let rows = rows.into_iter().map(|row| row.iter().map(|cell| printed(cell)).collect());
        let table = CaptionedTable::new(name, format!("{caption} From {source}."), &header, rows);
        Part::Table(table.without_blank_columns())
    };
    latex::document(&sheets.into_iter().map(table).collect::<Vec<Part>>())
}
