//! Pipage rounding (Ageev and Sviridenko 2004; Călinescu, Chekuri, Pál and Vondrák 2011).

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rustc_hash::FxHashMap;

use super::Partition;
use super::partition::ONE;
use crate::data::{Element, Rows};
use crate::error::{Error, Result};
use crate::objective::point::{gain_at, members_of};
use crate::objective::{AnyObjective, AnyState, Objective};
use crate::vector::SparseVector;

/// Rounds x to a set that the partition allows, by moving mass between two coordinates at a time.
///
/// - Needs: each group's coordinates sum to at most its capacity; they need not sum to an integer.
/// - Guarantees: each e is chosen with probability xₑ, and E f(S) ≥ F(x) for every submodular f.
/// - Costs: one random number for each coordinate of the support.
pub fn pipage(x: &SparseVector, partition: &Partition, seed: u64) -> Result<SparseVector> {
    let (mut random, mut chosen) = (ChaCha8Rng::seed_from_u64(seed), Vec::new());
    for shares in partition.split(x)? {
        let mut open = (0, 0);
        for (id, share) in shares {
            let (high, low) = ends(open.1 + share);
            let raises_new = high == low || random.random_range(0..high - low) < share - low;
            let (raised, lowered) = if raises_new { (id, open.0) } else { (open.0, id) };
            open = if high == ONE { (lowered, low) } else { (raised, high) };
            chosen.extend((high == ONE).then_some(raised));
        }
        chosen.extend((random.random_range(0..ONE) < open.1).then_some(open.0));
    }
    Ok(SparseVector::indicator(chosen))
}

/// The two coordinates once mass `total` is pushed as far as it goes into one of them.
fn ends(total: u64) -> (u64, u64) {
    (total.min(ONE), total.saturating_sub(ONE))
}

/// Pipage rounding that always moves to the better end, so that f(S) ≥ F(x) every time.
///
/// - Needs: a multilinear objective such as [`Cut`](crate::objective::Cut), or a
///   [`Multilinear`](super::Multilinear); where that samples, the bound holds only up to its error.
/// - Costs: O(s log s) additions and 2s gains, for a support of size s.
pub fn pipage_deterministic(
    extension: &impl Objective,
    rows: &Rows<'_>,
    x: &SparseVector,
    partition: &Partition,
) -> Result<SparseVector> {
    let objective = AnyObjective::borrow(extension);
    if !objective.properties().multilinear || objective.properties().set_function {
        return Err(Error::unsupported(
            "deterministic pipage needs the multilinear extension: wrap the objective in Multilinear",
        ));
    }
    pipage_by_gains(&objective, &members_of(&objective, rows, x)?, partition)
}

pub(crate) fn pipage_by_gains(
    objective: &AnyObjective<'_>,
    x: &[(Element<'_>, f64)],
    partition: &Partition,
) -> Result<SparseVector> {
    let elements: FxHashMap<usize, Element<'_>> =
        x.iter().map(|&(element, _)| (element.id(), element)).collect();
    let mut items = Vec::new();
    for shares in partition.split(&SparseVector::new(x.iter().map(|&(element, x)| (element.id(), x)))?)? {
        for (at, &(id, share)) in shares.iter().enumerate() {
            items.push(Item { element: elements[&id], share, ends_group: at + 1 == shares.len() });
        }
    }
    let mut walk = Walk { objective, open: None, chosen: Vec::new() };
    walk.settle(objective.empty(), &items)?;
    Ok(SparseVector::indicator(walk.chosen.iter().map(|element| element.id())))
}

#[derive(Clone, Copy)]
struct Item<'e> {
    element: Element<'e>,
    share: u64,
    ends_group: bool,
}

struct Walk<'w, 'e> {
    objective: &'w AnyObjective<'w>,
    /// The one coordinate that has been visited and is still fractional.
    open: Option<(Element<'e>, u64)>,
    chosen: Vec<Element<'e>>,
}

fn fraction(share: u64) -> f64 {
    share as f64 / ONE as f64
}

impl<'e> Walk<'_, 'e> {
    /// Visits `items` in order. `rest` holds every other coordinate but the open one.
    fn settle(&mut self, mut rest: AnyState, items: &[Item<'e>]) -> Result<()> {
        if items.len() <= 1 {
            return items.first().map_or(Ok(()), |&item| self.visit(rest, item));
        }
        let ((first, second), settled) = (items.split_at(items.len() / 2), self.chosen.len());
        let mut with_second = rest.clone();
        second
            .iter()
            .for_each(|item| self.objective.add(&mut with_second, item.element, fraction(item.share)));
        self.settle(with_second, first)?;
        self.chosen[settled..].iter().for_each(|&element| self.objective.add(&mut rest, element, 1.0));
        self.settle(rest, second)
    }

    fn visit(&mut self, mut rest: AnyState, item: Item<'e>) -> Result<()> {
        let (high, low) = ends(item.share + self.open.map_or(0, |open| open.1));
        let (mut raised, mut lowered) = (item.element, None);
        if let Some((open, _)) = self.open {
            // F is multilinear, so the two ends differ only in the terms with one of the two alone.
            let is_open_better =
                gain_at(self.objective, &rest, open, 1.0)? > gain_at(self.objective, &rest, raised, 1.0)?;
            (raised, lowered) = if is_open_better { (open, Some(raised)) } else { (raised, Some(open)) };
        }
        self.open = Some((raised, high));
        if high == ONE {
            self.objective.add(&mut rest, raised, 1.0);
            self.chosen.push(raised);
            self.open = lowered.filter(|_| low > 0).map(|element| (element, low));
        }
        if let Some((last, _)) = self.open.take_if(|_| item.ends_group)
            && gain_at(self.objective, &rest, last, 1.0)? > 0.0
        {
            self.chosen.push(last);
        }
        Ok(())
    }
}
