// Frequency against magnitude, for the events that pass the filters and may be local earthquakes.
// Completeness is the fullest bin plus 0.2 (Woessner and Wiemer 2005). The b-value is the maximum-likelihood one for
// binned magnitudes (Aki 1965; Utsu 1966), with the error of Shi and Bolt (1982).
const BINS_A_UNIT = 10, COMPLETENESS_BINS = 2, LEAST_FOR_B = 50

function drawFrequencies() {
  const counted = passing.filter((row) =>
    !isNaN(all.magnitude[row]) && !isNaN(all.x[row]) && ["", "earthquake"].includes(all.kind[row]))
  const bins = counted.map((row) => Math.round(all.magnitude[row] * BINS_A_UNIT)), counts = new Map()
  for (const bin of bins.sort((a, b) => a - b)) counts.set(bin, (counts.get(bin) ?? 0) + 1)
  page.bins.data = {
    magnitude: [...counts.keys()].map((bin) => bin / BINS_A_UNIT),
    count: [...counts.values()],
    above: [...counts.keys()].map((bin) => bins.length - bins.indexOf(bin)),
  }
  const fit = bValue(bins, counts), largest = bins.at(-1) / BINS_A_UNIT
  page.b_line.data = fit
    ? {magnitude: [fit.complete, largest], above: [fit.count, fit.count * 10 ** (fit.b * (fit.complete - largest))]}
    : {magnitude: [], above: []}
  const types = [...new Set(counted.map((row) => all.magnitude_type[row]))].sort().join(" and ")
  document.getElementById("b-value").textContent = "Dots count the events at or above a magnitude, and triangles those "
    + "in each tenth. Distant events and those that are no earthquakes are left out. " + (fit
    ? `Complete from ${fixed(fit.complete, 1)}; b = ${fixed(fit.b, 2)} ± ${fixed(fit.sigma, 2)}, from ${fit.count} events in ${types}.`
    : `A b-value needs ${LEAST_FOR_B} events above the magnitude of completeness.`)
}

function bValue(bins, counts) {
  const most = Math.max(...counts.values())
  const complete = [...counts.keys()].find((bin) => counts.get(bin) == most) + COMPLETENESS_BINS
  const sizes = bins.filter((bin) => bin >= complete).map((bin) => bin / BINS_A_UNIT), count = sizes.length
  if (count < LEAST_FOR_B) return null
  const mean = sizes.reduce((sum, each) => sum + each) / count
  const b = Math.LOG10E / (mean - (complete - 0.5) / BINS_A_UNIT)
  const variance = sizes.reduce((sum, each) => sum + (each - mean) ** 2, 0) / (count * (count - 1))
  return {complete: complete / BINS_A_UNIT, count, b, sigma: Math.LN10 * b ** 2 * Math.sqrt(variance)}
}
