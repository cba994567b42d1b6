//! The names of phases, as bulletins and pickers spell them.

use model::{Phase, Route};

/// The label of a time of S that counts from the P at its station.
pub(super) const S_MINUS_P: &str = "S-P";
/// The branch that marks such a time until its P is added.
pub(super) const AFTER_P: u8 = b'-';

/// What the label of a pick says.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Label {
    /// The wave that arrives.
    pub(super) phase: Phase,
    /// The letter after a first arrival, as in Pg and Pn, or 0.
    pub(super) branch: u8,
    pub(super) route: Route,
    /// The class with which a remark such as IPU2 ends.
    pub(super) class: Option<f64>,
}

impl Label {
    /// Reads a name such as Pg or PcP, alone or with an onset, a polarity and a class, as in `iPg`,
    /// `e(P)` and `EPD1`. None if no ray can be traced for it.
    #[inline]
    pub(super) fn parse(text: &str) -> Option<Self> {
        Self::of_name(text).or_else(|| Self::of_remark(text))
    }

    #[inline]
    fn of_name(name: &str) -> Option<Self> {
        let (wave, rest) = name.split_at_checked(1)?;
        let phase = match wave {
            "P" | "p" => Phase::P,
            "S" | "s" => Phase::S,
            _ => return None,
        };
        let first = |branch| Some(Self { phase, branch, route: Route::FIRST, class: None });
        match rest.as_bytes() {
            [] => first(0),
            [branch] if b"gnb*1".contains(&branch.to_ascii_lowercase()) => {
                first(branch.to_ascii_lowercase())
            }
            [b'H' | b'h' | b'V' | b'v'] if phase == Phase::S => first(0),
            _ if name.eq_ignore_ascii_case(S_MINUS_P) => first(AFTER_P),
            _ if rest.trim_start_matches(['-', '_', ' ']).eq_ignore_ascii_case("wave") => first(0),
            _ => Route::named(name).map(|(route, phase)| Self {
                phase,
                branch: 0,
                route,
                class: None,
            }),
        }
    }

    fn of_remark(text: &str) -> Option<Self> {
        let after_onset = text.strip_prefix(['I', 'i', 'E', 'e']);
        let name = after_onset.unwrap_or(text).trim_matches([' ', '_', '(', ')', '?']);
        let class = name.chars().last().and_then(|last| last.to_digit(10));
        let name = &name[..name.len() - usize::from(class.is_some())];
        // Without an onset or a polarity, P2 may be a second arrival and Pc the start of PcP.
        let polarities = if after_onset.is_some() { "UDC+-. udc" } else { "UDC+-. " };
        let is_whole = after_onset.is_some() || class.is_none();
        let label = Self::of_name(name)
            .filter(|_| is_whole)
            .or_else(|| Self::of_name(name.strip_suffix(|last| polarities.contains(last))?))?;
        Some(Self { class: class.map(f64::from), ..label })
    }
}

/// The wave of a label that names a first arrival. Later phases, such as PmP and pP, have none.
pub(super) fn first_arrival(text: &str) -> Option<Phase> {
    let label = Label::parse(text)?;
    (label.route == Route::FIRST && label.branch != AFTER_P).then_some(label.phase)
}
