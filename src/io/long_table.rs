//! A table with a row for each site and client, as a sparse row for each site.

use rustc_hash::FxHashMap;

use super::columns::{Role, is_one_of};
use super::layout::{Holds, Layout};
use super::numbering::Numbering;
use super::{Batch, Position, Reading, excerpt};
use crate::data::Rows;
use crate::error::{Error, Result};
use crate::runtime::memory;

const SITES: [&str; 9] =
    ["site", "facility", "store", "depot", "warehouse", "candidate", "origin", "source", "from"];
const CLIENTS: [&str; 7] = ["client", "customer", "destination", "tract", "zone", "target", "to"];
const DISTANCES: [&str; 9] =
    ["distance", "dist", "km", "miles", "cost", "time", "duration", "minutes", "similarity"];
const DEMANDS: [&str; 3] = ["demand", "population", "weight"];

/// Whether a table may have a row for each pair.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Long {
    #[default]
    Never,
    /// It is refused if its header says so, since no kernel was named.
    Unexpected,
    IfItLooksSo,
    Always,
}

/// The file's columns.
#[derive(Clone, Copy)]
pub(super) struct LongColumns {
    site: usize,
    client: usize,
    value: usize,
    demand: Option<usize>,
}

impl Layout {
    /// `None` if the table is not long.
    pub(super) fn long_columns(&self, reading: &Reading) -> Result<Option<LongColumns>> {
        let format = &reading.format;
        let width = self.used_width();
        let words = |at: usize| self.name(at).to_lowercase();
        let named = |names: &[&str]| {
            names.iter().find_map(|name| (0..width).find(|&at| is_one_of(self.name(at), &[name])))
        };
        let starting = |names: &[&str]| {
            (0..width).find(|&at| {
                names.iter().any(|name| name.len() > 4 && words(at).starts_with(name) || words(at) == *name)
            })
        };
        let texts = (0..width).filter(|&at| self.columns[at] == Holds::Text).count();
        let is_named = named(&DISTANCES).is_some()
            && (texts >= 2 || (starting(&SITES).is_some() && starting(&CLIENTS).is_some()));
        let is_long = match format.long {
            Long::Never => false,
            Long::Unexpected => is_named && width <= 4 && format.columns.is_empty(),
            Long::IfItLooksSo => {
                is_named || ((3..=4).contains(&width) && (texts == 2 || named(&DISTANCES).is_some()))
            }
            Long::Always => true,
        };
        let refuse = |message: &str| Err(reading.error(Position::default(), message));
        if !is_long || self.sample.is_empty() {
            return Ok(None);
        } else if format.long == Long::Unexpected {
            return refuse(
                "the file is a long table, with a row for each pair; --kernel distances reads it so",
            );
        } else if !format.side_columns.is_empty()
            || format.group_column.is_some()
            || format.id_column.is_some()
        {
            return refuse(
                "a long table has no column of ids, and other flags take a file of id,value rows in place of a column",
            );
        }
        let flagged = self.resolve("--demand", format.demand_column.as_slice())?.pop();
        let mut chosen = self.resolve("--columns", &format.columns)?;
        if chosen.is_empty() {
            let known =
                [starting(&SITES), starting(&CLIENTS), named(&DISTANCES), flagged.or(named(&DEMANDS))];
            let mut others: Vec<usize> =
                (0..width).filter(|&at| !known.contains(&Some(at)) && !self.is_index(at)).collect();
            others.sort_by_key(|&at| self.columns[at] != Holds::Text);
            let mut others = others.into_iter();
            chosen = known[..3].iter().filter_map(|known| known.or_else(|| others.next())).collect();
            // Under a header, a further column is the demand only if its name says so.
            let unnamed_demand = if self.header.is_none() { others.next() } else { None };
            chosen.extend(known[3].or(unnamed_demand));
        } else if chosen.len() == 3 {
            chosen.extend(flagged);
        }
        if !(3..=4).contains(&chosen.len()) || (1..chosen.len()).any(|at| chosen[..at].contains(&chosen[at]))
        {
            return refuse(
                "a long table needs three or four columns; name them with --columns site,client,distance[,demand]",
            );
        }
        let shown: Vec<String> = chosen
            .iter()
            .zip(["sites", "clients", "values", "demands"])
            .map(|(&at, what)| format!("{what} in {}", self.describe(at)))
            .collect();
        reading.note(
            Position::default(),
            format_args!("read as a long table, with {}; --columns chooses otherwise", shown.join(", ")),
        );
        Ok(Some(LongColumns {
            site: chosen[0],
            client: chosen[1],
            value: chosen[2],
            demand: chosen.get(3).copied(),
        }))
    }
}

impl LongColumns {
    pub fn roles(self, width: usize) -> Vec<Role> {
        let mut roles = vec![Role::Ignored; width];
        roles[self.site] = Role::Label;
        roles[self.client] = Role::Group;
        roles[self.value] = Role::Value;
        if let Some(at) = self.demand {
            roles[at] = Role::Value;
        }
        roles
    }

    /// All the pairs, from batches that were read with these roles.
    pub fn pivoted(
        self,
        reading: &Reading,
        mut next_batch: impl FnMut() -> Result<Option<Batch>>,
    ) -> Result<Batch> {
        let mut sites = Numbering::of("sites");
        let mut clients = Numbering::of("clients");
        let mut pairs = Vec::new();
        let mut lines = FxHashMap::default();
        let mut demands = Vec::new();
        let value_at = usize::from(self.demand.is_some_and(|demand| demand < self.value));
        while let Some(batch) = next_batch()? {
            memory::require(64 * (pairs.len() + batch.ids.len()))?;
            for (at, row) in batch.rows.iter().enumerate() {
                let line = batch.lines[at];
                let site = &batch.labels[at];
                let client = &batch.groups[at];
                let pair = (
                    sites.number(site, reading, Position::line(line)),
                    clients.number(client, reading, Position::line(line)),
                );
                if let Some(earlier) = lines.insert(pair, line) {
                    let message = format!(
                        "the pair {}, {} is listed again; it is on line {earlier} too",
                        excerpt(site),
                        excerpt(client)
                    );
                    return Err(reading.error(Position::line(line), message));
                }
                let non_negative = |column: usize, value: f64| -> Result<f64, Error> {
                    if value >= 0.0 {
                        Ok(value)
                    } else {
                        Err(reading.error(
                            Position::field(line, column),
                            format_args!(
                                "{value} is negative, which no distance, similarity or demand can be"
                            ),
                        ))
                    }
                };
                pairs.push((pair.0, pair.1, non_negative(self.value, row.get(value_at))?));
                if let Some(column) = self.demand {
                    let demand = non_negative(column, row.get(1 - value_at))?;
                    demands.extend((demands.len() == pair.1).then_some(demand));
                    if demands[pair.1] != demand {
                        let message = format!(
                            "the client {} has the demand {} above",
                            excerpt(client),
                            demands[pair.1]
                        );
                        return Err(reading.error(Position::field(line, column), message));
                    }
                }
            }
        }
        let rows = Rows::from_triplets(sites.names.len(), clients.names.len(), pairs)?;
        Ok(Batch {
            ids: (0..rows.len()).collect(),
            rows,
            labels: sites.names,
            clients: clients.names,
            demand: self.demand.map(|_| demands),
            ..Batch::default()
        })
    }
}
