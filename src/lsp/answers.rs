//! What a survey says, in the shapes of the protocol.

use ptss_frontend::{Diagnostic, Entity, Position, Severity, Span, Survey};
use serde_json::{Value, json};

use super::uri;

/// The most diagnostics for one document.
const SHOWN: usize = 200;

pub(super) struct Answers<'a> {
    pub(super) uri: &'a str,
    pub(super) survey: &'a Survey,
}

fn range([start, end]: [Position; 2]) -> Value {
    json!({"start": start, "end": end})
}

impl Answers<'_> {
    fn location(&self, span: &Span) -> Option<Value> {
        let uri = span.file.as_deref().map_or_else(|| Some(self.uri.to_owned()), uri::of)?;
        Some(json!({"uri": uri, "range": range(span.range)}))
    }

    /// Errors and warnings, and the rules that forfeit the congruence theorem.
    pub(super) fn diagnostics(&self) -> Value {
        let violations = ptss_theory::violations(&self.survey.specification);
        let notes = violations
            .iter()
            .filter(|it| it.property.is_basic())
            .map(|it| it.diagnostic(Severity::Note));
        let all: Vec<_> =
            self.survey.diagnostics.iter().cloned().chain(notes).take(SHOWN).collect();
        let mut spans =
            self.survey.spans(all.iter().flat_map(|it| &it.places).map(|it| it.0)).into_iter();
        let shown = all.iter().filter_map(|it| {
            self.diagnostic(it, &Vec::from_iter(spans.by_ref().take(it.places.len())))
        });
        json!({"uri": self.uri, "diagnostics": Vec::from_iter(shown)})
    }

    /// An error in another file stands at the top of this one. Lesser things there are that file's own.
    fn diagnostic(&self, diagnostic: &Diagnostic, spans: &[Span]) -> Option<Value> {
        let severity = match diagnostic.severity {
            Severity::Error => 1,
            Severity::Warning | Severity::Limit => 2,
            Severity::Note => 3,
        };
        let main = spans.first().cloned().unwrap_or_default();
        let (place, mut message) = match &main.file {
            None => (main.range, String::new()),
            Some(file) if severity == 1 => {
                (Default::default(), format!("{file}:{}: ", main.range[0].line + 1))
            }
            Some(_) => return None,
        };
        message += &diagnostic.message;
        message.extend(
            diagnostic
                .places
                .iter()
                .take(1)
                .filter(|it| !it.1.is_empty())
                .map(|it| format!(": {}", it.1)),
        );
        message.extend(diagnostic.help.iter().map(|help| format!("\nhelp: {help}")));
        let others = spans.iter().zip(&diagnostic.places).skip(usize::from(main.file.is_none()));
        let related = others.filter_map(|(span, (_, caption))| {
            Some(json!({"location": self.location(span)?, "message": if caption.is_empty() { "here" } else { caption }}))
        });
        Some(json!({
            "range": range(place),
            "severity": severity,
            "source": "ptss",
            "message": message,
            "relatedInformation": Vec::from_iter(related),
        }))
    }

    pub(super) fn definition(&self, position: Position) -> Value {
        let spans =
            self.survey.spans(self.survey.meanings(position).iter().filter_map(|it| it.origin));
        spans.iter().filter_map(|span| self.location(span)).collect()
    }

    pub(super) fn hover(&self, position: Position) -> Value {
        let describe = |it: &Entity| format!("```ptss\n{}\n```\n{}", it.text, it.comment);
        let parts: Vec<_> = self.survey.meanings(position).iter().map(describe).collect();
        if parts.is_empty() {
            return Value::Null;
        }
        json!({"contents": {"kind": "markdown", "value": parts.join("\n\n").trim_end()}})
    }

    pub(super) fn completion(&self, position: Position) -> Value {
        let item = |it: Entity| {
            // The protocol's numbers for its kinds of item.
            let kind = match it.keyword {
                "fun" | "let" => 3,
                "op" | "def" => 4,
                "var" | "parameter" => 6,
                "rel" => 8,
                "library" => 9,
                "label" => 20,
                "const" => 21,
                _ => 14,
            };
            json!({"label": it.name, "kind": kind, "detail": it.text.lines().next(), "documentation": it.comment})
        };
        self.survey.completions(position).into_iter().map(item).collect()
    }
}
