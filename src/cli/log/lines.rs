//! Writes each event to stderr, as a sentence or as a JSON object.
//!
//! The formats of `tracing-subscriber` put a span's fields in a nested object, and cannot leave fields out of a sentence.

use std::io::{Write, stderr};

use jiff::Timestamp;
use serde_json::Value;
use tracing::span::{Attributes, Id};
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;
use tracing_subscriber::registry::LookupSpan;

use super::fields::Fields;

#[derive(Clone, Copy)]
pub enum Style {
    /// The message alone.
    Plain,
    /// The message, with the time at the start of each of its lines.
    Timed,
    /// One flat object, with the fields of the event and of the spans that it is in.
    Json,
}

pub struct Lines {
    style: Style,
    rank: u32,
    host: String,
}

impl Lines {
    pub fn new(style: Style, rank: u32, host: String) -> Self {
        Self { style, rank, host }
    }
}

impl<S: Subscriber + for<'a> LookupSpan<'a>> Layer<S> for Lines {
    fn on_new_span(&self, attributes: &Attributes<'_>, id: &Id, context: Context<'_, S>) {
        let mut fields = Fields::default();
        attributes.record(&mut fields);
        if let Some(span) = context.span(id) {
            span.extensions_mut().insert(fields);
        }
    }

    fn on_event(&self, event: &Event<'_>, context: Context<'_, S>) {
        let time = format!("{:.3}", Timestamp::now());
        let level = *event.metadata().level();
        let mut fields = Fields::default();
        fields.set("timestamp", time.as_str());
        fields.set("level", level.as_str());
        // Every object has these five keys, in this order.
        fields.set("message", "");
        fields.set("rank", self.rank);
        fields.set("host", self.host.as_str());
        for span in context.event_scope(event).into_iter().flat_map(|scope| scope.from_root()) {
            if let Some(Fields(of_span)) = span.extensions().get() {
                fields.0.extend(of_span.clone());
            }
        }
        event.record(&mut fields);

        let text = match self.style {
            Style::Plain => sentence("", level, &fields),
            Style::Timed => sentence(&format!("{time} "), level, &fields),
            Style::Json => object(fields),
        };
        // One write keeps the lines of different ranks apart. A closed stderr must not end a run.
        _ = stderr().write_all(text.as_bytes());
    }
}

/// The event's message, with `prefix` before each of its lines.
fn sentence(prefix: &str, level: Level, fields: &Fields) -> String {
    let label = match level {
        Level::ERROR => "error: ",
        Level::WARN => "warning: ",
        _ => "",
    };
    let message = fields.0["message"].as_str().unwrap_or_default();
    let mut text = format!("{prefix}{label}");
    // Messages quote the user's paths, whose control characters could steer a terminal.
    for character in message.chars() {
        match character {
            '\n' => text += &format!("\n{prefix}"),
            '\t' => text.push(character),
            _ if character.is_ascii_control() => text += &format!("\\x{:02x}", character as u32),
            _ if character.is_control() => text.extend(character.escape_unicode()),
            _ => text.push(character),
        }
    }
    text + "\n"
}

fn object(fields: Fields) -> String {
    let mut text = String::new();
    // JSON itself escapes only the control characters below the space.
    for character in Value::Object(fields.0).to_string().chars() {
        if character.is_control() {
            text += &format!("\\u{:04x}", character as u32);
        } else {
            text.push(character);
        }
    }
    text + "\n"
}
