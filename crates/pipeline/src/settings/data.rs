//! Changes to `[[data]]`: `data.2.sigma` is a key of the second set, and `data.sigma` one of every set.

use import::DataSets;
use toml::{Table, Value};

use super::overrides::{is_default, merge};

/// Lays `changes` over the table of an experiment, key by key.
pub(super) fn apply(experiment: &mut Table, changes: &Table) {
    let mut changes = changes.clone();
    if let Some(Value::Table(of_data)) = changes.get("data") {
        let sets = changed_sets(experiment.remove("data"), of_data);
        experiment.insert("data".into(), sets);
        changes.remove("data");
    }
    merge(experiment, &changes);
}

fn changed_sets(data: Option<Value>, changes: &Table) -> Value {
    let mut sets = match data {
        Some(Value::Array(sets)) if !sets.is_empty() => sets,
        Some(Value::Table(only)) => vec![only.into()],
        _ => vec![Table::new().into()],
    };
    let index =
        |key: &str| key.parse::<usize>().ok()?.checked_sub(1).filter(|&n| n < DataSets::MAX);
    let mut of_all = changes.clone();
    of_all.retain(|key, _| index(key).is_none());
    let numbered = || changes.iter().filter_map(|(key, change)| Some((index(key)?, change)));
    let count = numbered().map(|(index, _)| index + 1).fold(sets.len(), usize::max);
    sets.resize(count, Table::new().into());
    sets.iter_mut().filter_map(Value::as_table_mut).for_each(|set| merge(set, &of_all));
    for (index, change) in numbered() {
        match (&mut sets[index], change) {
            (Value::Table(set), Value::Table(change)) => merge(set, change),
            (set, change) => *set = change.clone(),
        }
    }
    sets.retain(|set| !is_default(set));
    if sets.len() == 1 { sets.remove(0) } else { sets.into() }
}

/// The tables of the data sets in an experiment.
pub(super) fn sets(experiment: &Table) -> &[Value] {
    match experiment.get("data") {
        Some(Value::Array(sets)) => sets,
        only => only.map_or(&[], std::slice::from_ref),
    }
}

/// A key as the user writes it, from serde's path: `data[1].sigma` is `data.2.sigma`.
pub(super) fn numbered_key(path: String) -> String {
    let numbered = path.strip_prefix("data[").and_then(|rest| {
        let (index, key) = rest.split_once(']')?;
        Some(format!("data.{}{key}", index.parse::<usize>().ok()? + 1))
    });
    numbered.unwrap_or(path)
}

/// The key of all sets that a key of one belongs to: `data.sigma` for `data.2.sigma`.
pub(super) fn unnumbered_key(key: &str) -> Option<String> {
    let (number, key) = key.strip_prefix("data.")?.split_once('.')?;
    number.parse::<usize>().is_ok().then(|| format!("data.{key}"))
}

#[cfg(test)]
mod tests {
    use crate::{Override, Plan, Source};

    const TWO: &str = "[[data]]\npicks = '/a'\nsigma = 1\n[[data]]\npicks = '/b'\n";

    fn plan(text: &str, changes: &[(&str, &str)]) -> Result<Plan, model::InputError> {
        let mut source = Source::of_text(text.into());
        source.overrides.extend(changes.iter().map(|(key, value)| Override::typed(key, value)));
        Plan::new(source)
    }

    fn sigmas(settings: &crate::settings::Settings) -> Vec<Option<f64>> {
        settings.data.iter().map(|set| set.sigma).collect()
    }

    #[test]
    fn a_numbered_key_changes_one_set_and_a_plain_key_all() {
        let changed = |key, value| sigmas(&plan(TWO, &[(key, value)]).unwrap().main);
        assert_eq!(changed("data.2.sigma", "3"), [Some(1.0), Some(3.0)]);
        assert_eq!(changed("data.sigma", "3"), [Some(3.0); 2]);
        assert_eq!(changed("data.1.sigma", "default"), [None; 2]);
        assert_eq!(changed("data.3.picks", "c"), [Some(1.0), None, None]);
        assert_eq!(changed("data.1", "default"), [None]);
    }

    #[test]
    fn a_list_of_one_is_the_plain_table() {
        let texts = ["[data]\npicks = '/a'", "[[data]]\npicks = '/a'"];
        let [plain, listed] = texts.map(|text| plan(text, &[("data.1.sigma", "2")]).unwrap());
        assert_eq!(plain.deciding_settings().unwrap(), listed.deciding_settings().unwrap());
        assert!(listed.main.to_toml(&[]).unwrap().contains("\n[data]\npicks = \"/a\""));
    }

    #[test]
    fn presets_and_variants_reach_the_sets_and_are_written_back() {
        let variants = "[[variants]]\nname = 'v'\ndata.2.sigma = 4\n[[variants]]\nname = 'w'\ndata.1 = 'default'";
        let first =
            plan(&format!("preset = 'refraction'\n{TWO}shots = false\n{variants}"), &[]).unwrap();
        let again = plan(&first.main.to_toml(&first.variants).unwrap(), &[]).unwrap();
        for plan in [first, again] {
            let shots = Vec::from_iter(plan.main.data.iter().map(|set| set.shots.clone()));
            assert_eq!(shots, [true, false].map(|all| Some(import::Shots::All(all))));
            assert_eq!(sigmas(&plan.variants[0].settings), [Some(1.0), Some(4.0)]);
            assert_eq!(sigmas(&plan.variants[1].settings), [None]);
        }
    }

    #[test]
    fn an_error_names_the_line_or_the_flag_of_its_set() {
        let error = |text: &str, changes| plan(text, changes).unwrap_err().to_string();
        for (said, words) in [
            (error(&format!("{TWO}sigma = -1"), &[]), "experiment:6: data.2.sigma"),
            (error(&format!("{TWO}sigm = 1"), &[]), "experiment:6: data.2.sigm: unknown key"),
            (error(TWO, &[("data.sigma", "-1")]), "--set data.sigma=-1: data.1.sigma"),
            (error(TWO, &[("data.4.picks", "d")]), "data.3.picks: name a file"),
            (error(TWO, &[("data.0.sigma", "1")]), "unknown key `0`"),
            (error("data = []", &[]), "must list from 1"),
        ] {
            assert!(said.contains(words), "{said}");
        }
    }
}
