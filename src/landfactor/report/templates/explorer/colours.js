// Classes of colour for the locations' factors, by the rule that legend.py follows for pixels.

const SHADES = (report.palette.length - 1) / 2; // of blue, and of red

// The values ascend. Each class holds about as many.
function classesOfOneSign(values, colours) {
  if (!values.length) return [];
  const quantiles = Array.from({ length: SHADES }, (_, at) => values[Math.ceil(((at + 1) * values.length) / SHADES) - 1]);
  const ends = [...new Map(quantiles.map((end) => [end.toPrecision(3), end])).values()]; // equal labels make one class
  return ends.map((most, at) => ({
    least: values.find((value) => at === 0 || value > ends[at - 1]),
    most,
    colour: colours[ends.length > 1 ? Math.round((at * (SHADES - 1)) / (ends.length - 1)) : Math.floor(SHADES / 2)],
  }));
}

// Blue below zero and red above. What lies within `noise` of zero is zero.
function fittedClasses(values, noise) {
  const known = values.filter((value) => !Number.isNaN(value)).sort((a, b) => a - b);
  const hasZero = known.some((value) => Math.abs(value) <= noise);
  return [
    ...classesOfOneSign(known.filter((value) => value < -noise), report.palette.slice(0, SHADES)),
    ...(hasZero ? [{ least: -noise, most: noise, colour: report.palette[SHADES] }] : []),
    ...classesOfOneSign(known.filter((value) => value > noise), report.palette.slice(SHADES + 1)),
  ];
}

const colourOf = (value, classes) => classes.find((own) => value <= own.most)?.colour ?? report.no_value;

function classText(own, units) {
  return own.colour === report.palette[SHADES] ? "0" : span(own.least * units.scale, own.most * units.scale, 3);
}
