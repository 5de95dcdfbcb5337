//! `ptss lsp`: a language server on standard input and output.

mod answers;
mod client;
mod uri;

use std::collections::BTreeMap;
use std::io;
use std::thread::JoinHandle;
use std::time::Duration;

use clap::Args;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::notification::{
    DidChangeTextDocument, DidChangeWatchedFiles, DidCloseTextDocument, DidOpenTextDocument,
    DidSaveTextDocument, Exit as ExitNotification, Notification as _, PublishDiagnostics,
};
use lsp_types::request::{
    Completion, GotoDefinition, HoverRequest, Initialize, Request as _, Shutdown,
};
use lsp_types::{
    CompletionOptions, InitializeResult, OneOf, ServerCapabilities, ServerInfo,
    TextDocumentSyncKind, TextDocumentSyncOptions,
};
use ptss_frontend::{Analysis, Position, Report, Settings};
use serde_json::{Value, json};

use crate::library::LIBRARY;
use crate::options::Resources;
use crate::process::exit::{Exit, say};
use crate::process::watchdog::Watchdog;
use answers::Answers;
use client::Client;

/// How long the constants and roots of a half-typed text may take, unless `--timeout` says.
const PATIENCE: Duration = Duration::from_secs(2);

#[derive(Args)]
#[command(
    after_help = "Example, as the command that an editor starts for .ptss files:\n  ptss lsp"
)]
#[command(mut_arg("timeout", |argument| argument.help("Most time for checking a text [default: 2]")))]
pub(crate) struct Arguments {
    /// Accepted since some editors add it; there is no other way to connect
    #[arg(long)]
    stdio: bool,
    /// End when the process with this number does
    #[arg(long = "clientProcessId", value_name = "PID")]
    client_process_id: Option<u32>,
    #[command(flatten)]
    resources: Resources,
}

struct Document {
    text: String,
    /// Absent from a change until it is needed.
    analysis: Option<Analysis>,
}

/// The stages of the protocol's lifecycle.
#[derive(Clone, Copy, PartialEq)]
enum Stage {
    Uninitialized,
    Serving,
    ShutDown,
}

struct Server {
    connection: Connection,
    stage: Stage,
    client: Client,
    documents: BTreeMap<String, Document>,
    settings: Settings,
    watchdog: Watchdog,
    patience: Duration,
}

fn broken(cause: impl std::fmt::Display) -> Report {
    Report::error(format!("the connection to the editor failed: {cause}"))
}

