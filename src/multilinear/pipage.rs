//! Pipage rounding (Ageev and Sviridenko 2004; Călinescu, Chekuri, Pál and Vondrák 2011).
//!
//! The multilinear extension is convex along 1ₐ − 1ᵦ. So mass can move between two fractional coordinates of a group,
//! until one of them is 0 or 1, at no loss: to the better end, or to a random one that keeps the mean. Going through a
//! group in order leaves at most one coordinate *open*, that is fractional, at a time.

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
///
/// # Errors
/// If a group's sum is above its capacity, or an id is in no group.
pub fn pipage(x: &SparseVector, partition: &Partition, seed: u64) -> Result<SparseVector> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut chosen = Vec::new();
    for shares in partition.split(x)? {
        let mut open_id = 0;
        let mut open_share = 0;
        for (id, share) in shares {
            // This chance keeps the new coordinate's mean at its share.
            let (high, low) = ends(open_share + share);
            let raises_new = high == low || random.random_range(0..high - low) < share - low;
            let (raised, lowered) = if raises_new { (id, open_id) } else { (open_id, id) };
            if high == ONE {
                chosen.push(raised);
                open_id = lowered;
                open_share = low;
            } else {
                open_id = raised;
                open_share = high;
            }
        }
        if random.random_range(0..ONE) < open_share {
            chosen.push(open_id);
        }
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
///
/// # Errors
/// As [`pipage`], and if the objective is not multilinear or refuses a row.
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
        let (first, second) = items.split_at(items.len() / 2);
        let chosen_before = self.chosen.len();

        // The first half is rounded with the second as it is, and the second with what the first has become.
        let mut with_second = rest.clone();
        for item in second {
            self.objective.add(&mut with_second, item.element, fraction(item.share));
        }
        self.settle(with_second, first)?;
        for &element in &self.chosen[chosen_before..] {
            self.objective.add(&mut rest, element, 1.0);
        }
        self.settle(rest, second)
    }

    fn visit(&mut self, mut rest: AnyState, item: Item<'e>) -> Result<()> {
        let (high, low) = ends(item.share + self.open.map_or(0, |open| open.1));
        let mut raised = item.element;
        let mut lowered = None;
        if let Some((open, _)) = self.open {
            // F is multilinear, so the two ends differ only in the terms with one of the two alone.
            let is_open_better =
                gain_at(self.objective, &rest, open, 1.0)? > gain_at(self.objective, &rest, raised, 1.0)?;
            lowered = Some(if is_open_better { std::mem::replace(&mut raised, open) } else { open });
        }
        self.open = Some((raised, high));
        if high == ONE {
            self.objective.add(&mut rest, raised, 1.0);
            self.chosen.push(raised);
            self.open = if low > 0 { lowered.map(|element| (element, low)) } else { None };
        }

        // F is linear in a group's last open coordinate, so its better end loses nothing.
        if item.ends_group
            && let Some((last, _)) = self.open.take()
            && gain_at(self.objective, &rest, last, 1.0)? > 0.0
        {
            self.chosen.push(last);
        }
        Ok(())
    }
}
