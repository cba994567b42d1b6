//! The tables of the kernels and responses at the points that were asked for.

use artifact::Kernel;
use formats::write::CsvTable;
use model::{Axis, ModelSpace};

use super::cells;
use super::columns::unless_empty;
use crate::Run;

pub(super) struct Kernels<'a> {
    kernels: &'a [Kernel],
    /// The method of each kernel and its number among that method's, such as `spike_response_2`.
    names: Vec<String>,
    /// The points of all trade-off curves, each with the index of its kernel.
    trade_off: Vec<(usize, [f64; 2])>,
}

impl<'a> Kernels<'a> {
    pub(super) fn of(run: &'a Run) -> Self {
        let (kernels, mut names, mut trade_off) = (run.kernels(), Vec::new(), Vec::new());
        for (index, kernel) in kernels.iter().enumerate() {
            let number = kernels[..=index].iter().filter(|one| one.name == kernel.name).count();
            names.push(format!("{}_{number}", kernel.name));
            trade_off.extend(kernel.trade_off.iter().map(|&point| (index, point)));
        }
        Self { kernels, names, trade_off }
    }

    pub(super) fn summary(&self) -> Option<CsvTable<'_>> {
        let (kernels, mut table) = (self.kernels, unless_empty(self.kernels.len())?);
        table.text("kernel", |row| &self.names[row]);
        table.text("method", |row| &kernels[row].name);
        for axis in Axis::ALL {
            table.number(axis.name(), move |row| kernels[row].point[axis as usize]);
        }
        table.number("width", |row| kernels[row].width.unwrap_or(f64::NAN));
        table.number("average", |row| kernels[row].average.unwrap_or(f64::NAN));
        table.number("deviation", |row| kernels[row].deviation.unwrap_or(f64::NAN));
        Some(table)
    }

    pub(super) fn values(&self, space: &'a ModelSpace) -> Option<CsvTable<'a>> {
        let values = self.kernels.iter().map(|kernel| &kernel.values[..]);
        let lists = self.names.iter().cloned().zip(values);
        (!self.kernels.is_empty()).then(|| cells::by_column(space, lists))
    }

    pub(super) fn trade_off(&self) -> Option<CsvTable<'_>> {
        let mut table = unless_empty(self.trade_off.len())?;
        table.text("kernel", |row| &self.names[self.trade_off[row].0]);
        table.number("width", |row| self.trade_off[row].1[0]);
        table.number("deviation", |row| self.trade_off[row].1[1]);
        Some(table)
    }
}
