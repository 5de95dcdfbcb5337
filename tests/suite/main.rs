//! The tests of the product as a whole, in one binary so that it links once.

mod bench;
mod bisimulation;
mod cases;
mod check;
mod cluster;
mod command;
mod diagnostics;
mod edits;
mod formats;
mod interactive;
mod journal;
mod language;
mod library;
mod printing;
mod proofs;
mod properties;
mod reduce;
mod reference;
mod size;
mod stream;
mod support;
mod text_files;
mod theorems;
mod views;
mod wiring;