pub(crate) fn run(arguments: &Arguments) -> Result<Exit, Report> {
    let (connection, writer) = connect();
    let settings = Settings::new(LIBRARY);
    let watchdog = arguments.resources.watchdog(&settings);
    let patience = arguments.resources.timeout.unwrap_or(PATIENCE);
    if let Some(editor) = arguments.client_process_id {
        client::exit_with(editor);
    }
    let mut server = Server {
        connection,
        stage: Stage::Uninitialized,
        client: Client::new(&Value::Null),
        documents: BTreeMap::new(),
        settings,
        watchdog,
        patience,
    };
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

fn capabilities() -> InitializeResult {
    let sync = TextDocumentSyncOptions {
        open_close: Some(true),
        change: Some(TextDocumentSyncKind::FULL),
        save: Some(true.into()),
        ..TextDocumentSyncOptions::default()
    };
    let capabilities = ServerCapabilities {
        text_document_sync: Some(sync.into()),
        definition_provider: Some(OneOf::Left(true)),
        hover_provider: Some(true.into()),
        completion_provider: Some(CompletionOptions {
            trigger_characters: Some(vec!["\"".to_owned()]),
            ..CompletionOptions::default()
        }),
        ..ServerCapabilities::default()
    };
    let version = Some(env!("CARGO_PKG_VERSION").to_owned());
    InitializeResult {
        capabilities,
        server_info: Some(ServerInfo { name: "ptss".into(), version }),
    }
}

impl Server {
    fn serve(&mut self) -> Result<Exit, Report> {
        while let Ok(message) = self.connection.receiver.recv() {
            match message {
                Message::Request(request) => {
                    self.refresh()?;
                    let response = self.respond(request);
                    self.send(response)?;
                }
                Message::Notification(note) if note.method == ExitNotification::METHOD => break,
                Message::Notification(note) if self.stage == Stage::Serving => self.note(note)?,
                Message::Notification(_) | Message::Response(_) => {}
            }
            // Only the last of a burst of keystrokes is checked.
            if self.connection.receiver.is_empty() {
                self.refresh()?;
            }
        }
        // The protocol asks for 1 after an exit without a shutdown.
        Ok(if self.stage == Stage::ShutDown { Exit::Yes } else { Exit::No })
    }

    fn respond(&mut self, request: Request) -> Response {
        let (code, message) = match (self.stage, request.method.as_str()) {
            (Stage::Uninitialized, Initialize::METHOD) => {
                (self.stage, self.client) = (Stage::Serving, Client::new(&request.params));
                let editor = request.params["processId"].as_u64();
                if let Some(editor) = editor.and_then(|id| id.try_into().ok()) {
                    client::exit_with(editor);
                }
                return Response::new_ok(request.id, capabilities());
            }
            (Stage::Uninitialized, _) => (ErrorCode::ServerNotInitialized, "send initialize first"),
            (Stage::Serving, Initialize::METHOD) => {
                (ErrorCode::InvalidRequest, "the server is initialized already")
            }
            (Stage::Serving, Shutdown::METHOD) => {
                self.stage = Stage::ShutDown;
                return Response::new_ok(request.id, ());
            }
            (Stage::Serving, _) => return self.answer(request),
            (Stage::ShutDown, _) => (ErrorCode::InvalidRequest, "the server has shut down"),
        };
        Response::new_err(request.id, code as i32, message.to_owned())
    }

    fn send(&self, message: impl Into<Message>) -> Result<(), Report> {
        self.connection.sender.send(message.into()).map_err(broken)
    }

    fn publish(&self, diagnostics: Value) -> Result<(), Report> {
        self.send(Notification::new(PublishDiagnostics::METHOD.to_owned(), diagnostics))
    }

    fn note(&mut self, Notification { method, params }: Notification) -> Result<(), Report> {
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let text = match method.as_str() {
            DidOpenTextDocument::METHOD => params["textDocument"]["text"].as_str(),
            DidChangeTextDocument::METHOD => params["contentChanges"]
                .as_array()
                .and_then(|changes| changes.last()?["text"].as_str()),
            // Any document may import the file.
            DidSaveTextDocument::METHOD | DidChangeWatchedFiles::METHOD => {
                for document in self.documents.values_mut() {
                    document.analysis = None;
                }
                None
            }
            DidCloseTextDocument::METHOD if self.documents.remove(uri).is_some() => {
                return self.publish(json!({"uri": uri, "diagnostics": []}));
            }
            _ => None,
        };
        self.documents.extend(
            text.map(|text| (uri.to_owned(), Document { text: text.to_owned(), analysis: None })),
        );
        Ok(())
    }

    /// Checks the documents that have changed.
    fn refresh(&mut self) -> Result<(), Report> {
        let mut published = Vec::new();
        for (uri, Document { text, analysis }) in
            self.documents.iter_mut().filter(|document| document.1.analysis.is_none())
        {
            let read = || Analysis::new(&uri::path(uri), text, self.settings.clone());
            let analysis = analysis.insert(self.watchdog.request_within(self.patience, read));
            published.push(Answers { client: &self.client, uri, analysis }.diagnostics());
        }
        published.into_iter().try_for_each(|diagnostics| self.publish(diagnostics))
    }

    fn answer(&self, Request { id, method, params }: Request) -> Response {
        let answer = match method.as_str() {
            GotoDefinition::METHOD => Answers::definition,
            HoverRequest::METHOD => Answers::hover,
            Completion::METHOD => Answers::completion,
            _ => {
                return Response::new_err(
                    id,
                    ErrorCode::MethodNotFound as i32,
                    format!("there is no method {method}"),
                );
            }
        };
        let uri = params["textDocument"]["uri"].as_str().unwrap_or_default();
        let analysis = self.documents.get(uri).and_then(|document| document.analysis.as_ref());
        match analysis.zip(serde_json::from_value::<Position>(params["position"].clone()).ok()) {
            Some((analysis, position)) => Response::new_ok(
                id,
                answer(&Answers { client: &self.client, uri, analysis }, position),
            ),
            None => Response::new_err(
                id,
                ErrorCode::InvalidParams as i32,
                "give an open document and a position".to_owned(),
            ),
        }
    }
}
