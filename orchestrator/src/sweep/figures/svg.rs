//! Writes SVG of the plain kind that browsers, Inkscape and rsvg-convert draw alike. Lengths are CSS pixels.

pub const FONT: f64 = 12.0;
pub const INK: &str = "#1a1a1a";
pub const FAINT_INK: &str = "#555555";
/// A longer label is cut short.
const MOST_LETTERS: usize = 48;

/// Makes any text safe inside an element or a quoted attribute, in XML and in HTML.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for letter in text.chars() {
        match letter {
            '&' => safe += "&amp;",
            '<' => safe += "&lt;",
            '>' => safe += "&gt;",
            '"' => safe += "&quot;",
            '\n' => safe.push(letter),
            // XML has no way to write these.
            '\u{fffe}' | '\u{ffff}' => safe.push('\u{fffd}'),
            _ => safe.push(if letter.is_control() { ' ' } else { letter }),
        }
    }
    safe
}

pub fn shorten(label: &str) -> String {
    match label.chars().count() > MOST_LETTERS {
        true => label.chars().take(MOST_LETTERS - 1).chain(['…']).collect(),
        false => label.to_owned(),
    }
}

/// About how wide text is at `FONT` in DejaVu Sans, which is wider than Helvetica and stands in for it on many machines.
pub fn width(text: &str) -> f64 {
    let of = |letter: char| match letter {
        ' ' | ',' | '.' | ':' | '/' | 'i' | 'j' | 'l' | 'I' => 0.33,
        '(' | ')' | '-' | 'f' | 'r' | 't' => 0.41,
        'm' | 'w' | 'M' | 'W' | '%' | '@' | '\u{2e80}'.. => 1.0,
        '+' | '<' | '=' | '>' | '#' | '&' | '±' => 0.84,
        'A'..='Z' => 0.76,
        _ => 0.64,
    };
    FONT * text.chars().map(of).sum::<f64>()
}

pub fn widest(labels: &[String]) -> f64 {
    labels.iter().map(|label| width(label)).fold(0.0, f64::max)
}

#[derive(Clone, Copy)]
pub struct Lettering {
    anchor: &'static str,
    size: f64,
    colour: &'static str,
    /// Degrees anticlockwise.
    turn: f64,
    bold: bool,
}

pub const START: Lettering = Lettering { anchor: "start", size: FONT, colour: INK, turn: 0.0, bold: false };
pub const MIDDLE: Lettering = Lettering { anchor: "middle", ..START };
pub const END: Lettering = Lettering { anchor: "end", ..START };

impl Lettering {
    pub fn size(self, size: f64) -> Self {
        Self { size, ..self }
    }

    pub fn colour(self, colour: &'static str) -> Self {
        Self { colour, ..self }
    }

    pub fn turned(self, turn: f64) -> Self {
        Self { turn, ..self }
    }

    pub fn bold(self) -> Self {
        Self { bold: true, ..self }
    }
}

#[derive(Default)]
pub struct Svg(String);

impl Svg {
    /// `y` is the baseline.
    pub fn text(&mut self, (x, y): (f64, f64), lettering: Lettering, text: &str) {
        let Lettering { anchor, size, colour, turn, bold } = lettering;
        let turn = if turn == 0.0 {
            String::new()
        } else {
            format!(r#" transform="rotate({} {x:.1} {y:.1})""#, -turn)
        };
        let weight = if bold { r#" font-weight="bold""# } else { "" };
        let style = format!(r#"text-anchor="{anchor}" font-size="{size}" fill="{colour}"{weight}{turn}"#);
        self.0 += &format!("<text x=\"{x:.1}\" y=\"{y:.1}\" {style}>{}</text>\n", escape(text));
    }

    /// `style` is attributes, and never someone's text.
    pub fn path(&mut self, outline: &str, style: &str) {
        self.0 += &format!("<path d=\"{outline}\" {style}/>\n");
    }

    pub fn line(&mut self, from: (f64, f64), to: (f64, f64), colour: &str) {
        self.path(
            &format!("M{:.1} {:.1}L{:.1} {:.1}", from.0, from.1, to.0, to.1),
            &format!(r#"stroke="{colour}""#),
        );
    }

    pub fn rectangle(&mut self, (x, y): (f64, f64), (width, height): (f64, f64), colour: &str) {
        self.path(
            &format!("M{x:.1} {y:.1}h{width:.1}v{height:.1}h{:.1}z", -width),
            &format!(r#"fill="{colour}""#),
        );
    }

    /// Gives what `draw` adds a tooltip.
    pub fn titled(&mut self, title: &str, draw: impl FnOnce(&mut Self)) {
        self.0 += &format!("<g><title>{}</title>\n", escape(title));
        draw(self);
        self.0 += "</g>\n";
    }

    /// Small print from `(x, y)` down, broken to end before `right`. Returns the baseline of its last line.
    pub fn note(&mut self, (x, mut y): (f64, f64), right: f64, note: &str) -> f64 {
        const SIZE: f64 = 10.0;
        let (lettering, mut line) = (START.size(SIZE).colour(FAINT_INK), String::new());
        for word in note.split(' ') {
            if !line.is_empty() && x + (width(&line) + width(word)) * SIZE / FONT > right {
                self.text((x, y), lettering, std::mem::take(&mut line).trim_end());
                y += 1.3 * SIZE;
            }
            line = line + word + " ";
        }
        self.text((x, y), lettering, line.trim_end());
        y
    }

    pub fn finish(self, (width, height): (f64, f64), title: &str) -> String {
        let (width, height, title) = (width.ceil(), height.ceil(), escape(title));
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\" font-family=\"Helvetica, Arial, sans-serif\" role=\"img\" \
             aria-label=\"{title}\">\n<rect width=\"{width}\" height=\"{height}\" fill=\"#ffffff\"/>\n{}</svg>\n",
            self.0
        )
    }
}
