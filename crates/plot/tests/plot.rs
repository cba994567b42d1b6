//! Numbers, text, axes, colours and contours.

use lithoray_plot::*;

#[test]
fn numbers_keep_their_digits_and_lose_their_noise() {
    assert_eq!(significant(0.031649, 3), "0.0316");
    assert_eq!(significant(-9.996, 3), "−10.0");
    assert_eq!(significant(2.5e-7, 2), "2.5×10⁻⁷");
    assert_eq!(plain(0.1 + 0.2), "0.3");
    assert_eq!(plain(5_000_012.5), "5000012.5");
    assert_eq!(plain(-0.0), "0");
    assert_eq!(plain(f64::NAN), "none");
    assert_eq!(alike(&[0.0, 5e-5, 1e-4]), ["0", "5×10⁻⁵", "1×10⁻⁴"]);
    assert_eq!(grouped(1_700_005), "1,700,005");
}

#[test]
fn the_font_has_the_signs_of_the_figures_and_arials_widths() {
    for letter in "λχ²σ−×±°′…⁻⁰⁴⁹ᵀÞóő\u{fffd}".chars() {
        assert!(can_set(&letter.to_string()), "{letter}");
    }
    // A digit of Arial is 1139/2048 of the type's size.
    assert_eq!(Font(2048.0).width("07"), 2278.0);
}

#[test]
fn fitted_and_wrapped_text_keeps_to_its_room() {
    let text = "A title of many words, one of them Eyjafjallajökulsvegamót";
    assert!(Font::TITLE.width(&Font::TITLE.fit(text, 90.0)) <= 90.0);
    let lines = Font::TITLE.wrap(text, 90.0);
    assert!(lines.len() > 2 && lines.iter().all(|line| Font::TITLE.width(line) <= 90.0));
}

fn labels(ticks: Vec<Tick>) -> Vec<String> {
    ticks.into_iter().map(|(_, label)| label).collect()
}

#[test]
fn ticks_are_round_and_thin_out_when_their_labels_are_long() {
    let near = Scale::between("", [-0.3, 0.3]).ticks_across(250.0);
    assert_eq!(labels(near), ["−0.3", "−0.2", "−0.1", "0", "0.1", "0.2", "0.3"]);
    let far = Scale::between("", [5_000_000.0, 5_000_060.0]).ticks_across(250.0);
    assert_eq!(labels(far), ["5000000", "5000020", "5000040", "5000060"]);
    let decades = Scale::logarithmic("", [1e-6, 1.0]).ticks_up(100.0);
    assert_eq!(labels(decades), ["10⁻⁶", "10⁻⁴", "10⁻²", "10⁰"]);
}

#[test]
fn an_axis_of_nothing_or_of_one_value_still_has_a_length() {
    for values in [vec![], vec![0.0], vec![7.0, 7.0], vec![f64::NAN, f64::INFINITY]] {
        for scale in [Scale::around("", values.clone()), Scale::logarithmic("", values)] {
            assert!(scale.fraction(scale.ends[1]) == 1.0 && scale.ticks_up(200.0).len() > 1);
        }
    }
}

/// CIE L*, which owes nothing to Oklab.
fn lightness(colour: [u8; 3]) -> f64 {
    let [r, g, b] = colour.map(|channel| ((f64::from(channel) / 255.0 + 0.055) / 1.055).powf(2.4));
    116.0 * (0.2126 * r + 0.7152 * g + 0.0722 * b).cbrt() - 16.0
}

#[test]
fn lightness_changes_evenly_along_each_arm_of_each_palette() {
    for palette in Palette::ALL {
        let samples = palette.table()[..LEVELS.into()].iter().step_by(9);
        let levels: Vec<f64> = samples.map(|&colour| lightness(colour)).collect();
        let steps: Vec<f64> = levels.windows(2).map(|pair| pair[1] - pair[0]).collect();
        for arm in steps.chunks(7) {
            let mean = arm.iter().sum::<f64>() / 7.0;
            assert!(arm.iter().all(|step| (step / mean - 1.0).abs() < 0.25), "{palette:?} {arm:?}");
        }
    }
}

#[test]
fn diverging_palettes_have_a_red_end_and_a_white_middle() {
    let colour = |palette: Palette, value| {
        let colours = Colours::new(palette, Scale::between("", [-5.0, 5.0]));
        palette.table()[usize::from(colours.index(value, false))]
    };
    for (palette, red_end) in
        [(Palette::RedToBlue, -9.0), (Palette::BlueToRed, 9.0), (Palette::Spectral, -9.0)]
    {
        let [red, green, blue] = colour(palette, red_end);
        assert!(red / 3 > green.max(blue));
    }
    assert_eq!(colour(Palette::RedToBlue, 0.0), [250; 3]);
}

#[test]
fn uneven_cells_get_their_fraction_of_pixels_and_many_cells_get_no_more() {
    let pixels = cells_of_pixels(&[0.0, 1.0, 10.0, 100.0]);
    let fractions: Vec<usize> = pixels.chunk_by(|a, b| a == b).map(<[_]>::len).collect();
    assert_eq!(fractions, [3, 27, 270]);
    let many: Vec<f64> = (0..=100_000).map(|edge| f64::from(edge) / 1000.0).collect();
    assert_eq!(cells_of_pixels(&many).len(), 300);
}

fn cone() -> Lattice {
    let radius = |pixel: u32| gap([pixel % 40, pixel / 40].map(|i| f64::from(i) + 0.5), [20.0; 2]);
    Lattice { width: 40, values: (0..1600).map(radius).collect() }
}

#[test]
fn the_contour_of_a_cone_is_one_circle_which_a_gap_opens() {
    let [circle] = &cone().contours(10.0, [80.0; 2])[..] else { panic!("not one line") };
    assert!(circle.iter().all(|&at| (gap(at, [40.0; 2]) - 20.0).abs() < 0.05));
    assert_eq!(circle.first(), circle.last());
    assert!((length(circle) - 40.0 * std::f64::consts::PI).abs() < 0.3);
    let few = simplified(circle, 0.3);
    assert!(few.len() < circle.len() / 2 && (length(&few) / length(circle) - 1.0).abs() < 0.01);

    let arcs = cone().only(|pixel| pixel >= 800).contours(10.0, [80.0; 2]);
    assert!(arcs.len() == 1 && (length(&arcs[0]) - 60.8).abs() < 0.5);
}
