//! Finds the stations, shots and surveys whose defect is no ordinary one, and frees them whole.
//!
//! Each defect has a prior with a narrow core and a wide tail. Given all else, the evidence for
//! the tail follows from the score `g = Uᵀ C⁻¹ d` and the information `G = Uᵀ C⁻¹ U` of its weighted
//! columns `U`, where `C` is the covariance that the prior and the noise give the data `d`. All scores
//! take one product. The information takes a solve for each column, and so is found only for the
//! candidates whose score stands out among their peers.

mod candidates;
mod choice;
mod information;
mod search;

pub(crate) use search::search;
