//! Columns, words and numbers in a piece of text.

/// Columns `first..=last`, counted from 1, without blanks around. A short line is blank at its end.
pub(super) fn columns(text: &str, first: usize, last: usize) -> &str {
    if text.as_bytes()[..last.min(text.len())].is_ascii() {
        return text[(first - 1).min(text.len())..last.min(text.len())].trim();
    }
    let at = |column| text.char_indices().nth(column).map_or(text.len(), |(at, _)| at);
    text[at(first - 1)..at(last)].trim()
}

/// The first lines that hold anything, by which a format is told.
pub(super) fn filled_lines(head: &str) -> impl Iterator<Item = &str> + Clone {
    head.lines().filter(|line| !line.trim().is_empty()).take(50)
}

/// A line up to its `#`, without blanks around.
pub(super) fn before_comment(text: &str) -> &str {
    text.split('#').next().unwrap_or_default().trim()
}

/// The numbers with which a line begins.
pub(super) fn leading_numbers(text: &str) -> Vec<f64> {
    text.split_whitespace().map_while(finite).collect()
}

/// Text with the wide letters and digits of East Asian keyboards in their ASCII forms.
pub(super) fn narrowed(text: &str) -> String {
    let narrow = |letter: char| match letter {
        '！'..='～' => char::from((u32::from(letter) - 0xfee0) as u8),
        _ => letter,
    };
    text.chars().map(narrow).collect()
}

/// A finite number, perhaps with Fortran's exponent `D`.
pub(super) fn finite(text: &str) -> Option<f64> {
    let number = text.parse().or_else(|_| text.replace(['D', 'd'], "e").parse());
    number.ok().filter(|number: &f64| number.is_finite())
}

/// The start of a user's text, fit for a message.
pub(super) fn quote(text: &str) -> String {
    const MAX_LETTERS: usize = 40;
    let shown =
        text.chars().take(MAX_LETTERS).map(|letter| if letter.is_control() { ' ' } else { letter });
    let more = if text.chars().nth(MAX_LETTERS).is_some() { "..." } else { "" };
    format!("`{}{more}`", shown.collect::<String>())
}
