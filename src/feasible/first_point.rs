//! A first feasible point, or a proof that there is none.
//!
//! The cheap means come first: a projection for any amounts, and a small mixed-integer program under k or for
//! integers. A program on thousands of coordinates takes minutes, and a few of them nearly always hold a point.

use super::FeasibleSet;
use super::constraint::Constraint;
use super::infeasibility::undecided;
use super::linear_program::{Combinatorial, MOST_NODES, Outcome, Program, Support};
use super::projection::{Cardinality, Projection};
use super::propagation::opened;
use crate::error::Result;
use crate::objective::sweep::Member;
use crate::runtime::stop::Stop;

/// The first program has an even sample of this many coordinates, or of twice k for exactly k.
const SAMPLE: usize = 64;
/// It may take this share of the usual nodes.
const SHARE_OF_NODES: u64 = 100;
/// Each further projection has so many times more coordinates, so that the point found is a sparse one.
const GROWTH: usize = 8;
/// Under k, up to so many supports are tried one by one if the simplex method cannot tell.
const MOST_SUPPORTS: usize = 2000;

/// Refuses constraints that no point of the box meets. The box has these `widths`, which may be infinite.
pub(crate) fn require_a_point(constraints: &[Constraint], widths: &[f64], stop: &Stop) -> Result<()> {
    let widths = opened(widths);
    let program = Program::new(constraints, &widths);
    if !constraints.iter().all(Constraint::admits_zero) && program.is_surely_infeasible(stop)? {
        return Err(program.refusal(stop));
    }
    Ok(())
}

impl FeasibleSet {
    /// A point that meets the constraints, with any amounts and whatever k is, if a projection finds one.
    pub fn projected_point(&self, stop: &Stop) -> Result<Option<Vec<Member>>> {
        let mut size = SAMPLE.max(2 * self.constraints.len());
        loop {
            let stride = (self.len / size).max(1);
            let coordinates: Vec<usize> = (0..self.len).step_by(stride).collect();
            let point = self.point_on(&coordinates, stop)?;
            if point.is_some() || stride == 1 {
                return Ok(point);
            }
            size *= GROWTH;
        }
    }

    /// Whether it is proven that no point of the box meets the constraints.
    pub fn is_surely_empty(&self, stop: &Stop) -> Result<bool> {
        Program::new(&self.constraints, &vec![1.0; self.len]).is_surely_infeasible(stop)
    }

    /// The point on these coordinates that is nearest to 0.
    fn point_on(&self, coordinates: &[usize], stop: &Stop) -> Result<Option<Vec<Member>>> {
        let mut projection = Projection::new(self, coordinates, Cardinality::Ignored).until(stop.clone());
        let Some(point) = projection.nearest(&vec![0.0; coordinates.len()], &vec![1.0; coordinates.len()])
        else {
            return projection
                .stopped_by
                .map_or(Ok(None), |reason| Err(crate::runtime::stop::Stopped::error(reason)));
        };
        let members = coordinates.iter().zip(point).map(|(&at, amount)| Member { at, amount });
        let members: Vec<Member> = members.filter(|member| member.amount > 0.0).collect();
        Ok(self.meets_constraints(&members).then_some(members))
    }

    /// Some feasible point, with such values as `support` asks. An error names the constraints that no point meets.
    pub fn any_point(&self, support: Support<'_>, stop: &Stop) -> Result<Vec<Member>> {
        let spans = vec![1.0; self.len];
        match self.search_for_a_point(support, stop)? {
            Outcome::Point(point) => Ok(Member::non_zero(&point)),
            Outcome::Infeasible => Err(self.program(&spans, support).refusal(stop)),
            Outcome::Unbounded | Outcome::Undecided => Err(undecided()),
        }
    }

    /// A point that is checked with our own tolerances, or `Infeasible` if that is proven.
    pub fn search_for_a_point(&self, support: Support<'_>, stop: &Stop) -> Result<Outcome> {
        if let Some(point) = self.point_among_few(support, stop)? {
            return Ok(Outcome::Point(point));
        }

        // Ask the simplex method, and check its word.
        let spans = vec![1.0; self.len];
        let program = self.program(&spans, support);
        match program.any_point(stop)? {
            Outcome::Point(point) => {
                if let Some(point) = self.checked(point, support, stop)? {
                    return Ok(Outcome::Point(point));
                }
            }
            Outcome::Infeasible if program.is_surely_infeasible(stop)? => return Ok(Outcome::Infeasible),
            _ => {}
        }

        // The answer lies within that method's tolerances. These searches leave the minimums out.
        let outcome = match support {
            Support::Sets => self.enumerate(&spans, stop)?,
            Support::Steps(levels) => self.enumerate(levels, stop)?,
            Support::Amounts => self.try_each_support(stop)?,
        };
        Ok(match outcome {
            Outcome::Point(point) if !self.meets_minimums(&Member::non_zero(&point)) => Outcome::Undecided,
            outcome => outcome,
        })
    }

