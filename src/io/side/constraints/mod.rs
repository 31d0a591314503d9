//! Linear constraints, one on each line, as people type them and spreadsheets hold them.
//!
//! A line is *sparse*, as `Elm:1 Ferry:2 <= 3`, or a row of cells. Without a header those are a
//! coefficient for each element, a sense and a limit, perhaps after a name. A header may put them in any
//! order, leave elements out, and have columns `min` and `max` in place of the senses.

mod columns;
mod statement;

use columns::Columns;
use statement::{Cells, Limit, Statement};

use super::labelled::Key;
use super::sheet::lines_of;
use crate::data::Rows;
use crate::error::Result;
use crate::feasible::LinearConstraint;
use crate::io::left_out::LeftOut;
use crate::io::lines::decode;
use crate::io::money::Amounts;
use crate::io::sample::Sample;
use crate::io::{Delimiter, LabelIndex, Position, Reading, UnusedIds, dialect, excerpt, fields, layout};
use crate::runtime::memory;

/// The data's elements, in the order of its rows.
struct Elements<'e> {
    keys: &'e [Key],
    index: LabelIndex,
    unused_ids: &'e [UnusedIds],
}

/// `ids` has the id of each of the `elements`.
pub(crate) fn read_constraints(
    reading: &Reading,
    elements: &[Key],
    ids: &[usize],
    unused_ids: &[UnusedIds],
) -> Result<LinearConstraint> {
    let mut lines = lines_of(reading)?;
    let reading = &lines.reading.clone();
    let index = LabelIndex::of(elements.iter().map(|key| key.label.as_str()))?;
    let elements = Elements { keys: elements, index, unused_ids };

    // The first lines show the separator, the columns and the decimal mark.
    let sample = Sample::take(&mut lines)?;
    let mut parser = Parser::new(&sample, &elements, reading)?;
    let first_lines: Vec<(u64, String)> =
        sample.raw.iter().map(|(number, line)| (*number, decode(line, reading).into_owned())).collect();
    let preamble_end = parser.read_preamble(&first_lines)?;
    let amounts = parser.learn_notation(&first_lines, preamble_end)?;
    lines.give_back(sample.raw.into_iter().filter(|line| line.0 > preamble_end));

    let mut system = System::default();
    while let Some((number, line)) = lines.next()? {
        let line = decode(line, reading);
        match parser.statement(number, &line)? {
            Some(statement) => system.add(number, &statement, amounts, ids, reading)?,
            None if fields::is_blank(&line) => {}
            None => parser.comments.add(number, &line),
        }
        super::check_length(reading, number, system.names.len(), ids.len())?;
    }
    parser.comments.report("a comment", reading);
    if parser.has_sparse_lines {
        for column in unused_ids.iter() {
            column.note_row_numbers(reading);
        }
    }
    system.finish(ids, reading)
}

/// From lines to statements.
struct Parser<'p> {
    elements: &'p Elements<'p>,
    reading: &'p Reading,
    delimiter: Delimiter,
    /// From the header, if there is one.
    columns: Option<Columns>,
    has_named_rows: bool,
    has_sparse_lines: bool,
    comments: LeftOut,
}

impl<'p> Parser<'p> {
    fn new(sample: &Sample, elements: &'p Elements<'p>, reading: &'p Reading) -> Result<Self> {
        let stated = reading.format.delimiter.or(sample.announced);
        let mut rows = sample.texts.clone();
        rows.retain(|(_, text)| statement::sparse(text, reading).is_none());
        if rows.iter().any(|(_, text)| statement::has_sense(text)) {
            rows.retain(|(_, text)| statement::has_sense(text));
        }
        let delimiter = layout::settle_dialect(&rows, stated, layout::Content::Labels, reading)?.delimiter;
        let mut comments = LeftOut::default();
        comments.add_unlisted(sample.passed_over);
        Ok(Self {
            elements,
            reading,
            delimiter,
            columns: None,
            has_named_rows: false,
            has_sparse_lines: false,
            comments,
        })
    }

