//! The stage that turns users' files into a geometry and its observed times.
