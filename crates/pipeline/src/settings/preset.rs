//! Presets: sets of defaults for a kind of survey, which any key overrides.

use model::SurveyKind;
use toml::{Table, Value};

use super::data;
use super::overrides::merge;

const MATERN: &str = "invert = { prior = 'matern', passes = 20 }";
const OF_ALL: &str = "grid.basis = 'nodes'\ninvert = { robust = 'student', defects = true }";
const OF_LOCAL: &str = "reference.fit = true\nraytrace.keep_method = true";

/// `given`, laid over the defaults of the preset that it names.
pub(super) fn over_defaults(given: Table) -> Table {
    let named = given.get("preset").cloned().map(Value::try_into::<SurveyKind>);
    let at = |section: &str, key: &str| match section {
        "data" => data::sets(&given).iter().find_map(|set| set.get(key)),
        _ => given.get(section)?.get(key),
    };
    let has_files = !given.contains_key("synthetic");
    let only_relocates = at("invert", "velocities").is_some_and(|own| own.as_bool() != Some(true));
    let mut defaults = Vec::from_iter(only_relocates.then_some("resolution.methods = []"));
    if let Some(Ok(preset)) = named {
        defaults.extend([MATERN, OF_ALL]);
        defaults.extend(preset.is_local().then_some(OF_LOCAL));
        // Velocities that do not vary sideways take the quickest tracer that is exact for them.
        defaults.extend(
            (preset.is_local() && !only_relocates).then_some("raytrace.method = 'eikonal'"),
        );
        let [of_all, of_files] = match preset {
            SurveyKind::Earthquakes => [
                "invert = { hypocentres = true, station_terms = true }",
                "data = { phase = 'PS', merge_duplicates = true }",
            ],
            SurveyKind::Refraction => ["invert.station_terms = true", "data.shots = true"],
            SurveyKind::Crosshole => ["", "data.shots = true"],
            SurveyKind::Teleseismic => [
                "invert = { hypocentres = true, station_terms = true }",
                "data = { kind = 'teleseismic', phase = 'PS', merge_duplicates = true }",
            ],
            SurveyKind::SurfaceWaves => {
                ["invert.station_terms = true", "data.kind = 'surface-waves'"]
            }
            _ => ["", ""],
        };
        defaults.push(of_all);
        defaults.extend([of_files, "data.epochs = true"].into_iter().filter(|_| has_files));
        // Without it, x and y alone would ask for a map, in which no ray can dive.
        let has_map = at("grid", "y").or(at("grid", "lat")).is_some();
        defaults
            .extend((has_map && preset != SurveyKind::SurfaceWaves).then_some("grid.z = 'auto'"));
    } else if [("data", "epochs"), ("synthetic", "epochs"), ("prior", "change")]
        .into_iter()
        .any(|(section, key)| at(section, key).is_some_and(|value| value.as_bool() != Some(false)))
    {
        // Only this prior knows of time.
        defaults.push(MATERN);
        defaults.extend(has_files.then_some("data.epochs = true"));
    }
    if named.is_none() && at("data", "differential").or(at("data", "neighbours")).is_some() {
        // Only its passes estimate the noise of each kind of data.
        defaults.extend([MATERN, "invert = { robust = 'student', hypocentres = true }"]);
    }
    if at("data", "differential").is_some() && at("data", "picks").is_none() {
        // Delays cancel in differences, which also see too little of the structure to estimate its size.
        defaults.push("invert.station_terms = false\nprior = { amplitude = 5, vp_vs = 2.5 }");
    }
    let kind = named.and_then(Result::ok).map(|kind| ("survey".into(), kind.name().into()));
    let mut table = Table::from_iter(kind);
    defaults.iter().for_each(|text| merge(&mut table, &text.parse().expect("it is TOML")));
    let of_each_set = table.get("data").and_then(Value::as_table).cloned().unwrap_or_default();
    merge(&mut table, &given);
    let listed = table.get_mut("data").and_then(Value::as_array_mut).into_iter().flatten();
    for set in listed.filter_map(Value::as_table_mut) {
        let own = std::mem::replace(set, of_each_set.clone());
        merge(set, &own);
    }
    table
}