    /// A line's cells. One that was typed with another separator than the rest is split by its own.
    fn cells(&self, number: u64, line: &str) -> Result<Cells> {
        let delimiter = if dialect::fits(self.delimiter, line) {
            self.delimiter
        } else {
            dialect::detect(&[line], None, true).0.delimiter
        };
        Cells::of(line, delimiter).map_err(|column| self.reading.open_quote(number, column))
    }

    /// Reads the titles and the header, and returns the number of the last such line.
    fn read_preamble(&mut self, lines: &[(u64, String)]) -> Result<u64> {
        let lines: Vec<&(u64, String)> = lines.iter().filter(|(_, line)| !fields::is_blank(line)).collect();
        let is_unmarked = |line: &str| fields::comment(line).is_none();

        // The body begins at the first sense, or under a header with columns of limits.
        let mut body = lines.iter().position(|(_, line)| is_unmarked(line) && statement::has_sense(line));
        for (at, (number, line)) in lines.iter().enumerate().take(body.unwrap_or(lines.len())) {
            if body.is_none()
                && columns::names_limits(&self.cells(*number, line).unwrap_or_default(), self.elements)
            {
                body = Some(at + 1);
            }
        }
        let body = body.unwrap_or(lines.len());
        let first_row = lines[body..]
            .iter()
            .find(|(_, line)| statement::sparse(line, self.reading).is_none() && is_unmarked(line));
        let first_row = first_row.map(|(number, line)| self.cells(*number, line)).transpose()?;

        // The header is the last line above that which fits the rows. NumPy writes it as a comment.
        let mut header_line = 0;
        if let Some(first_row) = &first_row {
            self.has_named_rows = first_row.starts_with_text();
            let mut candidates = &lines[..body];
            // A row of units or remarks may stand between the ids and the constraints.
            let has_ids = |(number, line): &&(u64, String)| {
                let names = self.cells(*number, line).unwrap_or_default();
                is_unmarked(line) && columns::are_mostly_ids(&names, self.elements)
            };
            if let Some(last) = candidates.iter().rposition(has_ids) {
                candidates = &candidates[..=last];
            }
            for (number, line) in candidates.iter().rev().filter(|(_, line)| !statement::has_sense(line)) {
                self.columns = self.header(*number, line, first_row)?;
                if self.columns.is_some() {
                    header_line = *number;
                }
                if self.columns.is_some() || is_unmarked(line) {
                    break;
                }
            }
        }

        let mut titles = LeftOut::default();
        let mut preamble_end = header_line;
        for (number, line) in
            lines[..body].iter().filter(|(number, line)| *number != header_line && is_unmarked(line))
        {
            if statement::resembles_a_constraint(line) {
                return Err(self.reading.error(Position::line(*number), statement::NO_SENSE));
            }
            titles.add(*number, line);
            preamble_end = preamble_end.max(*number);
        }
        titles.report("a title", self.reading);

        // A marked line above a title may yet be a constraint, and must not vanish with the preamble.
        for (number, line) in
            lines.iter().filter(|(number, line)| *number < preamble_end && !is_unmarked(line))
        {
            if self.statement(*number, line)?.is_some() {
                return Err(self
                    .reading
                    .error(Position::line(*number), "a constraint stands above the header"));
            }
            self.comments.add(*number, line);
        }
        Ok(preamble_end)
    }

    fn header(&self, number: u64, line: &str, first_row: &Cells) -> Result<Option<Columns>> {
        let Ok(names) = self.cells(number, line) else { return Ok(None) };
        let Some(comment) = fields::comment(line) else {
            return Columns::of_header(number, &names, first_row, self.elements, self.reading);
        };
        // The mark may be part of the first id.
        let unmarked = self.cells(number, comment).unwrap_or_default();
        for names in [names, unmarked] {
            if columns::names_elements(&names, first_row, self.elements) {
                return Columns::of_header(number, &names, first_row, self.elements, self.reading);
            }
        }
        Ok(None)
    }

