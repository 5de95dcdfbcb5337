//! `ptss lsp`: a language server on standard input and output.

mod answers;
mod uri;

use std::collections::BTreeMap;
use std::io;
use std::thread::JoinHandle;
use std::time::Duration;

use clap::Args;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use ptss_frontend::{Position, Report, Settings, Survey};
use serde_json::{Value, json};

use crate::exit::{Exit, say};
use crate::library::LIBRARY;
use crate::options::Resources;
use crate::watchdog::Watchdog;
use answers::Answers;

/// How long the constants and roots of a half-typed text may take, unless `--timeout` says.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Args)]
#[command(
    after_help = "Example, as the command that an editor starts for .ptss files:\n  ptss lsp"
)]
#[command(mut_arg("timeout", |it| it.help("Most time for checking a text [default: 2]")))]
pub(crate) struct Arguments {
    /// Accepted since some editors add it; there is no other way to connect
    #[arg(long)]
    stdio: bool,
    #[command(flatten)]
    resources: Resources,
}

struct Document {
    text: String,
    /// Absent from a change until it is needed.
    survey: Option<Survey>,
}

struct Server {
    connection: Connection,
    documents: BTreeMap<String, Document>,
    settings: Settings,
    watchdog: Watchdog,
    patience: Duration,
}

fn broken(cause: impl std::fmt::Display) -> Report {
    Report::error(format!("the connection to the editor failed: {cause}"))
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let ((connection, writer), settings) = (connect(), Settings::new(LIBRARY));
    let (watchdog, patience) =
        (arguments.resources.watchdog(&settings), arguments.resources.timeout.unwrap_or(PATIENCE));
    let mut server =
        Server { connection, documents: BTreeMap::new(), settings, watchdog, patience };
    let exit = server.serve()?;
    // The writer ends, with all flushed, once the connection is gone.
    drop(server);
    writer
        .join()
        .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        .map_err(broken)
        .map(|()| exit)
}

/// The crate's own connection ends at the first message that it cannot read. This one skips it.
fn connect() -> (Connection, JoinHandle<io::Result<()>>) {
    let (connection, Connection { sender, receiver }) = Connection::memory();
    std::thread::spawn(move || {
        loop {
            match Message::read(&mut io::stdin().lock()) {
                Ok(Some(message)) => _ = sender.send(message),
                Err(cause) if cause.kind() == io::ErrorKind::InvalidData => {
                    say(&format!("warning: a message is skipped: {:.200}\n", cause.to_string()));
                }
                _ => return,
            }
        }
    });
    let write =
        move || receiver.iter().try_for_each(|message| message.write(&mut io::stdout().lock()));
    (connection, std::thread::spawn(write))
}

impl Server {
    fn serve(&mut self) -> Result<Exit, Report> {
        let (id, _) = self.connection.initialize_start().map_err(broken)?;
        let capabilities = json!({
            "textDocumentSync": {"openClose": true, "change": 1, "save": true},
            "definitionProvider": true,
            "hoverProvider": true,
            "completionProvider": {"triggerCharacters": ["\""]},
        });
        let about = json!({"name": "ptss", "version": env!("CARGO_PKG_VERSION")});
        self.connection
            .initialize_finish(id, json!({"capabilities": capabilities, "serverInfo": about}))
            .map_err(broken)?;
        while let Ok(message) = self.connection.receiver.recv() {
            match message {
                Message::Request(request)
                    if self.connection.handle_shutdown(&request).map_err(broken)? =>
                {
                    return Ok(Exit::Yes);
                }
                Message::Request(request) => {
                    self.refresh()?;
                    self.send(self.answer(request))?;
                }
                Message::Notification(notification) if notification.method == "exit" => break,
                Message::Notification(notification) => self.note(notification)?,
                Message::Response(_) => {}
            }
            // Only the last of a burst of keystrokes is checked.
            if self.connection.receiver.is_empty() {
                self.refresh()?;
            }
        }
        // The protocol asks for 1 after an exit without a shutdown.
        Ok(Exit::No)
    }

    fn send(&self, message: impl Into<Message>) -> Result<(), Report> {
        self.connection.sender.send(message.into()).map_err(broken)
    }

    fn publish(&self, diagnostics: Value) -> Result<(), Report> {
        self.send(Notification::new("textDocument/publishDiagnostics".to_owned(), diagnostics))
    }

    fn note(&mut self, Notification { method, params }: Notification) -> Result<(), Report> {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let text = match method.as_str() {
            "textDocument/didOpen" => params["textDocument"]["text"].as_str(),
            "textDocument/didChange" => {
                params["contentChanges"].as_array().and_then(|it| it.last()?["text"].as_str())
            }
            // Any document may import the file.
            "textDocument/didSave" | "workspace/didChangeWatchedFiles" => {
                self.documents.values_mut().for_each(|document| document.survey = None);
                None
            }
            "textDocument/didClose" if self.documents.remove(uri).is_some() => {
                return self.publish(json!({"uri": uri, "diagnostics": []}));
            }
            _ => None,
        };
        self.documents.extend(
            text.map(|text| (uri.to_owned(), Document { text: text.to_owned(), survey: None })),
        );
        Ok(())
    }

    /// Checks the documents that have changed.
    fn refresh(&mut self) -> Result<(), Report> {
        let mut published = Vec::new();
        for (uri, Document { text, survey }) in
            self.documents.iter_mut().filter(|it| it.1.survey.is_none())
        {
            let read = || Survey::new(&uri::path(uri), text, self.settings.clone());
            let survey = survey.insert(self.watchdog.request_within(self.patience, read));
            published.push(Answers { uri, survey }.diagnostics());
        }
        published.into_iter().try_for_each(|diagnostics| self.publish(diagnostics))
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let answer = match method.as_str() {
            "textDocument/definition" => Answers::definition,
            "textDocument/hover" => Answers::hover,
            "textDocument/completion" => Answers::completion,
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("there is no method {method}"),
                );
            }
        };
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let survey = self.documents.get(uri).and_then(|document| document.survey.as_ref());
        match survey.zip(serde_json::from_value::<Position>(params["position"].clone()).ok()) {
            Some((survey, position)) => {
                Response::new_ok(id, answer(&Answers { uri, survey }, position))
            }
            None => Response::new_err(
                id,
                ErrorCode::InvalidParams as i32,
                "give an open document and a position".to_owned(),
            ),
        }
    }
}
