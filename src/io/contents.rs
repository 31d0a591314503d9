//! What a file was read as, for the report.

use std::fmt;

use serde::Serialize;

use super::listed;

/// A column is its name, or without one its number from 1.
#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub(crate) enum Contents {
    Table {
        rows: u64,
        columns: usize,
        /// Empty for a sparse table.
        columns_used: Vec<String>,
        header: bool,
    },
    Pairs {
        sites: usize,
        clients: usize,
        pairs: usize,
    },
    Graph {
        vertices: u64,
        /// An undirected edge is two.
        arcs: u64,
        directed: bool,
        weight_column: Option<String>,
    },
}

impl Default for Contents {
    fn default() -> Self {
        Self::Table { rows: 0, columns: 0, columns_used: Vec::new(), header: false }
    }
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Table { rows: rows @ 1.., columns: 0, .. } => write!(f, "{rows} rows"),
            Self::Table { rows, columns, columns_used, header } => {
                let used = if columns_used.is_empty() {
                    "sparse".into()
                } else {
                    listed(columns_used.iter().cloned(), 6)
                };
                write!(
                    f,
                    "{rows} rows, {columns} columns ({used}), {} header",
                    if *header { "with a" } else { "no" }
                )
            }
            Self::Pairs { sites, clients, pairs } => {
                write!(f, "{sites} sites, {clients} clients, {pairs} pairs")
            }
            Self::Graph { vertices, arcs, directed, weight_column } => {
                let direction = if *directed { "directed" } else { "undirected" };
                let weights = weight_column
                    .as_ref()
                    .map_or("every weight 1".into(), |column| format!("weights from column {column}"));
                write!(f, "{vertices} vertices, {arcs} arcs, {direction}, {weights}")
            }
        }
    }
}
