//! The report as one self-contained page.

use super::document::{CaptionedTable, Part};
use super::markup::{escape, to_html};
use crate::output::ledger::{self, LedgerText};

const STYLE: &str = include_str!("report.css");

/// A row of a table, with each cell in the element `tag`.
fn line(tag: &str, cells: &[String]) -> String {
    let cells: String = cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", to_html(cell))).collect();
    format!("<tr>{cells}</tr>\n")
}

fn table(number: usize, table: &CaptionedTable) -> String {
    let caption = to_html(&table.caption);
    let header = line("th", &table.header);
    let body: String = table.rows.iter().map(|row| line("td", row)).collect();
    format!(
        "<p class=\"caption\"><b>Table {number}.</b> {caption}</p>\n\
         <div class=\"table\"><table>\n<thead>{header}</thead>\n<tbody>\n{body}</tbody></table></div>\n"
    )
}

/// Pairs of a name and plain text, as a list.
fn definitions(facts: &[(&str, String)]) -> String {
    let items: String =
        facts.iter().map(|(name, value)| format!("<dt>{name}</dt><dd>{}</dd>\n", escape(value))).collect();
    format!("<dl>\n{items}</dl>\n")
}

/// The section on the launches. Its text may come from the user, so it is not read as markup.
fn launches(ledger: &LedgerText) -> String {
    let header: String = ledger::HEADER.iter().map(|name| format!("<th>{name}</th>")).collect();
    let mut body = String::new();
    for row in &ledger.rows {
        let cells: String = row.iter().map(|cell| format!("<td>{}</td>", escape(cell))).collect();
        body += &format!("<tr>{cells}</tr>\n");
    }
    let totals = definitions(&ledger.facts);
    format!(
        "<h2 id=\"launches\">Launches</h2>\n\
         <p>A launch is one start of the program. It is charged for all its threads over its whole wall time.</p>\n\
         <div class=\"table\"><table>\n<thead><tr>{header}</tr></thead>\n<tbody>\n{body}</tbody></table></div>\n{totals}"
    )
}

/// The whole page. `facts` are pairs of a name and plain text, which may come from the user.
pub fn page(title: &str, facts: &[(&str, String)], ledger: &LedgerText, parts: &[Part]) -> String {
    let mut body = String::new();
    let mut contents = String::new();
    let mut sections = 0;
    let mut tables = 0;
    let mut figures = 0;
    for part in parts {
        body += &match part {
            Part::Heading(heading) => {
                sections += 1;
                contents += &format!("<a href=\"#section-{sections}\">{heading}</a>\n");
                format!("<h2 id=\"section-{sections}\">{heading}</h2>\n")
            }
            Part::Paragraph(text) => format!("<p>{}</p>\n", to_html(text)),
            Part::Formula(text) => format!("<p class=\"formula\">{}</p>\n", to_html(text)),
            Part::Notice(text) => format!("<p class=\"notice\">{}</p>\n", to_html(text)),
            Part::Table(content) => {
                tables += 1;
                table(tables, content)
            }
            Part::Figure(figure) => {
                figures += 1;
                let caption = to_html(&figure.caption);
                format!(
                    "<figure>\n{}<figcaption><b>Figure {figures}.</b> {caption}</figcaption></figure>\n",
                    figure.svg
                )
            }
        };
    }
    let facts = definitions(facts);
    let launches = launches(ledger);
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <nav>\n{contents}<a href=\"#run\">This run</a>\n<a href=\"#launches\">Launches</a>\n</nav>\n\
         {body}<h2 id=\"run\">This run</h2>\n{facts}{launches}</body>\n</html>\n"
    )
}
