//! What an analysis says, in the shapes of the protocol.

use lsp_types::{
    CompletionItem, DiagnosticSeverity, Documentation, Hover, HoverContents, MarkupContent,
    MarkupKind, Range,
};
use ptss_frontend::{Analysis, Diagnostic, Entity, Position, Severity, Span};
use serde_json::{Value, json};

use super::client::Client;
use super::uri;

/// The most diagnostics for one document.
const SHOWN: usize = 200;

pub(super) struct Answers<'a> {
    pub(super) client: &'a Client,
    /// As the editor wrote it, since that is how it knows the document, and it may be no valid URI.
    pub(super) uri: &'a str,
    pub(super) analysis: &'a Analysis,
}

fn range(ends: [Position; 2]) -> Range {
    let [start, end] =
        ends.map(|end| lsp_types::Position::new(end.line as u32, end.character as u32));
    Range { start, end }
}

impl Answers<'_> {
    fn location(&self, span: &Span) -> Option<Value> {
        let uri = span.file.as_deref().map_or_else(|| Some(self.uri.to_owned()), uri::of)?;
        Some(json!({"uri": uri, "range": range(span.range)}))
    }

    /// Errors and warnings, and the rules that forfeit the congruence theorem.
    pub(super) fn diagnostics(&self) -> Value {
        let violations = ptss_theory::violations(&self.analysis.specification);
        let notes = violations
            .iter()
            .filter(|violation| violation.property.is_basic())
            .map(|violation| violation.diagnostic(Severity::Note));
        let all: Vec<_> =
            self.analysis.diagnostics.iter().cloned().chain(notes).take(SHOWN).collect();
        let mut spans = self
            .analysis
            .spans(all.iter().flat_map(|diagnostic| &diagnostic.places).map(|place| place.0))
            .into_iter();
        let shown = all.iter().filter_map(|diagnostic| {
            self.diagnostic(
                diagnostic,
                &Vec::from_iter(spans.by_ref().take(diagnostic.places.len())),
            )
        });
        json!({"uri": self.uri, "diagnostics": Vec::from_iter(shown)})
    }

    /// An error in another file stands at the top of this one. Lesser things there are that file's own.
    fn diagnostic(&self, diagnostic: &Diagnostic, spans: &[Span]) -> Option<Value> {
        let severity = match diagnostic.severity {
            Severity::Error => DiagnosticSeverity::ERROR,
            Severity::Warning | Severity::Limit => DiagnosticSeverity::WARNING,
            Severity::Note => DiagnosticSeverity::INFORMATION,
        };
        let main = spans.first().cloned().unwrap_or_default();
        let (place, mut message) = match &main.file {
            None => (main.range, String::new()),
            Some(file) if severity == DiagnosticSeverity::ERROR => {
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
                .filter(|place| !place.1.is_empty())
                .map(|place| format!(": {}", place.1)),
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
        let spans = self
            .analysis
            .spans(self.analysis.meanings(position).iter().filter_map(|entity| entity.origin));
        spans.iter().filter_map(|span| self.location(span)).collect()
    }

    pub(super) fn hover(&self, position: Position) -> Value {
        let (kind, open, close) = match self.client.has_markdown {
            true => (MarkupKind::Markdown, "```ptss\n", "\n```"),
            false => (MarkupKind::PlainText, "", ""),
        };
        let describe =
            |entity: &Entity| format!("{open}{}{close}\n{}", entity.text, entity.comment);
        let parts: Vec<_> = self.analysis.meanings(position).iter().map(describe).collect();
        let value = parts.join("\n\n").trim_end().to_owned();
        let contents = HoverContents::Markup(MarkupContent { kind, value });
        json!((!parts.is_empty()).then_some(Hover { contents, range: None }))
    }

    pub(super) fn completion(&self, position: Position) -> Value {
        let item = |entity: Entity| CompletionItem {
            kind: Some(self.client.kind(entity.keyword)),
            detail: entity.text.lines().next().map(str::to_owned),
            documentation: Some(Documentation::String(entity.comment)),
            label: entity.name,
            ..CompletionItem::default()
        };
        json!(Vec::from_iter(self.analysis.completions(position).into_iter().map(item)))
    }
}
