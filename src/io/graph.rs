//! A graph in any format as one sparse row for each source.

use rustc_hash::FxHashSet;

use super::edge_list::{EdgeList, Visit};
use super::labels::Named;
use super::lines::Lines;
use super::matrix_market::{self, MatrixMarket};
use super::source::{self, Source};
use super::{Batch, Contents, Position, Reading, Vertices, excerpt};
use crate::data::Element;
use crate::error::{Error, Result};
use crate::runtime::memory;

/// A batch of a grouped file ends with the source that reaches this many arcs.
const BATCH_ARCS: usize = 1 << 18;

/// What becomes of an arc that is listed again.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Duplicates {
    #[default]
    Max,
    Sum,
    Last,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct GraphOptions {
    pub is_directed: Option<bool>,
    pub duplicates: Duplicates,
    /// Each source's arcs are adjacent, so the file need not be held.
    pub is_grouped: bool,
    /// Sources and targets have separate labels.
    pub is_bipartite: bool,
}

enum Edges {
    List(Box<EdgeList>),
    Market(Box<MatrixMarket>),
}

pub(crate) struct GraphReader {
    edges: Edges,
    reading: Reading,
    options: GraphOptions,
    is_directed: bool,
    pub vertices: Vertices,
    /// (source, target, weight) of what is read and not yet handed over.
    arcs: Vec<(usize, usize, f64)>,
    finished_sources: FxHashSet<usize>,
    loops: u64,
    merges: u64,
    arcs_kept: u64,
    /// The sources, and the targets if they are apart.
    named: [Named; 2],
    is_drained: bool,
}

impl GraphReader {
    /// `vertices` are those of earlier files of the same graph.
    pub fn open(reading: &Reading, options: GraphOptions, vertices: Vertices) -> Result<Self> {
        let Source::Text(bytes) = source::open(reading)? else {
            return Err(reading.error(
                Position::default(),
                "a graph is read from an edge list or Matrix Market, not from .npy or Parquet",
            ));
        };
        let mut lines = Lines::new(bytes, reading);
        let (edges, says_directed, is_bipartite) = if matrix_market::is_next(&mut lines)? {
            let matrix = MatrixMarket::new(lines)?;
            if matrix.mirror == Some(-1.0) {
                return Err(reading.error(Position::line(1), "a skew-symmetric matrix has negative weights"));
            }
            let says_directed = matrix.mirror.is_none();
            let is_bipartite = matrix.len != matrix.width;
            (Edges::Market(Box::new(matrix)), Some(says_directed), is_bipartite)
        } else {
            let list @ EdgeList { is_directed, is_bipartite, .. } = EdgeList::new(lines)?;
            (Edges::List(Box::new(list)), is_directed, is_bipartite)
        };
        if is_bipartite && !options.is_bipartite {
            return Err(reading.error(
                Position::default(),
                "the header declares two kinds of vertices; budget and coverage read such graphs",
            ));
        }
        let is_directed = options.is_directed.or(says_directed).unwrap_or(options.is_bipartite);
        if options.is_grouped && !is_directed {
            return Err(Error::unsupported(
                "--grouped needs each arc under its own source: list both directions of an edge, and add --directed",
            ));
        }
        let reading = reading.clone();
        let finished_sources = FxHashSet::default();
        Ok(Self {
            edges,
            reading,
            options,
            is_directed,
            vertices,
            arcs: Vec::new(),
            finished_sources,
            loops: 0,
            merges: 0,
            arcs_kept: 0,
            named: Default::default(),
            is_drained: false,
        })
    }