    fn program<'p>(&'p self, spans: &'p [f64], support: Support<'p>) -> Program<'p> {
        let combinatorial =
            Some(Combinatorial { k: self.k, is_exactly: self.is_exactly, support, minimums: &self.minimums });
        Program { combinatorial, ..Program::new(&self.constraints, spans) }
    }

    /// The simplex method's point with its small errors removed, if it is then feasible.
    fn checked(&self, mut point: Vec<f64>, support: Support<'_>, stop: &Stop) -> Result<Option<Vec<f64>>> {
        for (at, amount) in point.iter_mut().enumerate() {
            match support {
                Support::Sets => *amount = amount.round(),
                Support::Steps(levels) => *amount = (*amount * levels[at]).round() / levels[at].max(1.0),
                Support::Amounts if *amount < 0.5 * self.minimum(at) => *amount = 0.0,
                Support::Amounts => *amount = amount.max(self.minimum(at)),
            }
        }
        let mut members = Member::non_zero(&point);
        if !matches!(support, Support::Amounts) {
            return Ok(self.admits_as_answer(&members).then_some(point));
        }
        if self.admits(&members) {
            return Ok(Some(point));
        }
        members.sort_by(|a, b| b.amount.total_cmp(&a.amount));
        let largest: Vec<usize> = members.iter().take(self.k).map(|member| member.at).collect();
        let nearest = self.point_on(&largest, stop)?.filter(|members| self.meets_minimums(members));
        Ok(nearest.map(|members| Member::dense(&members, self.len)))
    }

    /// Projects onto each support of k coordinates in turn. There is no point if each is surely without one.
    fn try_each_support(&self, stop: &Stop) -> Result<Outcome> {
        let mut support: Vec<usize> = (0..self.k).collect();
        let mut outcome = Outcome::Infeasible;
        for _ in 0..MOST_SUPPORTS {
            if let Some(members) = self.point_on(&support, stop)? {
                return Ok(Outcome::Point(Member::dense(&members, self.len)));
            }
            let spans = vec![1.0; support.len()];
            if !Program::new(&self.constraints_on(&support), &spans).is_surely_infeasible(stop)? {
                outcome = Outcome::Undecided;
            }

            // The next support in lexicographic order.
            let Some(place) = (0..self.k).rfind(|&place| support[place] < self.len - self.k + place) else {
                return Ok(outcome);
            };
            let next = support[place] + 1;
            support.splice(place.., next..next + self.k - place);
        }
        Ok(Outcome::Undecided)
    }

    /// The constraints on some coordinates, which are numbered anew.
    pub fn constraints_on(&self, coordinates: &[usize]) -> Vec<Constraint> {
        let mut constraints: Vec<Constraint> = self.constraints.iter().map(Constraint::emptied).collect();
        for (place, &at) in coordinates.iter().enumerate() {
            for &(constraint, coefficient) in self.column(at) {
                constraints[constraint].entries.push((place, coefficient));
            }
        }
        constraints
    }

    /// Searches a sample, with the support of the least point that meets the constraints, which is a sparse one.
    fn point_among_few(&self, support: Support<'_>, stop: &Stop) -> Result<Option<Vec<f64>>> {
        let stride = self.len / SAMPLE.max(if self.is_exactly { 2 * self.k } else { 0 });
        if stride < 2 || self.has_minimums() {
            return Ok(None);
        }
        let spans = vec![1.0; self.len];
        let Outcome::Point(least) =
            Program::new(&self.constraints, &spans).maximize(&vec![-1.0; self.len], stop)?
        else {
            return Ok(None);
        };
        let few: Vec<usize> = (0..self.len).filter(|&at| at % stride == 0 || least[at] > 0.0).collect();

        let few_levels: Vec<f64>;
        let few_support = if let Support::Steps(levels) = support {
            few_levels = few.iter().map(|&at| levels[at]).collect();
            Support::Steps(&few_levels)
        } else {
            support
        };
        let constraints = self.constraints_on(&few);
        let program = Program {
            constraints: constraints.iter().collect(),
            most_nodes: MOST_NODES / SHARE_OF_NODES,
            ..self.program(&spans[..few.len()], few_support)
        };
        let Outcome::Point(found) = program.any_point(stop)? else { return Ok(None) };
        let members: Vec<Member> =
            few.into_iter().zip(found).map(|(at, amount)| Member { at, amount }).collect();
        self.checked(Member::dense(&members, self.len), support, stop)
    }
}
