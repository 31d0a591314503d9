//! The names of choices, which are the same in every language.

use crate::methods::Offline;
use crate::model::options::{Algorithm, LineSearch};
use crate::multilinear::Rounding;
use crate::objective::Saturation;

/// A choice with the same name in every language. C numbers the choices in this order, so a new
/// one goes at the end.
pub(crate) trait Named: Copy + PartialEq + Send + Sync + 'static {
    const WHAT: &'static str;
    const NAMES: &'static [(&'static str, Self)];

    fn from_name(name: &str) -> crate::Result<Self> {
        find(Self::WHAT, name, Self::NAMES.iter().copied())
    }
}

/// The entry with a name, in which `_` and `-` are alike.
pub(super) fn find<T>(
    what: &'static str,
    name: &str,
    entries: impl Iterator<Item = (&'static str, T)> + Clone,
) -> crate::Result<T> {
    let found = entries.clone().find(|entry| entry.0.replace('_', "-") == name.replace('_', "-"));
    found.map(|entry| entry.1).ok_or_else(|| {
        let names: Vec<&str> = entries.map(|entry| entry.0).collect();
        let name: String = name.chars().take(40).collect();
        crate::Error::InvalidParameter {
            name: what,
            reason: format!("must be one of {}, not {name:?}", names.join(", ")),
        }
    })
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum KernelName {
    Linear,
    Rbf,
    Precomputed,
    Cosine,
    Euclidean,
    Distances,
}

macro_rules! named {
    ($($type:ident as $what:literal { $($name:literal => $variant:ident),+ })+) => {$(
        impl Named for $type {
            const WHAT: &'static str = $what;
            const NAMES: &'static [(&'static str, Self)] = &[$(($name, Self::$variant)),+];
        }
    )+};
}

named! {
    KernelName as "kernel" {
        "linear" => Linear, "rbf" => Rbf, "precomputed" => Precomputed,
        "cosine" => Cosine, "euclidean" => Euclidean, "distances" => Distances
    }
    Saturation as "curve" {
        "hill" => Hill, "exponential" => Exponential, "tanh" => Tanh, "power" => Power, "log" => Log
    }
    Algorithm as "algorithm" {
        "stream" => Stream, "multilinear" => Multilinear, "offline" => Offline,
        "double-greedy" => DoubleGreedy, "frank-wolfe" => FrankWolfe
    }
    Offline as "offline" {
        "auto" => Auto, "greedy" => Greedy, "stochastic" => Stochastic, "random-greedy" => RandomGreedy,
        "guided" => Guided, "exact" => Exact
    }
    LineSearch as "line search" { "auto" => Auto, "grid" => Grid }
    Rounding as "rounding" { "pipage" => Pipage, "swap" => Swap }
}
