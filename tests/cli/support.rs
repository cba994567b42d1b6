//! A scratch folder with its own cache, and readers of what a run leaves.

use std::collections::HashMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use model::Point;
use nalgebra::DMatrix;
use serde_json::Value;
use tempfile::TempDir;

/// The root of the checkout.
pub(crate) fn checkout() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The folder of public data. Without one, says that the calling test is skipped.
pub(crate) fn mirror() -> Option<PathBuf> {
    let folder = std::env::var_os("LITHORAY_DATA_MIRROR").map(|folder| checkout().join(folder));
    if folder.is_none() {
        skipped("LITHORAY_DATA_MIRROR is not set");
    }
    folder
}

/// Written past the test harness's capture, so that it is seen.
pub(crate) fn skipped(cause: &str) {
    let test = std::thread::current().name().unwrap_or_default().to_owned();
    let line = format!("skipped {test}: {cause}\n");
    std::io::Write::write_all(&mut std::io::stderr(), line.as_bytes()).unwrap();
}

/// A working folder that is deleted with the test.
pub(crate) struct Sandbox(TempDir);

impl Sandbox {
    pub(crate) fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    /// A sandbox that holds a shipped pipeline as `NAME.toml`, reading its data from the mirror.
    /// None if it needs public data and there is no mirror.
    pub(crate) fn with_pipeline(name: &str) -> Option<Self> {
        let mut text =
            fs::read_to_string(checkout().join(format!("pipelines/{name}.toml"))).unwrap();
        if text.contains("\"../data/") {
            text = text.replace("\"../data/", &format!("\"{}/", mirror()?.display()));
        }
        let sandbox = Self::new();
        sandbox.write(&format!("{name}.toml"), text);
        Some(sandbox)
    }

    /// A sandbox that holds the files of a sample in `tests/faults`.
    pub(crate) fn with_fault(name: &str) -> Self {
        let sandbox = Self::new();
        for entry in fs::read_dir(checkout().join("tests/faults").join(name)).unwrap() {
            let entry = entry.unwrap();
            fs::copy(entry.path(), sandbox.0.path().join(entry.file_name())).unwrap();
        }
        sandbox
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub(crate) fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub(crate) fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap_or_else(|error| panic!("{name}: {error}"))
    }

    /// A Matrix Market file of coordinates.
    pub(crate) fn matrix(&self, name: &str) -> DMatrix<f64> {
        let text = self.read(name);
        let numbers =
            |line: &str| Vec::from_iter(line.split(' ').map(|word| word.parse::<f64>().unwrap()));
        let mut lines = text.lines().filter(|line| !line.starts_with('%')).map(numbers);
        let shape = lines.next().unwrap();
        let mut matrix = DMatrix::zeros(shape[0] as usize, shape[1] as usize);
        lines.for_each(|entry| matrix[(entry[0] as usize - 1, entry[1] as usize - 1)] = entry[2]);
        matrix
    }

    /// What a folder shows, in order and between spaces.
    pub(crate) fn names(&self, folder: &str) -> String {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let names = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap());
        let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).collect();
        names.sort();
        names.join(" ")
    }

    /// `lithoray` with the words of `line`. Single quotes hold a word together, as in a shell.
    pub(crate) fn command(&self, line: &str) -> Command {
        self.launch(env!("CARGO_BIN_EXE_lithoray"), line)
    }

    /// Any program, in this folder and with its cache.
    pub(crate) fn launch(&self, program: &str, line: &str) -> Command {
        let mut quoted = false;
        let words = line.split(|letter: char| {
            quoted ^= letter == '\'';
            letter.is_whitespace() && !quoted
        });
        let mut command = Command::new(program);
        command.args(words.filter(|word| !word.is_empty()).map(|word| word.replace('\'', "")));
        command.current_dir(self.0.path()).env("LITHORAY_CACHE", self.path("cache"));
        command
    }

    /// Runs a command that must succeed, and returns all that it printed.
    pub(crate) fn ok(&self, line: &str) -> String {
        self.ends_with(0, line)
    }

    /// Runs a command that must refuse its input, and returns all that it printed.
    pub(crate) fn refused(&self, line: &str) -> String {
        self.ends_with(2, line)
    }

    pub(crate) fn ends_with(&self, status: i32, line: &str) -> String {
        let output = self.command(line).output().unwrap();
        assert_eq!(output.status.code(), Some(status), "lithoray {line}\n{}", printed(&output));
        printed(&output)
    }

    /// Runs a command that must succeed, with `--out` added.
    pub(crate) fn run(&self, line: &str, out: &str) -> Results {
        self.ok(&format!("{line} --out {out}"));
        self.results(out)
    }

    pub(crate) fn results(&self, folder: &str) -> Results {
        let summary = serde_json::from_str(&self.read(&format!("{folder}/summary.json"))).unwrap();
        Results { folder: self.path(folder), summary }
    }
}

