//! Options as a programmer wants to see them.

use std::fmt;

use super::Options;

/// The caller's own solver, oracle and callbacks show only as being there.
impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let constraints = &self.constraints;
        let given: Vec<(usize, f64)> = self.given.iter().map(|(element, x)| (element.id, *x)).collect();
        f.debug_struct("Options")
            .field("k", &self.k)
            .field("exactly", &self.exactly)
            .field("discrete", &self.discrete)
            .field("integer", &self.integer)
            .field("lower", &self.lower)
            .field("upper", &self.upper)
            .field("minimum", &self.minimum)
            .field("start", &self.start)
            .field("given", &given)
            .field("total", &constraints.total)
            .field("weights", &constraints.weights)
            .field("groups", &constraints.groups)
            .field("constraints", &constraints.linear)
            .field("has_oracle", &constraints.oracle.is_some())
            .field("algorithm", &self.algorithm)
            .field("offline", &self.built_in)
            .field("epsilon", &self.epsilon)
            .field("tau", &self.tau)
            .field("thesis_parameters", &self.thesis_parameters)
            .field("line_search", &self.line_search)
            .field("low_memory", &self.low_memory)
            .field("buffer", &self.buffer)
            .field("rounding", &self.rounding)
            .field("samples", &self.samples)
            .field("steps", &self.steps)
            .field("effort", &self.effort)
            .field("search_limit", &self.search_limit)
            .field("gap", &self.gap)
            .field("bound", &self.bound)
            .field("seed", &self.seed)
            .field("threads", &self.threads)
            .field("time_limit", &self.time_limit)
            .field("max_calls", &self.max_calls)
            .field("has_interrupt", &self.interrupt.is_some())
            .field("has_progress", &self.listener.is_some())
            .finish()
    }
}