    /// `check` refuses a weight, for the objective's own reason.
    pub fn next_batch(&mut self, check: &dyn Fn(Element<'_>) -> Result<()>) -> Result<Option<Batch>> {
        if self.is_drained {
            return Ok(None);
        }
        let is_batch_whole = |arcs: &[(usize, usize, f64)]| {
            arcs.len() > BATCH_ARCS && matches!(arcs, [.., before, last] if before.0 != last.0)
        };
        while !(self.is_drained || self.options.is_grouped && is_batch_whole(&self.arcs)) {
            self.is_drained = !self.read_edge(check)?;
        }
        let next = self.arcs.pop_if(|_| !self.is_drained);
        if self.reading.was_stopped() && self.options.is_grouped {
            // The last source may have more arcs.
            let cut = self.arcs.last().map(|arc| arc.0);
            self.arcs.retain(|arc| Some(arc.0) != cut);
        }
        let batch = self.rows();
        self.arcs = next.into_iter().collect();
        if self.is_drained {
            self.report();
        }
        batch.map(Some)
    }

    fn read_edge(&mut self, check: &dyn Fn(Element<'_>) -> Result<()>) -> Result<bool> {
        let Self { reading, options, is_directed, vertices, arcs, finished_sources, named, .. } = self;
        let visit: &mut Visit<'_> = &mut |at, from, to, weight| {
            if let Err(mut error) = check(Element::dense(0, &[weight])) {
                error.take_place();
                return Err(reading.error(at, error));
            }
            for (from, to) in
                [(from, to), (to, from)].into_iter().take(if *is_directed || from == to { 1 } else { 2 })
            {
                let source = vertices.sources.id(from);
                let target =
                    if options.is_bipartite { &mut vertices.targets } else { &mut vertices.sources }.id(to);
                if options.is_grouped
                    && arcs.last().is_none_or(|arc| arc.0 != source)
                    && !finished_sources.insert(source)
                {
                    let message = format!(
                        "the source {} comes again; sort the file by source, or leave out --grouped",
                        excerpt(from)
                    );
                    return Err(reading.error(Position { column: None, ..at }, message));
                }
                named[0].insert(source);
                named[usize::from(options.is_bipartite)].insert(target);
                memory::push(arcs, (source, target, weight))?;
            }
            Ok(())
        };
        match &mut self.edges {
            Edges::List(list) => list.next_edge(visit),
            Edges::Market(matrix) => {
                let Some(entry) = matrix.next_entry()? else { return Ok(false) };
                let from = (entry.row + 1).to_string();
                let to = (entry.column + 1).to_string();
                visit(Position::line(entry.line), &from, &to, entry.value).map(|()| true)
            }
        }
    }

    /// The arcs in hand as rows: by ascending id, or for a grouped file in its order.
    fn rows(&mut self) -> Result<Batch> {
        let mut arcs = std::mem::take(&mut self.arcs);
        let mut batch = Batch::default();
        if !self.options.is_grouped {
            // A vertex without arcs of its own is an element too. NaN marks the stand-in for its row.
            let declared = match &self.edges {
                Edges::List(list) => list.vertices.unwrap_or(0) as usize,
                Edges::Market(matrix) => matrix.len,
            };
            let mut others = FxHashSet::default();
            if !self.options.is_bipartite {
                others.extend(arcs.iter().map(|&(_, target, _)| target));
            }
            others.extend((1..=declared).map(|vertex| self.vertices.sources.id(&vertex.to_string())));
            for &vertex in others.iter() {
                self.named[0].insert(vertex);
            }
            memory::reserve(&mut arcs, others.len())?;
            memory::require(size_of_val(&arcs[..]) / 2)?;
            arcs.extend(others.into_iter().map(|vertex| (vertex, 0, f64::NAN)));
            arcs.sort_by_key(|arc| arc.0);
        }
        for arcs in arcs.chunk_by_mut(|a, b| a.0 == b.0) {
            let source = arcs[0].0;
            arcs.sort_by_key(|arc| arc.1);
            let mut targets = Vec::new();
            let mut weights = Vec::<f64>::new();
            for &(_, target, weight) in arcs.iter().filter(|arc| !arc.2.is_nan()) {
                if target == source && !self.options.is_bipartite {
                    self.loops += 1;
                } else if targets.last() == Some(&target)
                    && let Some(kept) = weights.last_mut()
                {
                    self.merges += 1;
                    *kept = match self.options.duplicates {
                        Duplicates::Max => kept.max(weight),
                        Duplicates::Sum => *kept + weight,
                        Duplicates::Last => weight,
                    };
                } else {
                    targets.push(target);
                    weights.push(weight);
                }
            }
            batch.rows.push(Element::sparse(source, &targets, &weights)?)?;
            batch.ids.push(source);
            self.arcs_kept += targets.len() as u64;
        }
        Ok(batch)
    }

    /// What has been read so far.
    pub fn contents(&self) -> Contents {
        let weight_column = match &self.edges {
            Edges::List(list) => list.weight_column(),
            Edges::Market(matrix) => matrix.weight_column(),
        };
        let vertices = self.named.iter().map(Named::count).sum();
        Contents::Graph { vertices, arcs: self.arcs_kept, directed: self.is_directed, weight_column }
    }

    fn report(&self) {
        for (labels, named) in [&self.vertices.sources, &self.vertices.targets].into_iter().zip(&self.named) {
            if let Some((one, other)) = labels.alike(named) {
                self.reading.note(
                    Position::default(),
                    format_args!("{} and {} are two vertices", excerpt(&one), excerpt(other)),
                );
            }
        }
        if self.loops > 0 {
            self.reading.note(Position::default(), format_args!("{} self-loops are dropped", self.loops));
        }
        if self.merges > 0 {
            let kept = match self.options.duplicates {
                Duplicates::Max => "keep their largest weight",
                Duplicates::Sum => "have their weights added",
                Duplicates::Last => "keep their last weight",
            };
            self.reading.note(
                Position::default(),
                format_args!("{} repeated arcs {kept}; see --duplicates", self.merges),
            );
        }
    }
}
