//! What a column's title means, and the unit that it names.

/// The columns that can give the time of a pick, by their precedence.
pub(super) const TIMES: [&str; 3] = ["travel_time", "arrival_time", "time"];
/// The columns that only some kinds of data have a use for.
pub(super) const OPTIONAL: [&str; 6] =
    ["residual", "velocity", "period", "orbit", "major_arc", "epoch"];

/// A unit, by its size in the smallest of its kind, so that conversions divide whole numbers.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(in crate::read) enum Unit {
    /// In tenths of a millimetre.
    Length(f64),
    /// In nanoseconds.
    Time(f64),
    /// In metres per second.
    Speed(f64),
    Degree,
    /// A degree to the west or to the south.
    ReversedDegree,
    Date,
}

impl Unit {
    pub(in crate::read) const METRE: Self = Self::Length(1e4);

    pub(in crate::read) fn of_length(unit: model::LengthUnit) -> Self {
        Self::of_metres(unit.metres())
    }

    pub(in crate::read) fn of_metres(metres: f64) -> Self {
        Self::Length(metres * 1e4)
    }

    pub(in crate::read) fn of_time(unit: model::TimeUnit) -> Self {
        Self::Time(1e9 / unit.per_second())
    }

    pub(in crate::read) fn of_speed(units: model::Units) -> Self {
        Self::Speed(units.length.metres() * units.time.per_second())
    }

    pub(in crate::read) fn named(word: &str) -> Option<Self> {
        Some(match word {
            "km" | "kilometres" | "kilometers" | "kmbsl" => Self::Length(1e7),
            "m" | "metres" | "meters" | "metre" | "meter" | "masl" | "mbsl" => Self::METRE,
            "cm" => Self::Length(100.0),
            "mm" => Self::Length(10.0),
            "ft" | "feet" => Self::Length(3048.0),
            "s" | "sec" | "secs" | "second" | "seconds" => Self::Time(1e9),
            "ms" | "msec" | "milliseconds" => Self::Time(1e6),
            "us" | "µs" | "μs" | "usec" | "microseconds" => Self::Time(1e3),
            "ns" | "nanoseconds" => Self::Time(1.0),
            "kms" | "kmps" | "kmsec" => Self::Speed(1e3),
            "mps" => Self::Speed(1.0),
            "mns" => Self::Speed(1e9),
            "deg" | "degree" | "degrees" | "dd" | "wgs84" => Self::Degree,
            "utc" | "gmt" | "iso" => Self::Date,
            _ => return None,
        })
    }

    /// The unit of a latitude or a longitude, which may name its hemisphere.
    fn of_angle(word: &str) -> Option<Self> {
        let unit = ["degrees", "degree", "deg"].iter().find_map(|unit| word.strip_prefix(unit));
        match unit.unwrap_or(word) {
            "" | "d" | "n" | "north" | "e" | "east" | "dms" => Some(Self::Degree),
            "w" | "west" | "south" => Some(Self::ReversedDegree),
            "s" if unit.is_some() => Some(Self::ReversedDegree),
            _ => Self::named(word).filter(|unit| *unit == Self::Degree),
        }
    }

    /// The ratio that takes a value from this unit to another of its kind, as `[times, over]`.
    pub(in crate::read) fn ratio_to(self, wanted: Self) -> Option<[f64; 2]> {
        let (from, to) = match (self, wanted) {
            (Self::Length(from), Self::Length(to))
            | (Self::Time(from), Self::Time(to))
            | (Self::Speed(from), Self::Speed(to)) => (from, to),
            // Without its stroke, m/s is spelled like milliseconds.
            (Self::Time(1e6), Self::Speed(to)) => (1.0, to),
            (Self::ReversedDegree, Self::Degree) => return Some([-1.0, 1.0]),
            _ => return (self == wanted).then_some([1.0; 2]),
        };
        Some(if from >= to { [from / to, 1.0] } else { [1.0, to / from] })
    }
}

/// Gives the standard name of a title that is in lower case, without blanks or signs.
pub(in crate::read) type Vocabulary<'a> = &'a dyn Fn(&str) -> Option<String>;

#[derive(Debug, Clone, PartialEq)]
pub(in crate::read) struct Meaning {
    pub(in crate::read) name: String,
    pub(in crate::read) unit: Option<Unit>,
}

