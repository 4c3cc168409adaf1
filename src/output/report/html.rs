//! The report as one self-contained page.

use super::document::{Part, Table};
use super::markup::{escape, to_html};

const STYLE: &str = include_str!("report.css");

fn table(number: usize, table: &Table) -> String {
    let line = |tag: &str, cells: &Vec<String>| {
        let cells: String = cells.iter().map(|cell| format!("<{tag}>{}</{tag}>", to_html(cell))).collect();
        format!("<tr>{cells}</tr>\n")
    };
    let body: String = table.rows.iter().map(|row| line("td", row)).collect();
    format!(
        "<p class=\"caption\"><b>Table {number}.</b> {}</p>\n<div class=\"table\"><table>\n<thead>{}</thead>\n<tbody>\n{body}</tbody></table></div>\n",
        to_html(&table.caption),
        line("th", &table.header)
    )
}

/// `facts` are plain text, and may come from the user.
pub fn page(title: &str, facts: &[(&str, String)], parts: &[Part]) -> String {
    let (mut body, mut contents) = (String::new(), String::new());
    let (mut sections, mut tables, mut figures) = (0, 0, 0);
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
    let facts: String =
        facts.iter().map(|(name, value)| format!("<dt>{name}</dt><dd>{}</dd>\n", escape(value))).collect();
    format!(
        "<!DOCTYPE html>\n<html lang=\"en\">\n<head>\n<meta charset=\"utf-8\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n<link rel=\"icon\" href=\"data:,\">\n\
         <title>{title}</title>\n<style>\n{STYLE}</style>\n</head>\n<body>\n<h1>{title}</h1>\n\
         <nav>\n{contents}<a href=\"#run\">This run</a>\n</nav>\n{body}<h2 id=\"run\">This run</h2>\n<dl>\n{facts}</dl>\n</body>\n</html>\n"
    )
}