    fn learn_notation(&mut self, lines: &[(u64, String)], preamble_end: u64) -> Result<Amounts> {
        let mut statements = Vec::new();
        for (number, line) in lines.iter().filter(|line| line.0 > preamble_end) {
            statements.extend(self.statement(*number, line)?);
        }
        let numbers = statements.iter().flat_map(Statement::numbers);
        let numbers: Vec<(Position, &str)> =
            numbers.map(|number| (number.place, number.text.as_str())).collect();
        Amounts::of(&numbers, self.delimiter, self.reading)
    }

    /// `None` for a blank line or a comment.
    fn statement(&mut self, number: u64, line: &str) -> Result<Option<Statement>> {
        if fields::is_blank(line) {
            return Ok(None);
        }
        let is_marked = fields::comment(line).is_some();

        // A mark is part of an id if the data has that id.
        if let Some(sparse) = statement::sparse(line, self.reading) {
            if is_marked && self.elements.index.find(sparse.first_label()).is_none() {
                return Ok(None);
            }
            self.has_sparse_lines = true;
            return sparse.resolve(number, &self.elements.index, self.reading).map(Some);
        }

        let statement = self.cells(number, line).and_then(|cells| match &self.columns {
            Some(columns) => columns.statement(number, &cells, self.reading),
            None => Columns::in_order(number, &cells, self.elements, self.reading)?.statement(
                number,
                &cells,
                self.reading,
            ),
        });
        if !is_marked {
            return statement.map(Some);
        }

        // As in a table, a marked line is data if it fits the columns and the first of them holds names.
        let is_named_with_mark = |statement: &Statement| {
            let name = statement.name.as_deref().unwrap_or_default();
            self.has_named_rows && line.trim_start().starts_with(name) && fields::is_label(name, false)
        };
        let statement = statement.ok().filter(is_named_with_mark);
        if statement.is_some() {
            self.reading.note(Position::default(), layout::MARKED_DATA);
        }
        Ok(statement)
    }
}

/// The constraints read so far.
#[derive(Default)]
struct System {
    /// (constraint, id, coefficient).
    entries: Vec<(usize, usize, f64)>,
    lower: Vec<f64>,
    upper: Vec<f64>,
    names: Vec<String>,
}

impl System {
    fn add(
        &mut self,
        line: u64,
        statement: &Statement,
        mut amounts: Amounts,
        ids: &[usize],
        reading: &Reading,
    ) -> Result<()> {
        let mut parse = |number: &statement::Number| {
            amounts.parse(&number.text).map_err(|why| match number.place.column {
                Some(column) if !number.text.is_empty() && !statement::is_amount(&number.text) => {
                    let message =
                        format!("{} is not a finite number (column {column})", excerpt(&number.text));
                    reading.error(Position::line(line), message)
                }
                _ => reading.error(number.place, why),
            })
        };
        for (element, number) in &statement.coefficients {
            let coefficient = parse(number)?;
            if coefficient != 0.0 {
                memory::push(&mut self.entries, (self.names.len(), ids[*element], coefficient))?;
            }
        }

        let mut lower = f64::NEG_INFINITY;
        let mut upper = f64::INFINITY;
        for (limit, number) in &statement.limits {
            let value = parse(number)?;
            if *limit != Limit::AtMost {
                lower = value;
            }
            if *limit != Limit::AtLeast {
                upper = value;
            }
        }
        if lower > upper {
            return Err(reading.error(
                Position::line(line),
                format_args!("the least, {lower}, is above the most, {upper}"),
            ));
        }
        memory::push(&mut self.lower, lower)?;
        memory::push(&mut self.upper, upper)?;

        let name = statement.name.as_ref().map_or(String::new(), |name| format!(" ({})", excerpt(name)));
        memory::push(&mut self.names, format!("line {line}{name}"))
    }

    fn finish(self, ids: &[usize], reading: &Reading) -> Result<LinearConstraint> {
        if self.names.is_empty() {
            return Err(reading.error(Position::default(), "there is no constraint in it"));
        }
        let width = ids.iter().max().map_or(0, |last| last + 1);
        let coefficients = Rows::from_triplets(self.names.len(), width, self.entries)?;
        let mut linear = LinearConstraint::new(coefficients, &self.lower, &self.upper)?;
        linear.names = self.names;
        Ok(linear)
    }
}
