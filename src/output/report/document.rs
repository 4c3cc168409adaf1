//! The parts of a report, before they become HTML or LaTeX. All their text is markup.

/// A table as the report prints it. Every row has a cell for each entry of the header.
pub struct CaptionedTable {
    /// What LaTeX labels it by. No two tables of a document have the same.
    pub name: String,
    pub caption: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}

impl CaptionedTable {
    pub fn new(
        name: impl Into<String>,
        caption: impl Into<String>,
        header: &[&str],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        Self {
            name: name.into(),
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
                for row in &mut self.rows {
                    row.remove(column);
                }
            }
        }
        self
    }
}

/// A chart that has been drawn, with its caption.
pub struct Figure {
    /// The name of its files, without the extension.
    pub name: String,
    pub caption: String,
    pub svg: String,
}

/// One block of the report.
pub enum Part {
    Heading(&'static str),
    Paragraph(String),
    Formula(&'static str),
    /// Something that the reader must not miss.
    Notice(String),
    Table(CaptionedTable),
    Figure(Figure),
}

impl Part {
    pub fn as_figure(&self) -> Option<&Figure> {
        match self {
            Self::Figure(figure) => Some(figure),
            _ => None,
        }
    }
}
