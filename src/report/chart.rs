//! Panels of stacked horizontal bars, drawn by CSS alone.

use super::{escape, grouped, rounded};

pub struct Chart {
    /// The names of the stacked parts. The stylesheet has colours for seven.
    pub series: Vec<&'static str>,
    /// Where each panel draws a dashed line, such as 1 for normalized figures.
    pub reference: Option<f64>,
    /// Whether all panels have one scale, rather than each its own.
    pub common_scale: bool,
    pub panels: Vec<Panel>,
}

pub struct Panel {
    pub title: String,
    pub bars: Vec<Bar>,
}

pub struct Bar {
    pub label: String,
    /// One for each series.
    pub parts: Vec<f64>,
}

impl Bar {
    fn total(&self) -> f64 {
        self.parts.iter().sum()
    }
}

impl Chart {
    pub(super) fn html(&self) -> String {
        let swatches = self.series.iter().enumerate().map(|(index, name)| {
            format!("<li><i class=\"series-{index}\"></i>{}</li>", escape(name))
        });
        let legend = match self.series.len() {
            1 => String::new(),
            _ => format!(
                "<ul class=\"legend\">{}</ul>\n",
                swatches.collect::<String>()
            ),
        };
        let panels: String = self.panels.iter().map(|panel| self.panel(panel)).collect();
        format!("{legend}<div class=\"panels\">\n{panels}</div>\n")
    }

    fn panel(&self, panel: &Panel) -> String {
        let scaled_together = match self.common_scale {
            true => &self.panels,
            false => std::slice::from_ref(panel),
        };
        let totals = scaled_together
            .iter()
            .flat_map(|panel| &panel.bars)
            .map(Bar::total);
        let longest = totals
            .chain(self.reference)
            .fold(f64::MIN_POSITIVE, f64::max);
        let bars: String = panel
            .bars
            .iter()
            .map(|bar| self.bar(bar, longest))
            .collect();
        format!(
            "<figure><figcaption>{}</figcaption><div class=\"bars\">\n{bars}</div></figure>\n",
            escape(&panel.title)
        )
    }

    /// A chart of counts shows no decimals.
    fn figure(&self, value: f64) -> String {
        let bars = self.panels.iter().flat_map(|panel| &panel.bars);
        match self.reference.is_none()
            && bars
                .flat_map(|bar| &bar.parts)
                .all(|part| part.fract() == 0.0)
        {
            true => grouped(value as u64),
            false => rounded(value),
        }
    }

    fn bar(&self, bar: &Bar, longest: f64) -> String {
        let percent = |length: f64| 100.0 * length / longest;
        let parts = bar.parts.iter().zip(&self.series).enumerate();
        let parts = parts
            .filter(|(_, (part, _))| **part > 0.0)
            .map(|(index, (&part, name))| {
                format!(
                    "<i class=\"series-{index}\" style=\"width:{:.2}%\" title=\"{}: {}\"></i>",
                    percent(part),
                    escape(name),
                    self.figure(part)
                )
            });
        let reference =
            (self.reference).map(|at| format!("<b style=\"left:{:.2}%\"></b>", percent(at)));
        format!(
            "<span>{}</span><div class=\"track\">{}</div><span class=\"figure\">{}</span>\n",
            escape(&bar.label),
            parts.chain(reference).collect::<String>(),
            self.figure(bar.total())
        )
    }
}
