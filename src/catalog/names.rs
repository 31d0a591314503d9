use super::{KernelName, Kind};
use crate::multilinear::Rounding;
use crate::offline::Offline;
use crate::options::{Algorithm, LineSearch};

/// A choice with the same name in every language. C numbers the choices in this order, so a new
/// one goes at the end.
pub(crate) trait Named: Copy + PartialEq + Send + Sync + 'static {
    const WHAT: &'static str;
    const NAMES: &'static [(&'static str, Self)];

    fn name(self) -> &'static str {
        Self::NAMES.iter().find(|named| named.1 == self).map_or("", |named| named.0)
    }

    #[cfg(any(feature = "cli", feature = "python"))]
    fn from_name(name: &str) -> crate::Result<Self> {
        let found = Self::NAMES.iter().find(|named| named.0 == name.replace('_', "-"));
        found.map(|named| named.1).ok_or_else(|| {
            let names: Vec<&str> = Self::NAMES.iter().map(|named| named.0).collect();
            let reason = format!("must be one of {}, not {name:?}", names.join(", "));
            crate::Error::InvalidParameter { name: Self::WHAT, reason }
        })
    }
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
    Kind as "objective" {
        "revenue" => Revenue, "budget" => Budget, "log-det" => LogDet, "features" => Features,
        "quadratic" => Quadratic, "cut" => Cut, "coverage" => Coverage,
        "facility-location" => FacilityLocation, "entropy" => Entropy
    }
    KernelName as "kernel" { "linear" => Linear, "rbf" => Rbf, "precomputed" => Precomputed }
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
