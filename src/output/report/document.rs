//! The parts of a report, before they become HTML or LaTeX. All their text is markup.

pub struct Table {
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl Table {
    pub fn new(
        caption: impl Into<String>,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        Self {
            caption: caption.into(),
            header: header.iter().map(|&name| name.into()).collect(),
            rows: rows.into_iter().collect(),
        }
    }

    /// Drops the columns that are blank in every row.
    pub fn without_blank_columns(mut self) -> Self {
        for column in (0..self.header.len()).rev() {
            if self.rows.iter().all(|row| row[column].is_empty()) {
                self.header.remove(column);
                self.rows.iter_mut().for_each(|row| _ = row.remove(column));
            }
        }
        self
    }
}

pub struct Figure {
    /// The name of its files, without the extension.
    pub name: &'static str,
    pub caption: String,
    pub svg: String,
}

pub enum Part {
    Heading(&'static str),
    Paragraph(String),
    Formula(&'static str),
    /// Something that the reader must not miss.
    Notice(String),
    Table(Table),
    Figure(Figure),
}
