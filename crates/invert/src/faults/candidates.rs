//! The places that may be at fault, and how far the score of each stands out among its peers.

use model::statistics::median;
use model::{Block, BlockId, Defect, End, ModelSpace};

/// The median of the square of a normal deviate.
const MEDIAN_SQUARE: f64 = 0.455;
/// Fewer places say nothing of what is usual among them.
const MIN_PEERS: usize = 8;
/// One survey in so many is taken to have a fault of any one kind.
const SURVEYS_PER_FAULT: f64 = 4.0;
/// The date of a step is the best of about so many independent ones.
const DATES_TRIED: f64 = 10.0;
/// Little but its station's term can mimic a step, whose score keeps about this fraction of its variance.
const STEP_VARIANCE: f64 = 0.25;
/// A score whose square is a smaller fraction of its greatest variance is 0 but for rounding, as that
/// of a delay is that only differences bear on.
const ROUNDING: f64 = 1e-14;
/// Two wells tell only how their strings hang relative to each other. The receivers' is so many times
/// as likely to be off.
const RECEIVERS_FIRST: f64 = 20.0;
/// The odds of ground that is faster along the horizontal, as layers make it, and of the opposite.
const ANISOTROPY_ODDS: [f64; 2] = [1.0, 0.01];

/// The unknowns of one place that are freed together.
#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub(super) block: BlockId,
    pub(super) place: usize,
    pub(super) columns: Vec<usize>,
    /// The logarithm of the odds that it is at fault, before the data: with a positive score, and with a negative one.
    pub(super) prior_odds: [f64; 2],
    /// The variance that each of its scores would have if it were like its peers; 0 without peers.
    pub(super) usual_variances: Vec<f64>,
    /// By how much its squared scores, each over that variance, exceed their number. Without peers, each
    /// is taken over its greatest possible variance.
    pub(super) excess: f64,
    /// Whether that excess tells if it is worth a test.
    pub(super) has_peers: bool,
}

impl Candidate {
    /// Whether it is the delay of the station or the shot whose place `other` is.
    pub(super) fn is_delay_at(&self, other: &Self) -> bool {
        let end = match self.block {
            BlockId::StationDelays(_) => End::Receiver,
            BlockId::Defect(Defect::StationDelay(end)) => end,
            BlockId::Defect(Defect::ShotDelay) => End::Source,
            _ => return false,
        };
        (other.block, other.place) == (BlockId::Defect(Defect::Position(end)), self.place)
    }
}

/// All candidates. `squares` holds the squared norm of each weighted column. On the ground, a sensor's
/// height follows from its place.
pub(super) fn candidates(
    space: &ModelSpace,
    [scores, squares]: [&[f64]; 2],
    is_on_ground: bool,
) -> Vec<Candidate> {
    let mut all = Vec::new();
    for block in space.blocks().iter().filter(|block| can_be_at_fault(space, block)) {
        let is_position = matches!(block.id, BlockId::Defect(Defect::Position(_)));
        let width = if is_position && is_on_ground { 2 } else { block.width() };
        let of_place = |place: usize| {
            let own = block.columns().skip(place * block.width()).take(width);
            let of_s =
                space.phases.get(1).filter(|_| matches!(block.id, BlockId::StationDelays(_)));
            own.chain(of_s.and_then(|&phase| space.station_delay(phase, place as u32)))
        };
        let is_step = block.id == BlockId::Defect(Defect::ClockStep);
        let part = if is_step { STEP_VARIANCE } else { 1.0 };
        let places = 0..block.support.places();
        let mut variances = vec![Vec::new(); places.len()];
        for component in 0..of_place(0).count() {
            let peers = Vec::from_iter(places.clone().filter_map(|at| of_place(at).nth(component)));
            let usual = usual_variances(&peers, scores, squares);
            variances.iter_mut().zip(usual).for_each(|(own, usual)| own.push(usual));
        }
        let rivals = match block.id {
            BlockId::Defect(Defect::ClockStep) => {
                DATES_TRIED * space.stations_with_delays().max(places.len()) as f64
            }
            BlockId::Defect(
                Defect::StringDepth(End::Source) | Defect::EpochStringDepth(End::Source),
            ) => RECEIVERS_FIRST * places.len() as f64,
            _ => places.len() as f64,
        };
        for (place, variances) in places.zip(variances) {
            let seen = of_place(place).zip(variances).filter(|&(column, _)| squares[column] > 0.0);
            let (columns, usual_variances): (Vec<_>, Vec<_>) = seen.unzip();
            let excess = |(&j, &usual): (&usize, &f64)| {
                scores[j].powi(2) / if usual > 0.0 { usual } else { part * squares[j] } - 1.0
            };
            all.push(Candidate {
                block: block.id,
                place,
                prior_odds: match block.id {
                    BlockId::Defect(Defect::Anisotropy) => ANISOTROPY_ODDS.map(f64::ln),
                    _ => [-(SURVEYS_PER_FAULT * rivals).ln(); 2],
                },
                excess: columns.iter().zip(&usual_variances).map(excess).sum(),
                has_peers: is_step || usual_variances.iter().any(|&usual| usual > 0.0),
                columns,
                usual_variances,
            });
        }
    }
    all.retain(|candidate| !candidate.columns.is_empty());
    all
}

/// The delays of P and S are one candidate.
fn can_be_at_fault(space: &ModelSpace, block: &Block) -> bool {
    match block.id {
        BlockId::Defect(_) => true,
        BlockId::StationDelays(phase) => phase == space.phases[0],
        _ => false,
    }
}

/// The variance of each peer's score, as the scatter of all of them shows it (Efron 2004).
///
/// A score has the variance `1 / (1 / H + c)`, for the squared norm `H` of its column and the variance
/// `c` of what can mimic its unknown. Scores that exceed even that of `c = 0` are scaled as a whole.
fn usual_variances(peers: &[usize], scores: &[f64], squares: &[f64]) -> Vec<f64> {
    let seen =
        || peers.iter().filter(|&&j| squares[j] > 0.0 && scores[j].powi(2) > ROUNDING * squares[j]);
    if seen().count() < MIN_PEERS {
        return vec![0.0; peers.len()];
    }
    let middle = |value: &dyn Fn(f64, f64) -> f64| {
        median(seen().map(|&j| value(scores[j].powi(2), squares[j]))).unwrap_or(0.0)
    };
    let mimicry = middle(&|square, norm| MEDIAN_SQUARE / square - 1.0 / norm).max(0.0);
    let factor = middle(&|square, norm| square * (1.0 / norm + mimicry)) / MEDIAN_SQUARE;
    peers.iter().map(|&j| factor / (1.0 / squares[j] + mimicry)).collect()
}
