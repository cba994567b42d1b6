//! The readers and the writers on small files. Those in `samples/` hold one survey, in every format.

mod associators;
mod catalogues;
mod cells;
mod damage;
mod dates;
mod differences;
mod encodings;
mod frames;
mod growclust;
mod hypocentres;
mod limits;
mod lists;
mod meanings;
mod peers;
mod programs;
mod public;
mod support;
mod tables;
mod volumes;
mod workbooks;
mod writers;