pub(crate) fn printed(output: &Output) -> String {
    String::from_utf8_lossy(&[&output.stdout[..], &output.stderr[..]].concat()).into_owned()
}

/// The folder of one run.
pub(crate) struct Results {
    pub(crate) folder: PathBuf,
    pub(crate) summary: Value,
}

impl Results {
    /// The value at a dotted key of summary.json.
    pub(crate) fn at(&self, key: &str) -> &Value {
        key.split('.').fold(&self.summary, |value, step| {
            step.parse().map_or_else(|_| &value[step], |at: usize| &value[at])
        })
    }

    pub(crate) fn number(&self, key: &str) -> f64 {
        self.at(key).as_f64().unwrap_or_else(|| panic!("no number at {key} in {:#}", self.summary))
    }

    /// The stages that were not found in the cache.
    pub(crate) fn built(&self) -> Vec<&str> {
        let stages = self.at("stages").as_object().unwrap().iter();
        stages
            .filter(|(_, stage)| stage["status"] == "built")
            .map(|(name, _)| name.as_str())
            .collect()
    }

    pub(crate) fn bytes(&self, file: &str) -> Vec<u8> {
        fs::read(self.folder.join(file)).unwrap()
    }

    pub(crate) fn table(&self, file: &str) -> Table {
        Table::read(&self.folder.join(file))
    }

    /// A column of model.csv.
    pub(crate) fn model(&self, column: &str) -> Vec<f64> {
        self.table("model.csv").numbers(column)
    }
}

/// A CSV file, by column.
pub(crate) struct Table(pub(crate) HashMap<String, Vec<String>>);

impl Table {
    pub(crate) fn read(file: &Path) -> Self {
        let mut reader = csv::Reader::from_path(file).unwrap();
        let names = reader.headers().unwrap().clone();
        let rows: Vec<_> = reader.records().map(Result::unwrap).collect();
        let column = |index: usize| rows.iter().map(|row| row[index].to_owned()).collect();
        Self(names.iter().enumerate().map(|(index, name)| (name.into(), column(index))).collect())
    }

    pub(crate) fn text(&self, column: &str) -> &[String] {
        self.0.get(column).unwrap_or_else(|| panic!("no column {column} among {:?}", self.0.keys()))
    }

    /// The points of two horizontal columns and `z`.
    pub(crate) fn points(&self, [x, y]: [&str; 2]) -> Vec<Point> {
        let [x, y, z] = [x, y, "z"].map(|name| self.numbers(name));
        (0..z.len()).map(|row| [x[row], y[row], z[row]]).collect()
    }

    /// An empty field gives NaN.
    pub(crate) fn numbers(&self, column: &str) -> Vec<f64> {
        let number =
            |field: &String| if field.is_empty() { f64::NAN } else { field.parse().unwrap() };
        self.text(column).iter().map(number).collect()
    }
}

pub(crate) fn rms(values: impl IntoIterator<Item = f64>) -> f64 {
    let squares: Vec<f64> = values.into_iter().map(|value| value * value).collect();
    (squares.iter().sum::<f64>() / squares.len() as f64).sqrt()
}

/// The norm of `a - b` over that of `b`.
pub(crate) fn relative_difference(a: &[f64], b: &[f64]) -> f64 {
    assert_eq!(a.len(), b.len());
    rms(a.iter().zip(b).map(|(a, b)| a - b)) / rms(b.iter().copied())
}

/// Pearson's coefficient.
pub(crate) fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let centred = |values: &[f64]| {
        let values = nalgebra::DVector::from_column_slice(values);
        values.add_scalar(-values.mean()).normalize()
    };
    centred(a).dot(&centred(b))
}

pub(crate) fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}