fn words(title: &str) -> Vec<String> {
    let title = title.replace('°', " deg");
    let words = title.split(|letter: char| !letter.is_alphanumeric());
    words.filter(|word| !word.is_empty()).map(str::to_lowercase).collect()
}

/// A title in lower case, without blanks or signs.
pub(in crate::read) fn plain(title: &str) -> String {
    words(title).concat()
}

/// The meaning of a title, whose last one or two words may be a unit.
pub(in crate::read) fn meaning(title: &str, vocabulary: Vocabulary) -> Option<Meaning> {
    if title.len() > 100 || title.contains('%') {
        return None;
    }
    let words = words(title);
    let with_unit = |count: usize| {
        let (name, unit) = words.split_at(words.len().checked_sub(count)?);
        let name = vocabulary(&name.concat())?;
        let is_angle = name.ends_with("lat") || name.ends_with("lon");
        let named = if is_angle { Unit::of_angle } else { Unit::named };
        let unit = if count == 0 { None } else { Some(named(&unit.concat())?) };
        Some(Meaning { name, unit })
    };
    // `t (s)` is a time in seconds, but `ts` is that of S, and `x_s` belongs to the source.
    // A standard name that ends like a unit is itself.
    let is_whole = words.first().is_some_and(|word| matches!(word.as_str(), "x" | "y" | "z"))
        || (vocabulary(&words.concat()) == Some(words.join("_"))
            && words.last().is_some_and(|last| last != "second"));
    let order = if is_whole { [0, 1, 2] } else { [2, 1, 0] };
    order.into_iter().find_map(with_unit)
}

/// The unit with which a title ends, whatever it means.
pub(super) fn unit_of(title: &str) -> Option<Unit> {
    match &words(title)[..] {
        [_, .., last] => Unit::named(last),
        _ => None,
    }
}

/// Standard names, each with its spellings between blanks.
pub(super) type Synonyms = &'static [(&'static str, &'static str)];

pub(super) fn look_up(synonyms: Synonyms, word: &str) -> Option<&'static str> {
    synonyms
        .iter()
        .find(|(_, others)| others.contains(word) && others.split(' ').any(|other| other == word))
        .map(|(name, _)| *name)
}

const ENDS: Synonyms = &[
    (
        "source",
        "source src event ev evt eq quake earthquake hypo hypocentre hypocenter origin shot transmitter tx",
    ),
    ("receiver", "receiver rec rcv rcvr recv station sta stat stn st geophone sensor rx"),
];
const PLACES: Synonyms = &[
    ("x", "x east easting"),
    ("y", "y north northing"),
    ("z", "z depth dep dp"),
    ("elevation", "elevation elev ele el height alt altitude"),
    ("lat", "lat latitude la latd latdeg"),
    ("lon", "lon long lng longitude lo lond londeg"),
];
const OTHERS: Synonyms = &[
    ("source", "evid orid cuspid publicid"),
    // Alone it is a coordinate, as `sx` is; in `rx_x` it is the receiver.
    ("receiver_x", "rx"),
    ("id", "id code"),
    ("name", "name"),
    // These yield to the names above, for a table may have both.
    ("source_index", "eventindex eventidx"),
    ("index", "idx"),
    ("type", "type"),
    ("source_type", "eventtype evtype etype sourcetype"),
    ("time_weight", "timeweight"),
    ("modelled_time", "modelledtime"),
    ("used", "used use valid timeused isused"),
    ("rejected", "rejected reject excluded exclude"),
    ("status", "status evaluationstatus"),
    ("time", "time t datetime timestamp isotime"),
    ("travel_time", "traveltime tt ttime tobs obstime observed observedtime firstbreak"),
    ("p_time", "tp ptime timep ttp ptraveltime traveltimep parrival parrivaltime"),
    ("s_time", "ts stime tts straveltime sarrival sarrivaltime"),
    ("arrival_time", "arrivaltime arrival picktime pick phasetime onsettime arrtime timepick"),
    ("origin_time", "origintime origin ot otime t0 eventtime sourcetime shottime origindatetime"),
    ("date", "date origindate eventdate"),
    ("arrival_date", "arrivaldate pickdate"),
    ("s_minus_p", "sminusp tstp sptime"),
    ("lower_sigma", "loweruncertainty timeloweruncertainty lowererror"),
    ("upper_sigma", "upperuncertainty timeupperuncertainty uppererror"),
    ("earliest", "earliest tmin"),
    ("latest", "latest tmax"),
    ("phase", "phase pha phasehint phasetype phasename wave"),
    (
        "sigma",
        "sigma error err std stddev stderr sd uncertainty unc timeerror timeuncertainty pickerror pickuncertainty terr",
    ),
    ("weight", "weight wt wgt"),
    ("class", "class qualityclass weightclass weightcode"),
    ("network", "network net networkcode"),
    ("location", "location loc locationcode"),
    ("channel", "channel cha chan channelcode"),
    ("start", "start starttime startdate ondate"),
    ("end", "end endtime enddate offdate"),
    ("p_delay", "pdelay delay delayp pcorrection"),
    ("s_delay", "sdelay delays scorrection"),
    ("residual", "residual resid relativeresidual timeresidual ttresidual"),
    ("velocity", "velocity phasevelocity groupvelocity vel speed"),
    ("period", "period"),
    ("orbit", "orbit arc"),
    ("major_arc", "majorarc"),
    ("epoch", "epoch"),
    // The two stations of a correlation.
    ("source", "station1 sta1"),
    ("source_lat", "lat1 latitude1"),
    ("source_lon", "lon1 longitude1"),
    ("receiver", "station2 sta2"),
    ("receiver_lat", "lat2 latitude2"),
    ("receiver_lon", "lon2 longitude2"),
];

/// The parts of a date and of a time of day.
const TIME_PARTS: Synonyms = &[
    ("year", "year yr yyyy"),
    ("month", "month mo mon"),
    ("day", "day dy"),
    ("day_of_year", "dayofyear doy jday julday julianday"),
    ("hour", "hour hr hh"),
    ("minute", "minute min mi"),
    ("hour_minute", "hourminute hhmm hrmn hrmin"),
    ("second", "second sec seconds sc"),
    ("millisecond", "millisecond msec"),
];
/// Whose time such a part is.
const TIME_OWNERS: Synonyms = &[
    ("origin", "origin orig ot event ev"),
    ("arrival", "arrival arr pick"),
    ("p", "p parr parrival ppick"),
    ("s", "s sarr sarrival spick"),
];

/// The vocabulary of picks, events and stations. A coordinate may carry its end before or after it,
/// and a part of a time its owner.
pub(in crate::read) fn survey(word: &str) -> Option<String> {
    if let Some(name) =
        look_up(OTHERS, word).or(look_up(PLACES, word)).or(look_up(TIME_PARTS, word))
    {
        return Some(name.into());
    }
    let joined = |end: &str, rest: &str| {
        let letter = matches!(rest, "x" | "y" | "z")
            .then(|| look_up(&[("source", "s"), ("receiver", "r g")], end));
        let end = letter.flatten().or(look_up(ENDS, end))?;
        match look_up(PLACES, rest) {
            Some(place) => Some(format!("{end}_{place}")),
            None if matches!(rest, "pos" | "position") => Some(format!("{end}_position")),
            None => ["", "id", "name", "code", "no", "number"].contains(&rest).then(|| end.into()),
        }
    };
    let cuts = word.char_indices().map(|(at, _)| word.split_at(at));
    let owned = |owner: &str, part: &str| {
        Some(format!("{}_{}", look_up(TIME_OWNERS, owner)?, look_up(TIME_PARTS, part)?))
    };
    let either = |(a, b)| {
        joined(a, b).or_else(|| joined(b, a)).or_else(|| owned(a, b)).or_else(|| owned(b, a))
    };
    cuts.into_iter().find_map(either)
}

/// The vocabulary of layered models.
pub(in crate::read) fn layers(word: &str) -> Option<String> {
    const LAYERS: Synonyms = &[
        ("top", "top depth z topdepth depthtop layertop ztop depthtotop"),
        ("thickness", "thickness thick h"),
        ("vp", "vp velocity v vel speed pvelocity pvel velocityp vpfinal vpiso pwavevelocity"),
        ("vpv", "vpv"),
        ("vs", "vs svelocity svel velocitys vsfinal vsiso swavevelocity"),
        ("vsv", "vsv"),
        ("vp_vs", "vpvs ratio vpvsratio"),
    ];
    look_up(LAYERS, word).map(String::from)
}
